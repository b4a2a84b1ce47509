import numpy as np
import pytest
from test_reconstruct import assert_same

import volute


def test_a_volume_is_what_the_command_gives(simulate, command):
    samples, traj = simulate("--size", "24x20x6", "--coils", 2)
    image, maps = volute.reconstruct(samples, traj, size=(6, 20, 24), returns=["maps"])
    assert maps.shape == (2, 6, 20, 24)
    assert_same(image, command(samples, traj, "--size 24x20x6"))


@pytest.mark.parametrize("frames", [1, 3])
def test_maps_residual_and_repairs_come_back(simulate, frames):
    samples, traj = simulate("--coils", 3, "--frames", frames, "--spikes", 1)
    axes = "time,coil,arm,sample" if frames > 1 else None
    wanted = "maps", "residual", "repairs", "results"
    image, maps, residual, repairs, results = volute.reconstruct(samples, traj, size=48, axes=axes, returns=wanted)
    assert maps.shape == (*image.shape[:-2], 3, 48, 48) and residual.shape == samples.shape
    assert np.allclose(np.linalg.norm(maps, axis=-3)[..., 24, 24], 1, atol=0.01)
    clean, _ = simulate("--coils", 3, "--frames", frames)
    assert 0.005 < np.linalg.norm(residual) / np.linalg.norm(clean) < 0.06
    assert "spikes" in [repair.kind for repair in repairs] and len(results) == frames
    with pytest.raises(volute.Error, match="returns has 'map'"):
        volute.reconstruct(samples, traj, size=48, returns=["map"])


@pytest.mark.parametrize("frames", [1, 3])
def test_progress_sees_each_iteration_and_can_stop_the_solve(simulate, frames):
    samples, traj = simulate("--frames", frames)
    seen, options = [], dict(size=48, iterations=7, tolerance=0, axes="time,arm,sample" if frames > 1 else None)
    volute.reconstruct(samples, traj, progress=seen.append, **options)
    steps = [(p.iteration, p.limit, p.frames) for p in seen if p.stage == "image"]
    assert sorted(steps) == sorted([(i + 1, 7, frames) for i in range(7)] * frames)
    with pytest.raises(volute.Error, match="cancelled"):
        volute.reconstruct(samples, traj, progress=lambda _: False, **options)
    with pytest.raises(ZeroDivisionError):
        volute.reconstruct(samples, traj, progress=lambda _: 1 / 0, **options)


@pytest.mark.parametrize("frames", [1, 2])
def test_a_region_is_in_numpys_order(simulate, command, frames):
    samples, traj = simulate("--frames", frames)
    axes = "time,arm,sample" if frames > 1 else "arm,sample"
    image = volute.reconstruct(samples, traj, size=48, axes=axes, region=np.s_[10:20, 5:30])
    assert image.shape[-2:] == (10, 25)
    assert_same(image, command(samples, traj, f"--size 48 --axes {axes} --region 5:30,10:20"))


def test_a_region_can_start_from_its_own_image(simulate):
    samples, traj = simulate()
    with volute.Plan(traj, size=48, region=np.s_[10:20, 5:30]) as plan:
        first = plan.reconstruct(samples)
        again = plan.solve(start=first)
        assert plan.results[0].iterations <= 4
    assert np.linalg.norm(again - first) < 0.01 * np.linalg.norm(first)


def test_checking_a_device_that_is_not_there():
    with pytest.raises(volute.Error, match="OpenCL"):
        volute.check_device("opencl:63")
