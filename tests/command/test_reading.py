"""Ordinary files that are easy to misread, and what other programs expect of ours."""

import io
import struct
from pathlib import Path

import h5py
import ismrmrd
import numpy as np
import pytest
from mrd_files import header, readout, readouts, write
from serving import serving
from support import SIZE, blocks, distance, fixed, forward, recon, refused, report, saved, small_scan, volute, write_cfl
from test_stream import client

S, K = small_scan()
FIXED = fixed(iterations=15)


@pytest.fixture
def expected():
    return recon(*saved(S, K), *FIXED)


def warnings():
    return " ".join(warning["message"] for warning in report()["warnings"])


@pytest.mark.parametrize("per_pixel", [100, 1, 0.1, 200 * np.pi], ids=["1/m", "1/cm", "1/mm", "rad/m"])
def test_physical_units_with_a_field_of_view(expected, per_pixel):
    units = {100: "1/m", 1: "1/cm", 0.1: "1/mm"}.get(per_pixel, "rad/m")
    assert distance(recon(*saved(S, K * per_pixel), "--fov=230,150", "--traj-units", units, *FIXED), expected) < 1e-4
    assert distance(recon(write(readouts(S, K * per_pixel)), *FIXED), expected) < 1e-4


def test_kx_and_ky_apart_and_one_arm_with_an_angle(expected):
    np.savez("apart.npz", data=S, kx=K[..., 0], ky=K[..., 1])
    assert distance(recon("apart.npz", "--size", SIZE, *FIXED), expected) < 1e-5
    np.save("angles.npy", 72 * np.arange(5))
    for angle in 72, "angles.npy":
        assert distance(recon(*saved(S, K[0]), "--arm-angle", angle, *FIXED), expected) < 1e-4


def test_a_header_that_names_kx_and_no_ky():
    np.save("s.npy", S.ravel())
    np.savetxt("k.txt", np.c_[np.arange(450) / 1e3, K.reshape(-1, 2)], header="time kx other")
    refused("s.npy", "--traj=k.txt", "--size", SIZE, says="only one of kx and ky")


