"""The same scan, as different people save it, gives the same image; what could mean two things gets a question."""

import io
import os
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from support import (
    DATA,
    SHAPE,
    SIZE,
    blocks,
    call,
    distance,
    fixed,
    forward,
    needs_data,
    recon,
    refused,
    report,
    saved,
    small_scan,
    spiral,
    volute,
    write_cfl,
)

S, K = small_scan()
Z = K[..., 0] + 1j * K[..., 1]
PER_FOV = K * SHAPE[::-1]
OPTIONS = [*fixed(iterations=30), "--arms", "1:"]  # dropping an arm shows whether arms were found


def npz(save=np.savez, **arrays):
    save("a.npz", **arrays)
    return ["a.npz", "--size", SIZE]


def mat(suffix="", compress=True, **variables):
    savemat("a.mat", variables, do_compression=compress)
    return [f"a.mat{suffix}", "--size", SIZE]


def hdf5(suffix="", options=None, **datasets):
    with h5py.File("a.h5", "w") as file:
        file["comment"] = "a string"
        for name, values in datasets.items():
            file.create_dataset(name.replace("_", "/"), data=values, **(options or {}))
    return [f"a.h5{suffix}", "--size", SIZE]


def matlab_complex(values):
    return np.rec.fromarrays([values.real, values.imag], names="real,imag")


def mat73():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["scan/raw"], file["scan/k"] = matlab_complex(S), matlab_complex(Z)
        file["scan/name"] = np.arange(450, dtype=np.uint16).reshape(225, 2)
        file["scan/name"].attrs["MATLAB_class"] = np.bytes_("char")
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return ["a.mat", "--size", SIZE]


def bart(components):
    write_cfl("d", S.T[None])
    write_cfl("t", np.dstack([PER_FOV, 0 * K[..., 0]]).T[:components])
    return ["d.hdr", "--traj", "t", "--size", SIZE]


def named(path):
    os.rename(npz(data=S, traj=K)[0], path)
    os.chmod(path, 0o444)
    return [path, "--size", SIZE]


FORMS = {
    "both flat": lambda: saved(S.ravel(), K.reshape(-1, 2)),
    "flat samples": lambda: saved(S.ravel(), K),
    "flat samples in the other order": lambda: saved(S.T.ravel(), K),
    "flat trajectory": lambda: saved(S.T.copy(), K.reshape(-1, 2).T),
    "flat trajectory with arms fastest": lambda: saved(S, Z.T.ravel()),
    "complex trajectory": lambda: saved(S, Z),
    "components first": lambda: saved(S.T, K.T),
    "big-endian doubles in Fortran order": lambda: saved(np.asfortranarray(S, ">c16"), np.asfortranarray(K, ">f8")),
    "real and imaginary last": lambda: saved(np.dstack([S.real, S.imag]), K),
    "real and imaginary first": lambda: saved(np.stack([S.real, S.imag]), K),
    "axes of length 1": lambda: saved(S[None, :, None, :, None], K[None]),
    "named axes": lambda: [*saved(S[None].T, K), "--axes", "sample,arm,coil"],
    "constant kz": lambda: saved(S, np.dstack([K, 0 * K[..., 0] - 3])),
    "rounding in kz": lambda: saved(S, np.dstack([K, 1e-8 * K[..., 0]])),
    "weights as third component": lambda: saved(S, np.dstack([K, abs(Z)])),
    "ky first": lambda: [*saved(S, PER_FOV[..., ::-1]), "--traj-order", "yx"],
    "other sign": lambda: [*saved(S, -K), "--fourier-sign", "+"],
    "radians": lambda: saved(S, K * 2 * np.pi),
    "cycles per field of view": lambda: saved(S, PER_FOV),
    "per metre": lambda: [*saved(S, K / 0.01), "--traj-units", "1/m", "--fov", 230],
    "npz with no names": lambda: npz(arr_0=Z, arr_1=S),
    "npz with other variables": lambda: npz(
        np.savez_compressed, a=S, b=K, w=abs(Z), note="x", more=np.array([{}]), te=2e-3
    ),
    "k is the samples": lambda: mat(k=S.T, path=Z.T),
    "mat with other variables": lambda: mat(
        compress=False, raw=S.T, k=Z.T, w=abs(Z).T, note="x", empty=np.zeros((0, 0))
    ),
    "mat struct": lambda: mat(scan={"inner": {"raw": S.T}, "k": K.T, "name": "x"}),
    "mat cell": lambda: mat(":c.2", c=np.array([3 * S.T, S.T, "x"], object), k=Z.T),
    "one of two echoes": lambda: mat(":d2", d1=2 * S.T, d2=S.T, ks=Z.T),
    "mat 7.3": mat73,
    "hdf5": lambda: hdf5(scan_kspace=S, scan_where=K),
    "hdf5 packed": lambda: hdf5(":/a/b", {"compression": "gzip"}, a_b=S.astype(">c16"), a_c=2 * S, k=K),
    "bart": lambda: bart(3),
    "bart with two components": lambda: bart(2),
    "odd name": lambda: named("Scan 1: é.NPZ"),
    "misleading ending": lambda: named("scan.dat"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_does_not_matter(form):
    expected = recon(*saved(S, K), *OPTIONS)
    assert distance(recon(*FORMS[form](), *OPTIONS), expected) < 1e-4


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "<i8", "<f2"])
def test_integers_and_halves(dtype):
    pairs = np.dstack([S.real, S.imag]).astype(dtype)
    expected = recon(*saved(pairs[..., 0].astype(float) + 1j * pairs[..., 1], K))
    assert np.array_equal(recon(*saved(pairs, K)), expected)


