"""Siemens raw files and Pulseq sequences, against twixtools and pypulseq."""

import re
from pathlib import Path

import mrd_files
import nibabel
import numpy as np
import pytest
import twixtools
from scanner_files import PATIENT, oracle, spiral_sequence, write_twix, written
from serving import form, serving
from support import (
    DATA,
    blocks,
    distance,
    fixed,
    forward,
    magnitude_distance,
    needs_data,
    recon,
    refused,
    report,
    saved,
    simulate,
    volute,
)

OBJECT = blocks((24, 24))
GRIDDING = "--method=gridding", "--as-is"


def measured(k, image=OBJECT):
    """One coil's samples[readout, 1, sample], for pixels of 10 mm."""
    return forward(image, k[..., :2] * 0.01)[:, None]


def plain(samples):
    return [(one, {"Lin": line}) for line, one in enumerate(samples)]


def trajectory_of(path):
    """In cycles per pixel."""
    return simulate("--traj", path, "--model=nufft")["traj"]


@pytest.mark.parametrize("refocuses", [False, True])
@pytest.mark.parametrize("older", [False, True])
def test_the_trajectory_is_pypulseqs(older, refocuses):
    k = written(spiral_sequence(refocuses=refocuses), v141_compat=older)
    assert abs(trajectory_of("scan.seq") - 0.01 * k[..., :2]).max() < 2e-4
    assert "size 24x24" in volute("info", "scan.seq").stdout
    volute("psf", "--traj=scan.seq", "--device=cpu", "-o", "psf.npy")
    assert np.load("psf.npy").shape == (47, 47)


OLD = """[VERSION]\nmajor 1\nminor {minor}\nrevision 0\n\n[DEFINITIONS]\nFOV 200 200 3\n
[BLOCKS]\n1 0 1 0 0 0 0{e}\n2 1 0 1 1 0 0{e}\n3 0 0 2 3 0 1{e}\n
[RF]\n1 100 1 2 0 0 0\n\n[GRADIENTS]\n3 30000 3 100\n\n[TRAP]\n1 -100000 100 300 100 0\n2 80000 100 1000 100 0\n
[ADC]\n1 50 20000 100 0 0\n\n[DELAYS]\n1 2000\n
[SHAPES]\n\nshape_id 1\nnum_samples 100\n1\n0\n0\n97\n\nshape_id 2\nnum_samples 100\n0\n0\n98\n
shape_id 3\nnum_samples 100\n0.02\n0.02\n48\n-0.02\n-0.02\n48\n\n"""


@pytest.mark.parametrize("minor", [2, 3])
def test_versions_before_block_durations(minor):
    Path("old.seq").write_text(OLD.format(minor=minor, e=" 0" * (minor > 2)))
    made = simulate("--traj=old.seq", "--size=20")
    assert abs(made["traj"][0] - 0.01 * oracle("old.seq")[:, :2]).max() < 2e-4


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_sequence_that_an_editor_saved(ending):
    text = OLD.format(minor=3, e=" 0")
    Path("old.seq").write_text(text)
    Path("saved.seq").write_bytes(text.replace("\n", ending).encode("utf-8-sig"))
    assert np.array_equal(trajectory_of("saved.seq"), trajectory_of("old.seq"))


def test_a_block_is_turned_by_its_rotation():
    k = written(spiral_sequence(arms=1))[..., :2] @ [1, 1j]
    text = re.sub(r"(?m)^( *3 +\d+ +0 +\d+ +\d+ +0 +1) +0$", r"\1 9", Path("scan.seq").read_text())
    text = text.replace("[EXTENSIONS]\n", "[EXTENSIONS]\n9 7 1 0\n")
    Path("turned.seq").write_text(
        text.replace("[SHAPES]", f"extension ROTATIONS 7\n1 {np.cos(0.3)} 0 0 {np.sin(0.3)}\n\n[SHAPES]")
    )
    assert abs(simulate("--traj=turned.seq", "--size=24")["traj"] @ [1, 1j] - 0.01 * k * np.exp(0.6j)).max() < 2e-4


