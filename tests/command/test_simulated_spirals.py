"""Simulated spirals within the gradients' limits, and the fields that blur them."""

import numpy as np
import pytest
from scipy.io import loadmat
from support import distance, magnitude_distance, recon, refused, simulate, volute

HZ_PER_TESLA = 42.577478e6


def waveforms(k, pixel_mm, dwell_us):
    """The gradient in mT/m and the slew rate in T/m/s, as lengths, of arms that start at rest."""
    dwell = dwell_us / 1e6
    gradient = np.diff(k[..., :2].astype(float), axis=-2, prepend=0) / (pixel_mm / 1e3) / HZ_PER_TESLA / dwell
    return 1e3 * np.linalg.norm(gradient, axis=-1)[..., 1:], np.linalg.norm(np.diff(gradient, axis=-2), axis=-1) / dwell


def direct_sum(image, field, k, times):
    """The samples of arms k[arm, sample, axis], with x as the first axis of k and the last of the image."""
    places = np.stack([index.ravel() - n // 2 for index, n in zip(np.indices(image.shape), image.shape)][::-1])
    cycles = k.astype(float) @ places + np.outer(times, field.ravel())
    return np.exp(-2j * np.pi * cycles) @ image.ravel() / np.sqrt(image.size)


@pytest.mark.parametrize(
    ("options", "gradient", "slew", "pixel_mm", "dwell_us"),
    [
        ("--size=256 --arms=4 --max-gradient=30", 30, 150, 240 / 256, 4),
        ("--size=256 --arms=1 --max-slew=200", 30, 200, 240 / 256, 4),
        ("--size=96 --trajectory=vd-spiral --arms=3 --max-gradient=12 --fov=192", 12, 150, 2, 4),
        ("--size=48x32 --max-gradient=8 --max-slew=60 --fov=240,96 --dwell-us=2.5", 8, 60, 3, 2.5),
        ("--size=32x32x3 --arms=2 --max-gradient=10 --dwell-us=10", 10, 150, 7.5, 10),
        ("--size=32 --arms=2 --frames=3 --rotate --max-gradient=10", 10, 150, 7.5, 4),
        ("--size=48 --arms=2 --beyond=50 --max-gradient=10", 10, 150, 7.5, 4),
    ],
)
def test_the_limits_are_kept_and_one_of_them_is_always_reached(options, gradient, slew, pixel_mm, dwell_us):
    said = volute("simulate", *options.split(), "--model=nufft", "-o", "sim.npz").stderr
    k = np.load("sim.npz")["traj"]
    gradients, slews = waveforms(k, pixel_mm, dwell_us)
    assert gradients.max() == pytest.approx(gradient, rel=1e-3)
    assert slews.max() == pytest.approx(slew, rel=5e-3)
    # Differences understate the slew rate in the first samples, where the gradient turns fastest.
    assert np.maximum(gradients / gradient, slews / slew)[..., 8:].min() > 0.97
    radius = np.hypot(k[..., 0], k[..., 1])
    assert radius[..., 0].max() == 0
    assert 0 <= 0.5 - radius.max() <= np.diff(radius)[..., -1].max() * 1.01
    assert f"lasts {k.shape[-2] * dwell_us / 1e3:.1f} ms" in said


def test_the_limits_change_the_pace_and_not_the_path():
    z = simulate("--size=32", "--arms=3", "--turns=2.5", "--max-slew=100")["traj"] @ [1, 1j]
    assert distance(z, abs(z) * np.exp(2j * np.pi * (5 * abs(z) + np.arange(3)[:, None] / 3))) < 1e-5


@pytest.mark.parametrize(("model", "tolerance"), [(["--model=exact"], 1e-5), ([], 2e-3)])
@pytest.mark.parametrize("shape", [["--size=24x20"], ["--size=12x10x4"], ["--size=16", "--frames=2", "--rotate"]])
def test_the_samples_are_the_direct_sum_under_the_written_field(shape, model, tolerance):
    timing = "--max-gradient=3", "--dwell-us=20", "--echo-time-ms=2"
    scan = simulate(*shape, *model, *timing, "--arms=2", "--coils=2", "--off-resonance=400")
    data, k, image = (scan[name][-1] if "--rotate" in shape else scan[name] for name in ("data", "traj", "image"))
    times = 2e-3 + 20e-6 * np.arange(k.shape[-2])
    expected = np.stack([direct_sum(image * coil, scan["field"], k, times) for coil in scan["maps"]])
    assert distance(data, expected) < tolerance


def test_the_field_has_its_peak_and_follows_the_seed():
    def field(hertz, seed):
        return simulate("--size=64", "--dwell-us=4", f"--off-resonance={hertz}", f"--seed={seed}")["field"]

    first = field(120, 1)
    inside = np.hypot(*(np.indices(first.shape) - 32)) <= 32
    assert abs(first[inside]).max() == pytest.approx(120)
    assert np.median(abs(first[inside])) < 40
    assert max(abs(np.diff(first, axis=axis)).max() for axis in (0, 1)) < 20
    assert distance(field(60, 1), first / 2) < 1e-6
    assert distance(field(120, 2), first) > 0.2
    assert "field" not in simulate("--size=16", "--max-slew=100")


def test_the_written_field_undoes_the_blur():
    scan = simulate("--size=48", "--arms=2", "--acceleration=0.8", "--max-gradient=3", "--off-resonance=150")
    corrected = recon("sim.npz", "--field-map=sim.npz:field", "--dwell-us=4")
    assert magnitude_distance(corrected, scan["image"]) < 0.5 * magnitude_distance(recon("sim.npz"), scan["image"])


@pytest.mark.parametrize(
    ("options", "says", "status"),
    [
        ("--max-slew=100 --samples=99", "--samples and --max-slew", 2),
        ("--max-gradient=20 --traj=k.npy", "--traj and --max-gradient", 2),
        ("--max-gradient=20 --trajectory=radial", "spiral or vd-spiral", 2),
        ("--max-gradient=0", "max-gradient", 2),
        ("--max-gradient=30 --dwell-us=50000", "less than --dwell-us", 2),
        ("--max-gradient=0.1 --dwell-us=0.001", "an arm lasts", 1),
        ("--off-resonance=50", "--off-resonance needs --dwell-us", 2),
        ("--off-resonance=50 --dwell-us=4 --model=analytic", "other than analytic", 2),
        ("--off-resonance=50 --field-map=f.npy", "--field-map and --off-resonance", 2),
        ("--field-map=auto", "--off-resonance HZ", 2),
    ],
)
def test_what_cannot_be_played_is_refused(options, says, status):
    refused(*options.split(), command="simulate", says=says, status=status)


def test_a_mat_file_holds_the_field_as_it_holds_the_image():
    volute("simulate", "--size=32x24", "--dwell-us=4", "--off-resonance=50", "-o", "sim.mat", "-o", "sim.npz")
    saved = loadmat("sim.mat")
    assert saved["field"].shape == saved["image"].shape
    assert np.array_equal(saved["field"], np.load("sim.npz")["field"])