@pytest.mark.parametrize(("arms", "samples"), [(2, 90), (3, 90), (40, 40)])
def test_lengths_that_coincide(arms, samples):
    s, k = small_scan(arms, samples)
    expected = recon(*saved(s, k), "--axes", "arm,sample", "--traj-axes", "arm,sample,component", *OPTIONS)
    with_kz = np.dstack([k, 0 * k[..., 0]])
    for data, traj in (s, k), (s.T.copy(), k), (s, k.T.copy()), (s.T, with_kz), (s, with_kz.T):
        assert distance(recon(*saved(data, traj), *OPTIONS), expected) < 1e-5


def test_a_pipe_is_read():
    expected = recon(*saved(S, K))
    for name in npz(s=S, k=K)[0], mat(s=S, k=K)[0], hdf5(s=S, k=K)[0]:
        prefix = ["sh", "-c", f'cat {name} | "$@"', "sh"]
        assert np.array_equal(recon("/dev/stdin", "--size", SIZE, prefix=prefix), expected)


def test_units_imply_a_size_and_nothing_is_stretched():
    k = spiral(turns=2) * 0.72
    recon(*saved(forward(blocks(), k), k * 40)[:3])
    assert report()["settings"]["size"] == "30x30" and report()["settings"]["traj-units"] == "matrix"
    recon(*saved(S, K / abs(K).max() * 0.504))
    assert report()["scan"]["k_max"] == pytest.approx(0.504)


def test_questions_name_the_option_that_settles_them():
    refused(*saved(S, K)[:3], says=["--size", "suggests about 24"])
    refused(*saved(S, K * 100), says=["--traj-units", "--size"])
    refused(*saved(S, K * 100), "--traj-units", "1/m", says="--fov")
    refused(*saved(S, np.dstack([K, K[..., 0]])), says=["3D", "kz"])
    refused(*mat(d1=S.T, d2=S.T * 2, ks=Z.T), says=["d1, d2", "a.mat:d1"])
    refused(*mat(d=S.T, k1=Z.T, k2=Z.T * 0.9), says=["k1, k2", "--traj a.mat:k1"])
    refused(*mat(d1=S.T, d2=S.T * 2), says=["no trajectory", "--traj"])
    refused(*mat(":d1", d1=S.T, d2=S.T * 2), says=["no trajectory", "--traj"])
    refused(*mat(":d3", d1=S.T, note="x"), says=["'d3'", "d1, note"])
    refused(*npz(k=K), says="no samples")
    refused(*saved(np.stack([[S] * 3] * 4), K), says=["4 x 3 x 5 x 90", "--axes"])
    refused(*saved(S, K), "--axes", "frame,arm,sample", says=["--axes", "5 x 90"])
    refused(*saved(S, K), "--axes", "arm,banana", says="banana", status=2)
    refused(*saved(np.array(["a"]), K), says=["s.npy", "<U1"])


