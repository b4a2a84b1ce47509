import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from conftest import run_volute
from test_reconstruct import assert_same

import volute

IMAGE = (np.arange(6 * 8).reshape(6, 8) * (1 + 2j)).astype(np.complex64)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_pip_brings_the_command():
    assert shutil.which("volute", path=Path(sys.executable).parent)


@pytest.mark.parametrize("name", [str, Path])
def test_a_path_goes_wherever_an_array_does(simulate, name):
    samples, traj = simulate("--coils", 2)
    arrays = {"samples": samples, "traj": traj, "maps": np.ones((2, 48, 48), "c8"), "field_map": np.full((48, 48), 9.0)}
    scipy.io.savemat("all.mat", {"samples": samples, "traj": traj})
    expected = volute.reconstruct(**arrays, size=48, dwell_us=5, iterations=3)
    for keyword, array in arrays.items():
        np.save(keyword, array)
        assert_same(
            volute.reconstruct(**arrays | {keyword: name(f"{keyword}.npy")}, size=48, dwell_us=5, iterations=3),
            expected,
        )
    plain = volute.reconstruct(samples, traj, size=48, iterations=3)
    assert_same(volute.reconstruct(name("all.mat:samples"), name("all.mat:traj"), size=48, iterations=3), plain)
    np.save("start.npy", plain)
    with volute.Plan(iterations=3) as plan:
        assert_same(plan.reconstruct(name("simulated.npz")), plain)
        assert_same(plan.solve(start=name("start.npy")), plan.solve(start=plain))
    assert np.array_equal(volute.velocity(name("start.npy"), 1j * plain, 80), volute.velocity(plain, 1j * plain, 80))


def test_arm_angle_takes_a_number_an_array_or_a_file(simulate):
    samples, traj = simulate()
    np.save("angles.npy", 60.0 * np.arange(6))
    expected = volute.reconstruct(samples, traj[0], size=48, arm_angle="60", iterations=3)
    for angles in (60, np.load("angles.npy"), "angles.npy", Path("angles.npy")):
        assert_same(volute.reconstruct(samples, traj[0], size=48, arm_angle=angles, iterations=3), expected)


@pytest.mark.parametrize("frames", [1, 3])
def test_read_gives_the_arrays_in_volutes_layout(simulate, frames):
    samples, traj = simulate("--coils", 2, "--frames", frames, *["--rotate"] * (frames > 1))
    scan = volute.read("simulated.npz", fov=240)
    assert np.array_equal(scan.samples, samples) and np.allclose(scan.traj, traj) and scan.traj.shape == traj.shape
    assert (scan.size, scan.geometry.frames, scan.geometry.affines, scan.dwell_us) == ((48, 48), frames, None, None)
    assert np.allclose(scan.geometry.voxel_mm[:2], 5)
    assert volute.read(traj=2 * np.pi * traj[:1], size=48).samples is None


@pytest.mark.parametrize("ending", ["npy", "npz", "cfl", "mat", "nii", "nii.gz", "png", "gif", "mrd"])
def test_write_makes_what_the_command_does(simulate, ending):
    simulate("--frames", 2)
    assert not run_volute(
        "recon", "simulated.npz", "--method=gridding", "--window=0:2", "-o", f"a.{ending}", "-o", "image.npy"
    ).returncode
    volute.write(f"b.{ending}", np.load("image.npy"), volute.read("simulated.npz").geometry, window=(0, 2))
    ours, theirs = Path(f"b.{ending}").read_bytes(), Path(f"a.{ending}").read_bytes()
    if ending == "mat":  # these three hold the time
        assert np.array_equal(scipy.io.loadmat("b.mat")["image"], scipy.io.loadmat("a.mat")["image"])
    elif ending == "npz":
        assert np.array_equal(np.load("b.npz")["image"], np.load("a.npz")["image"])
    else:
        assert len(ours) == len(theirs) if ending == "mrd" else ours == theirs


