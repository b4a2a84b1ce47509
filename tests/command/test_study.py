"""simulate, gridding, psf, compare and pictures."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from support import (
    DEVICES,
    SHAPE,
    SIZE,
    blocks,
    distance,
    forward,
    matrix,
    recon,
    refused,
    report,
    saved,
    simulate,
    small_scan,
    spiral,
    volute,
)

KINDS = ["spiral", "vd-spiral", "radial", "golden", "propeller", "rosette", "circles", "cartesian"]


def grey(path):
    return np.asarray(Image.open(path)).astype(float)


@pytest.mark.parametrize(("model", "limit"), [("exact", 5e-7), ("nufft", 5e-6)])
def test_simulate_is_the_forward_model(model, limit):
    np.save("f.npy", blocks())
    np.save("k.npy", spiral())
    sim = simulate("--image", "f.npy", "--traj", "k.npy", "--model", model)
    assert distance(sim["data"], forward(blocks(), spiral())) < limit
    assert np.array_equal(sim["traj"], spiral()) and np.array_equal(sim["image"], blocks())


def test_a_png_is_an_object():
    picture = abs(blocks()).astype(np.uint8)
    Image.fromarray(picture).save("f.png")
    assert np.array_equal(simulate("--image", "f.png")["image"], picture)


@pytest.mark.parametrize("phantom", ["shepp-logan", "resolution"])
@pytest.mark.parametrize("coils", [1, 3])
def test_analytic_kspace_is_the_limit_of_fine_pixels(phantom, coils):
    np.save("k.npy", spiral() * 16)
    common = ["--phantom", phantom, "--traj", "k.npy", "--size", "400x330", "--coils", coils]
    assert distance(simulate(*common, "--model", "analytic")["data"], simulate(*common)["data"]) < 0.02


def test_noise_is_seeded_and_has_its_snr():
    clean, noisy, again, other = (
        simulate("--size", 64, *more)["data"] for more in ([], ["--snr=20"], ["--snr=20"], ["--snr=20", "--seed=1"])
    )
    assert distance(noisy, clean) == pytest.approx(0.1, rel=0.03)
    assert np.array_equal(noisy, again) and distance(other, noisy) > 0.1


@pytest.mark.parametrize("kind", KINDS)
def test_the_method_beats_gridding(kind):
    sim = simulate("--size", 96, "--trajectory", kind, "--acceleration", 3, "--model", "analytic", "--snr", 40)
    assert abs(sim["traj"]).max() <= 0.5
    errors = [distance(recon("sim.npz", "--method", method), sim["image"]) for method in ("huber", "gridding")]
    assert errors[0] < 0.9 * errors[1]
    assert report()["scan"]["arms"] == len(sim["traj"])


@pytest.mark.parametrize("ending", ["npy", "cfl"])
def test_single_array_formats_get_a_trajectory_file(ending):
    simulate("--size", 40, "-o", f"a.{ending}")
    assert distance(recon(f"a.{ending}", "--traj", f"a_traj.{ending}", "--size", 40), recon("sim.npz")) < 1e-3


def test_simulate_refuses_what_it_cannot_do():
    refused("--phantom=vessels", "--model=analytic", command="simulate", says="analytic", status=2)
    refused("--traj=k.npy", "--arms=3", command="simulate", says="do not go together", status=2)
    refused("--arms=60000000", "--samples=60000000", command="simulate", says="limit")


@pytest.mark.parametrize("device", DEVICES)
def test_gridding_a_full_scan_gives_the_objects_values(device):
    y, x = np.indices(SHAPE)
    smooth = 100 * np.exp(-((x - 12) ** 2 + (y - 7) ** 2) / 10 + 0.2j * x)
    k = spiral(12, 200, 2)
    assert distance(recon(*saved(forward(smooth, k), k), "--method", "gridding", device=device), smooth) < 0.02


@pytest.mark.parametrize("device", DEVICES)
def test_given_weights_are_used_whatever_their_size_and_order(device):
    k = spiral(12, 200, 2)
    s, weights = forward(blocks(), k), np.hypot(k[..., 0], k[..., 1])
    areas = weights / weights.sum() * np.pi / 4 * np.prod(SHAPE)
    expected = (matrix(k, SHAPE).conj().T @ (s * areas).ravel()).reshape(SHAPE)
    np.save("w.npy", 1e-6 * weights.T)
    image = recon(*saved(s, k), "--method", "gridding", "--weights", "w.npy", device=device)
    assert distance(image, expected) < 0.02
    third = recon(*saved(s, np.dstack([k, weights])), "--method", "gridding", device=device)
    assert distance(third, image) < 1e-5


def test_bad_weights_are_refused():
    arguments = [*saved(*small_scan()), "--method", "gridding", "--weights", "w.npy"]
    np.save("w.npy", np.full((5, 90), -2.0))
    refused(*arguments, says=["w.npy", "-2"])
    np.save("w.npy", np.ones((5, 89)))
    refused(*arguments, says=["w.npy", "5 x 89"])


def test_psf_shows_the_aliasing_ring():
    simulate("--size", 128, "--acceleration", 2)
    volute("psf", "--traj", "sim.npz", "--device", "cpu", "-o", "g.npy", "-o", "g.png")
    g, picture = np.load("g.npy"), grey("g.png")
    assert g.shape == picture.shape == (255, 255) and picture[127, 127] == 255
    assert g[127, 127] == pytest.approx(12 * 1024 / 128**2, rel=1e-5)
    radius = np.rint(np.hypot(*(np.indices(g.shape) - 127)))
    assert abs(np.argmax(ndimage.mean(picture, radius, np.arange(40, 100))) + 40 - 64) <= 2


def test_compare_measures_what_it_says():
    reference = blocks((40, 50))
    image = 1.1 * reference + np.random.default_rng(0).normal(0, 9, reference.shape)
    np.save("a.npy", image)
    np.save("b.npy", reference)
    done = volute("compare", "a.npy", "b.npy", "--region", "14:20,10:30", "--report", "r.json", "-o", "c.png")
    a, b, (r,) = abs(image), abs(reference), report("r.json")

    def mean(values):
        return ndimage.gaussian_filter(values, 1.5, truncate=3.4)[5:-5, 5:-5]

    ma, mb, c1, c2 = mean(a), mean(b), (0.01 * b.max()) ** 2, (0.03 * b.max()) ** 2
    ssim = (2 * ma * mb + c1) * (2 * (mean(a * b) - ma * mb) + c2)
    ssim /= (ma**2 + mb**2 + c1) * (mean(a * a + b * b) - ma**2 - mb**2 + c2)
    expected = {
        "nrmse": distance(image, reference),
        "magnitude_nrmse": distance(a, b),
        "psnr_db": 10 * np.log10(b.max() ** 2 / np.mean((a - b) ** 2)),
        "ssim": ssim.mean(),
        "region_squared_error": np.sum(abs(image - reference)[10:30, 14:20] ** 2),
        "region_variance": a[10:30, 14:20].var(),
    }
    assert {name: r[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert "SSIM" in done.stdout
    assert abs(grey("c.png")[:, 100:] - np.minimum(3 * abs(a - b) / 240, 1) * 255).max() < 1
    volute("compare", "a.npy", "b.npy", "--fit-gain", "--report", "r.json")
    assert report("r.json")[0]["gain"] == pytest.approx(np.sum(a * b) / np.sum(a * a), rel=1e-5)


def test_the_vessel_phantoms_regions():
    simulate("--phantom", "vessels")
    for region, field, value in ("vessel", "region_mean", 255), ("square", "region_pixels", 63 * 63):
        volute("compare", "sim.npz", "sim.npz", "--region", region, "--report", "r.json")
        assert report("r.json")[0][field] == pytest.approx(value)


def test_pictures_show_phase_and_kspace_in_a_window_and_16_bits():
    arguments = [*saved(*small_scan(), SIZE), "-o", "a.png"]
    image = recon(*arguments, "--view", "phase")
    assert abs(grey("a.png") - (np.angle(image) / np.pi + 1) * 127.5).max() < 0.51
    recon(*arguments, "--window", "50:150", "--bits", 16)
    assert abs(grey("a.png") - np.clip((abs(image) - 50) / 100, 0, 1) * 65535).max() < 0.6
    assert Path("a.png").read_bytes()[24] == 16
    recon(*arguments, "--view", "kspace", "--window=0:70")
    decibels = 20 * np.log10(abs(np.fft.fftshift(np.fft.fft2(image, norm="ortho"))))
    assert abs(grey("a.png") - np.clip(decibels / 70, 0, 1) * 255).max() < 0.6


def test_compare_labels_its_panels():
    np.save("first.npy", simulate("--size=96")["image"])
    np.save("second.npy", np.load("first.npy"))
    volute("compare", "first.npy", "second.npy", "-o", "plain.png")
    volute("compare", "first.npy", "second.npy", "-o", "named.png", "--labels")
    plain, named = (np.array(Image.open(f"{name}.png")) for name in ("plain", "named"))
    rows, columns = np.nonzero(plain != named)
    assert rows.max() < 24
    assert columns.min() < 96 < columns.max()