@pytest.mark.parametrize(("is_vb", "segments"), [(True, 1), (False, 1), (False, 4)])
def test_a_raw_file_and_its_sequence_need_no_option(is_vb, segments):
    k = written(spiral_sequence())
    samples = measured(k)
    readouts = plain(samples.reshape(-1, 1, 400 // segments))
    readouts.insert(2, (np.ones((1, 20)), {"flags": ["SYNCDATA"]}))
    write_twix([readouts], is_vb)
    if segments == 1:
        read = twixtools.read_twix("meas.dat", verbose=False, parse_geometry=False, parse_pmu=False)[-1]["mdb"]
        assert np.array_equal([m.data for m in read if m.is_image_scan()], samples.astype("c8"))
    np.save("field.npy", np.linspace(-60, 60, 576).reshape(24, 24))
    image = recon("meas.dat", "--traj=scan.seq", "--field-map=field.npy", *fixed())
    settings = report()["settings"]
    assert settings["dwell-us"] == 5 and settings["echo-time-ms"] == pytest.approx(1.55, abs=0.06)
    times = "--dwell-us=5", f"--echo-time-ms={settings['echo-time-ms']}", "--field-map=field.npy"
    assert distance(image, recon(*saved(samples[:, 0], 0.01 * k[..., :2], "24"), *times, *fixed())) < 3e-3


def test_slices_without_labels_are_stacked_by_position_and_nothing_names_the_patient():
    k = written(spiral_sequence(slices=(-6, 6, 0), repetitions=2))
    gains = np.tile([1, 3, 2], 8) * np.repeat([1, 10], 12)
    write_twix([[(s, {"position": (1, 2, 30)}) for s in measured(k) * gains[:, None, None]]])
    outputs = "-o", "i.nii", "-o", "i.mrd", "-o", "i.npy", "--report=r.json"
    done = volute("recon", "meas.dat", "--traj=scan.seq", *GRIDDING, *outputs)
    norms = np.linalg.norm(np.load("i.npy"), axis=(1, 2))
    assert np.allclose(norms / norms[0], np.array([3, 2, 1, 30, 20, 10]) / 3, rtol=1e-3)
    image = nibabel.load("i.nii")
    assert image.shape == (24, 24, 3, 2)
    assert np.allclose(image.affine @ [12, 12, 1, 1], [-1, -2, 30, 1], atol=0.01)
    assert np.allclose(image.header.get_zooms()[:3], [10, 10, 6], atol=0.01)
    said = (done.stderr + volute("info", "meas.dat").stdout).encode()
    assert PATIENT[:8].encode() not in said + b"".join(Path(name).read_bytes() for name in ("i.nii", "i.mrd", "r.json"))


def test_echoes_and_further_runs_become_frames():
    k = written(spiral_sequence(echoes=2))
    write_twix([plain(np.concatenate([measured(k)] * 2) * (np.tile([1, 2], 8) * np.repeat([1, 3], 8))[:, None, None])])
    norms = np.linalg.norm(recon("meas.dat", "--traj=scan.seq", *GRIDDING), axis=(1, 2))
    assert np.allclose(norms / norms[0], [1, 2, 3, 6], rtol=5e-3)


def test_a_stack_is_a_volume():
    k = written(spiral_sequence(partitions=4))
    profile = np.array([1, 2, 4, 0.5])
    along_z = np.exp(-2j * np.pi * 0.005 * k[:, :1, 2:] * (np.arange(4) - 2)) @ profile / 2
    write_twix([plain(measured(k) * along_z[..., None])])
    assert distance(recon("meas.dat", "--traj=scan.seq"), profile[:, None, None] * OBJECT) < 0.1


def test_arrays_mrd_and_the_service_take_a_sequence_too():
    k = written(spiral_sequence())
    samples = measured(k)
    expected = recon(write_twix([plain(samples)]), "--traj=scan.seq", *GRIDDING)
    np.save("s.npy", samples[:, 0])
    mrd_files.write([mrd_files.readout(one, scan_counter=i) for i, one in enumerate(samples)])
    with serving() as server:
        for name in "s.npy", "scan.h5", "meas.dat":
            assert distance(recon(name, "--traj=scan.seq", *GRIDDING), expected) < 1e-5
            body = form(("data", name), ("traj", "scan.seq"))
            assert distance(server.image("/v1/recon?method=gridding&as-is=true", body), expected) < 1e-5


def test_a_cartesian_scan_with_oversampling_a_reflected_line_and_an_earlier_noise_scan():
    image = blocks((18, 24))
    wide = np.pad(image, ((0, 0), (12, 12)))
    lines = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(wide), norm="ortho"))[:, None] * np.array([[0.6], [0.8]])
    readouts = [(one, {"Lin": i, "centre": (24, 9)}) for i, one in enumerate(lines)]
    readouts[8] = lines[8][:, ::-1], {**readouts[8][1], "flags": ["REFLECT"]}
    readouts.append((1e4 + lines[0], {"flags": ["PHASCOR"]}))
    noise = np.random.default_rng(0).normal(size=(8, 2, 128, 2)) @ [0.1, 0.1j]
    earlier = [(one, {"flags": ["NOISEADJSCAN"]}) for one in noise] + [(1e4 + lines[3], {})]
    write_twix([earlier, readouts], lines=18, fov=(240, 180, 5), sequence="gre")
    assert magnitude_distance(recon("meas.dat"), image) < 0.01
    assert report()["coils"]["whitened"]