def test_segments_share_a_clock():
    np.save("field.npy", np.linspace(-99, 99, 345).reshape(15, 23))
    options = "--field-map=field.npy", "--dwell-us=50", *FIXED
    parts = [np.s_[arm, 45 * half : 45 * half + 45] for arm, half in np.ndindex(5, 2)]
    write([readout(S[p], K[p], idx={"kspace_encode_step_1": i // 2, "segment": i % 2}) for i, p in enumerate(parts)])
    assert distance(recon("scan.h5", *options), recon(*saved(S, K), *options)) < 1e-4


def test_a_reversed_echo_and_slices_out_of_order(expected):
    saved(S, K)
    write([readout(S[arm, ::-1], flags=[ismrmrd.ACQ_IS_REVERSE]) for arm in range(5)])
    assert distance(recon("scan.h5", "--traj=k.npy", *FIXED), expected) < 1e-4
    axes = dict(read_dir=(1, 0, 0), phase_dir=(0, 1, 0), slice_dir=(0, 0, 1))
    write(
        [r for i, z in enumerate([1, 3, 2]) for r in readouts(z * S, K, {"slice": i}, position=(0, 0, 5 * z), **axes)]
    )
    norms = np.linalg.norm(recon("scan.h5", "--method=gridding"), axis=(1, 2))
    assert np.allclose(norms / norms[0], [1, 2, 3])


def test_cartesian_calibration_lines_count_and_one_line_alone_is_refused():
    lines = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(blocks()), norm="ortho"))
    flags = [[ismrmrd.ACQ_IS_PARALLEL_CALIBRATION] * (i % 2) for i in range(15)]
    xml = header(trajectory="cartesian")
    write(
        [readout(lines[i], flags=flags[i], idx={"kspace_encode_step_1": i}, center_sample=11) for i in range(15)], xml
    )
    assert distance(recon("scan.h5", *fixed(lambda1=0, lambda0=0)), blocks()) < 1e-4
    refused(write([readout(line) for line in lines], xml), says=["line 0", "--traj"])


def test_barts_times_slices_and_sets_of_maps():
    gains = np.arange(1, 7).reshape(2, 3)  # slices, times
    data = np.multiply.outer(np.stack([S.T, S.T], -1), gains.T)
    write_cfl("d", data.reshape(1, 90, 5, 2, *[1] * 6, 3, 1, 1, 2))
    write_cfl("t", np.pad(K * [23, 15], [(0, 0), (0, 0), (0, 1)]).T)
    write_cfl("m", np.ones((23, 15, 1, 2, 2)) * [1, 0])
    done = volute("recon", "d.cfl", "--traj=t.cfl", "--maps=m.cfl", "--size", SIZE, "--method=gridding", "-o", "i.npy")
    norms = np.linalg.norm(np.load("i.npy"), axis=(1, 2))
    assert np.allclose(np.sort(norms) / norms[0], gains.ravel()) and "only the first" in done.stderr


def test_what_an_hdf5_file_has_besides_is_named(expected):
    write(readouts(S, K), path="two.h5", group="second")
    with h5py.File(write(readouts(2 * S, K), group="first"), "a") as file, h5py.File("two.h5") as other:
        other.copy("second", file)
    recon("scan.h5")
    assert "only 'first' was read" in warnings() and "second" in warnings()
    assert distance(recon("scan.h5:second", *FIXED), expected) < 1e-5 and not warnings()
    with h5py.File("plain.h5", "w") as file:
        file["data"], file["traj"], file["better"] = S, K, h5py.ExternalLink("gone.h5", "x")
    recon("plain.h5", "--size", SIZE)
    assert "'better' in plain.h5 cannot be opened" in warnings()


@pytest.mark.parametrize(("kind", "dtype"), [("magnitude", "f4"), ("int16", "i2"), ("complex", "c8")])
def test_mrd_images_are_of_any_kind_and_can_be_appended_to(kind, dtype):
    image = recon(*saved(S, K), "--mrd-image", kind, "-o", "i.mrd")
    file = ismrmrd.Dataset("i.mrd", create_if_needed=False, mode="r+")
    stored = file.read_image("image_0", 0)
    assert stored.data.dtype == dtype and stored.meta["Keep_image_geometry"] == "1"
    assert distance(abs(stored.data[0, 0]) / abs(stored.data).max(), abs(image) / abs(image).max()) < 1e-3
    file.append_image("image_0", stored)
    assert file.number_of_images("image_0") == 2


def test_gadgetrons_own_messages_are_refused_by_name():
    with serving() as server:
        for message, says in (
            (readout(S[0], K[0], flags=[54]), "compressed"),
            (struct.pack("<H", 6), "Gadgetron's query"),
        ):
            with client(server) as scanner:
                scanner.start()
                scanner.send(message)
                assert says in scanner.finish()[0]


def test_forms_with_unquoted_names_and_further_parameters():
    samples = forward(blocks(), np.tile(K, (40, 1, 1)))  # longer than the parser's buffer
    expected = recon(*saved(samples, np.tile(K, (40, 1, 1))), "--method=gridding")
    parts = {"filename=s.npy; name=data": "s.npy", 'filename="k; name=x.npy";NAME="traj"': "k.npy"}
    body = b"".join(
        f"--a:b\r\ncontent-disposition: form-data; {p}\r\n\r\n".encode() + Path(n).read_bytes() + b"\r\n"
        for p, n in parts.items()
    )
    path = f"/v1/recon?size={SIZE}&method=gridding"
    with serving() as server:
        for kind in "boundary=a:b; charset=utf-8", 'charset=utf-8; boundary="a:b"':
            reply = server.request("POST", path, body + b"--a:b--", Content_Type=f"multipart/form-data; {kind}")
            assert distance(np.load(io.BytesIO(reply.body)), expected) < 1e-5
        assert server.request("POST", path, body, Content_Type=f"multipart/form-data; {kind}").status == 400