def test_claims_beyond_the_file_are_refused_at_once():
    Path("v.hdr").write_text("# Dimensions\n1 2000000000 2000000000 64\n")
    Path("v.cfl").write_bytes(bytes(64))
    refused("v", says=["v.cfl", "64 bytes"])
    os.remove("v.hdr")
    refused("v.cfl", says="v.hdr")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c8", "fortran_order": False, "shape": (2**40, 2**40)})
    with zipfile.ZipFile("v.npz", "w") as archive:
        archive.writestr("data.npy", header.getvalue())
    refused("v.npz", says=["v.npz:data", "cut short"])
    with h5py.File("v.h5", "w") as file:
        file.create_dataset("data", (40000, 40000), np.complex64, chunks=(8, 8))
    refused("v.h5", says=["v.h5", "claims"])
    savemat("v.mat", {"data": np.ones((77, 3))})
    Path("v.mat").write_bytes(Path("v.mat").read_bytes().replace(np.int32([77, 3]).tobytes(), bytes([0, 0, 9, 0] * 2)))
    refused("v.mat", says=["v.mat", "claims"])
    refused(*saved(np.zeros((300, *S.shape), np.complex64), K), says=["300 coils", "256"])


@pytest.mark.parametrize("write", [npz, mat, hdf5, lambda **arrays: mat(compress=False, **arrays)])
def test_a_cut_file_is_never_taken_for_a_whole_one(write):
    arguments = write(data=S, k=K)
    whole = Path(arguments[0]).read_bytes()
    for length in 0, 5, 130, len(whole) // 3, len(whole) - 9:
        Path(arguments[0]).write_bytes(whole[:length])
        refused(*arguments, says=arguments[0])


@pytest.mark.parametrize("write", [npz, mat])
def test_a_damaged_checksum_is_noticed(write):
    arguments = write(data=S, k=K)
    damaged = bytearray(Path(arguments[0]).read_bytes())
    damaged[1000] ^= 1
    Path(arguments[0]).write_bytes(damaged)
    refused(*arguments, says=[arguments[0], "damaged"])


def test_an_hdf5_file_cannot_name_another_file():
    hdf5(data=S)
    S.tofile("raw.bin")
    layout = h5py.VirtualLayout(S.shape, S.dtype)
    layout[:] = h5py.VirtualSource("a.h5", "data", S.shape)
    with h5py.File("b.h5", "w") as file:
        file["k"], file["linked"], file["soft"] = K, h5py.ExternalLink("a.h5", "data"), h5py.SoftLink("/linked")
        file.create_dataset("outside", S.shape, S.dtype, external=[("raw.bin", 0, S.nbytes)])
        file.create_virtual_dataset("virtual", layout)
    refused("b.h5", "--size", SIZE, says="no samples")


def test_info_shows_contents_questions_and_sampling():
    shown = volute("info", *mat(d1=S.T, d2=S.T, ks=Z.T, te=0.002, note="x")[:1]).stdout
    for words in "d1: 90 x 5, complex float32", "= 0.002", "note", "d1, d2", "--size", "5 arms x 90 samples":
        assert words in shown
    for acceleration in 1, 3:
        volute("simulate", "--size", 64, "--acceleration", acceleration, "--samples", 2000, "-o", "sim.npz")
        shown = volute("info", "sim.npz", "-o", "k.png").stdout
        assert float(shown.split("undersampled")[1].split()[0]) == pytest.approx(acceleration, rel=0.1)
    assert Path("k.png").read_bytes()[:4] == b"\x89PNG"


@needs_data
def test_every_public_file_opens_or_says_what_is_missing():
    unread = ".md", ".dat", ".seq"  # text, Siemens raw files and Pulseq sequences
    files = [p for p in DATA.rglob("*.*") if p.suffix not in unread and not p.name.startswith("radial3d")]
    assert len(files) > 10
    for path in files:
        assert "recon refuses" not in volute("info", "--quick", path).stdout
        done = call("recon", path, "--device=cpu", "--iterations=1", "-o", "a.png")
        asks = ["--size", "--traj", "pick one", "--axes"]
        assert done.returncode == 0 or (done.returncode == 1 and any(a in done.stderr for a in asks)), done.stderr