def test_what_does_not_fit_is_refused():
    k = written(spiral_sequence())
    whole = Path(write_twix([plain(measured(k))], is_vb=True)).read_bytes()
    refused("meas.dat", says="--traj")
    refused(
        write_twix([plain(measured(k)[:3])], path="short.dat"),
        "--traj=scan.seq",
        says=["3 imaging readouts", "4 ADC events"],
    )
    Path("cut.dat").write_bytes(whole[:-700])
    refused("cut.dat", "--traj=scan.seq", says="cut short")
    text = Path("scan.seq").read_text()
    for changed, says in [
        (text.replace("minor 5", "minor 6"), "version 1.6"),
        (text[: text.index("shape_id 3")], "has no shape"),
        (text.replace("num_samples 210", "num_samples 211"), "does not unpack"),
        (text.replace("num_samples 210", "num_samples 99999999999"), "limit"),
        (text.replace("FOV", "RequiredExtensions WARP\nFOV"), "WARP"),
    ]:
        Path("bad.seq").write_text(changed)
        refused("meas.dat", "--traj=bad.seq", says=says)


@pytest.mark.parametrize(
    ("name", "content", "converter"),
    [
        ("P12345.7", bytes(34) + b"GE_MED_NMR" + bytes(99), "ge_to"),
        ("scan.lab", bytes(99), "philips_to"),
        ("fid", bytes(99), "bruker_to"),
    ],
)
def test_other_vendors_get_the_name_of_a_converter(name, content, converter):
    Path(name).write_bytes(content)
    refused(name, says=converter + "_ismrmrd")


@needs_data
def test_a_real_radial_scan_is_read_as_the_oracles_read_it():
    raw, sequence = DATA / "radial_pulseq.dat", DATA / "radial_pulseq.seq"
    read = twixtools.read_twix(str(raw), verbose=False, parse_geometry=False)[-1]["mdb"]
    arrays = saved(np.stack([m.data for m in read], 1), oracle(sequence)[:, :2].reshape(256, 256, 2) / 1e3, "256")
    assert magnitude_distance(recon(raw, "--traj", sequence, *GRIDDING), recon(*arrays, *GRIDDING)) < 1e-3


@needs_data
def test_a_real_cartesian_scan_and_a_real_spiral_sequence():
    raw, sequence = DATA / "formats/cartesian_ve.dat", DATA / "formats/spiral_v14.seq"
    lines = np.stack([m.data for m in twixtools.read_twix(str(raw), verbose=False, parse_geometry=False)[-1]["mdb"]], 1)
    expected = np.linalg.norm(np.fft.fftshift(np.fft.fft2(lines), (1, 2)), axis=0)[:, 80:240]
    assert magnitude_distance(recon(raw, *GRIDDING), expected) < 0.01
    assert abs(trajectory_of(sequence)[0] - oracle(sequence)[:, :2] * 0.256 / 96).max() < 5e-4