def test_a_real_image_keeps_its_sign_and_a_volume_its_depth():
    volume = np.arange(-24.0, 24).reshape(2, 4, 6)
    volute.write("a.nii", volume, volute.Geometry(volume.shape, voxel_mm=(1, 2, 3)))
    header = Path("a.nii").read_bytes()
    assert list(np.frombuffer(header, "i2", 4, 40)) == [3, 6, 4, 2]
    assert list(np.frombuffer(header, "f4", 3, 80)) == [1, 2, 3]
    assert np.array_equal(np.frombuffer(header, "f4", offset=352), volume.ravel())


@pytest.mark.parametrize(
    ("arguments", "style", "message"),
    [
        (("a.tif", IMAGE), {}, "names no format"),
        (("absent/a.npy", IMAGE), {}, "folder does not exist"),
        (("a.npy\0", IMAGE), {}, "null"),
        (("a.npy", IMAGE[0]), {}, "shape"),
        (("a.npy", IMAGE[:0]), {}, "no pixel"),
        (("a.npy", IMAGE, volute.Geometry((8, 6))), {}, "geometry is for"),
        (("a.npy", IMAGE, volute.Geometry((6, 8), frames=2)), {}, "2 frames"),
        (("a.nii", IMAGE, volute.Geometry((6, 8), affines=np.ones((4, 4)))), {}, "right angles"),
        (("a.nii", IMAGE, volute.Geometry((6, 8), affines=np.eye(3))), {}, "affines"),
        (("a.nii", IMAGE, volute.Geometry((6, 8), voxel_mm=-1)), {}, "voxel_mm"),
        (("a.png", IMAGE), {"view": "sideways"}, "^view is 'sideways'"),
        (("a.png", IMAGE), {"colour": "red"}, "^colour is no option"),
    ],
)
def test_write_refuses_and_leaves_no_file(arguments, style, message):
    with pytest.raises(volute.Error, match=message):
        volute.write(*arguments, **style)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"field_map": np.zeros((48, 48))}, "^field_map needs .* give dwell_us$"),
        ({"sample_range": np.s_[400:]}, '^sample_range="400::" keeps none'),
        ({"shot_phase": True, "method": "gridding"}, '^shot_phase does not go with method="gridding"$'),
        ({"noise": np.ones(3)}, "^noise holds"),
        ({"maps": "--my-maps.npy"}, "^cannot read --my-maps.npy"),
    ],
)
def test_errors_name_keywords(simulate, keywords, message):
    with pytest.raises(volute.Error, match=message):
        volute.reconstruct(*simulate(), size=48, **keywords)


def test_warnings_name_keywords(simulate, caplog):
    volute.reconstruct(*simulate(), size=48, iterations=1, girf_step_us=5)
    assert "girf_step_us has no effect without girf" in caplog.text


def test_numpys_false_cancels_and_nothing_else_that_is_falsy(simulate):
    samples, traj = simulate()
    with pytest.raises(volute.Error, match="cancelled"):
        volute.reconstruct(samples, traj, size=48, progress=lambda p: np.int64(p.iteration) < 2)
    for verdict in (np.True_, 0, None):
        volute.reconstruct(samples, traj, size=48, iterations=3, progress=lambda _, verdict=verdict: verdict)


def test_help_lists_every_keyword():
    shown = run_volute("recon", "--help").stdout
    flags = [
        line.split()[0] for line in shown[shown.index("Reading the scan") :].splitlines() if line.startswith("  --")
    ]
    assert len(flags) > 50 and "--" not in volute.reconstruct.__doc__
    for flag in [*flags, "--traj", "--lambda1", "--device"]:
        keyword = "sample_range" if flag == "--samples" else flag[2:].replace("-", "_")
        assert f"\n    {keyword}=" in volute.reconstruct.__doc__
    assert "\n    view=magnitude|phase" in volute.write.__doc__
