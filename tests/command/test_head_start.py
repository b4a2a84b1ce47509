"""A solve with maps begins from the solution on a coarse grid."""

import numpy as np
import pytest
from scipy import ndimage
from support import DATA, DEVICES, distance, needs_data, recon, report, saved, simulate

SCAN = ["--coils=6", "--model=nufft", "--snr=40", "--phantom=shepp-logan"]
FIELD = ["--field-map=field.npy", "--dwell-us=8"]
CASES = {
    "square": (["--size=96", "--acceleration=3"], []),
    "odd": (["--size=131x101", "--acceleration=3"], []),
    "field": (["--size=96", "--acceleration=3", *FIELD], FIELD),
    "stack": (["--size=96x96x8", "--acceleration=3"], []),
}


def blurred(image):
    return ndimage.gaussian_filter(image, 4) if image.ndim == 2 else np.array([*map(blurred, image)])


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_coarse_parts_are_right_after_one_step(case, given):
    np.save("field.npy", np.linspace(-100, 100, 96 * 96).reshape(96, 96))
    scan, options = CASES[case]
    np.save("maps.npy", 3 * simulate(*SCAN, *scan)["maps"])
    options = ["sim.npz", *options, *(["--maps=maps.npy"] if given else [])]
    minimiser = recon(*options, "--tolerance=0", "--iterations=100")
    first, from_zero = (recon(*options, "--iterations=1", *more) for more in ([], ["--tolerance=0"]))
    first, from_zero, wanted = map(blurred, (first, from_zero, minimiser))
    assert distance(first, wanted) < 0.08 < distance(from_zero, wanted) / 4
    assert np.vdot(wanted, first) / np.vdot(wanted, wanted) == pytest.approx(1, abs=0.01)
    assert distance(recon(*options), minimiser) < 0.02


@pytest.mark.parametrize(("size", "device"), [("96x96x4", "cpu"), *(("96", device) for device in DEVICES)])
def test_frames_in_a_batch_begin_as_they_do_alone(size, device):
    np.save("maps.npy", simulate(*SCAN, "--size", size, "--frames=3", "--rotate")["maps"])
    options = "sim.npz", "--maps=maps.npy", "--iterations=1"
    alone = recon(*options, "--batch=1")
    assert distance(recon(*options, "--batch=3", device=device), alone) < (1e-4 if device == "cpu" else 5e-3)


def test_each_frame_begins_from_its_own_samples():
    scan = simulate(*SCAN, "--size=96")
    np.save("maps.npy", scan["maps"])
    files = saved(np.stack([scan["data"], -scan["data"]]), scan["traj"], 96)
    images = recon(*files, "--axes=time,coil,arm,sample", "--maps=maps.npy", "--iterations=1", "--threads=1")
    assert distance(images[1], -images[0]) < 1e-4


def test_a_scan_with_no_centre_is_solved_from_zero():
    scan = simulate(*SCAN, "--size=96")
    np.save("maps.npy", scan["maps"])
    outer = np.linalg.norm(scan["traj"][0], axis=-1) > 0.13
    options = *saved(scan["data"][..., outer], scan["traj"][:, outer], 96), "--maps=maps.npy", "--as-is"
    assert abs(recon(*options)).max() > 0
    assert report()["converged"]


def test_a_small_detail_on_a_smooth_object_gets_its_contrast():
    image = 1 / (1 + np.exp((np.hypot(*np.indices((256, 256)) - 128) - 90) / 4))
    image[120, 120] += 0.1
    np.save("disc.npy", image)
    scan = simulate("--image=disc.npy", "--snr=50", "--model=nufft", "--coils=8", "--trajectory=radial")
    np.save("maps.npy", scan["maps"])
    assert abs(recon("sim.npz", "--maps=maps.npy")[120, 120]) > 1.08


@needs_data
def test_a_measured_field_does_not_make_the_coarse_solve_run_away():
    np.save("hz.npy", np.load(DATA / "spiral_acr_20ch_field.npy").squeeze().T)
    scan = DATA / "spiral_acr_20ch.mat", "--traj", DATA / "spiral_acr_20ch_traj.npy", "--traj-units=1/m", "--fov=384"
    power = abs(recon(*scan, "--size=192", "--field-map=hz.npy", "--dwell-us=10", "--iterations=1")) ** 2
    assert power[np.hypot(*np.indices(power.shape) - 96) > 62].sum() < 0.1 * power.sum()
