"""Blur from off-resonance is noticed, found and corrected."""

import numpy as np
import pytest
from support import DEVICES, distance, fixed, magnitude_distance, recon, refused, report, saved, simulate, spiral

SCAN = "--phantom=chest", "--size=96", "--arms=3", "--acceleration=1", "--max-gradient=14", "--snr=35"
AUTO = "sim.npz", "--field-map=auto"
GIVEN = "sim.npz", "--field-map=sim.npz:field", "--dwell-us=4"


def scan(*more, hertz=120, coils=4):
    made = simulate(*SCAN, f"--coils={coils}", *([f"--off-resonance={hertz}"] if hertz else []), *more)
    return made["image"] * (np.linalg.norm(made["maps"], axis=0) if coils > 1 else 1), made


def kinds():
    return [finding["kind"] for finding in report()["warnings"] + report()["repairs"]]


@pytest.mark.parametrize("coils", [1, 4])
def test_blur_is_named_and_a_map_removes_it(coils):
    truth, _ = scan(hertz=0, coils=coils)
    clean = magnitude_distance(recon("sim.npz"), truth)
    assert kinds() == []
    scan(coils=coils)
    assert magnitude_distance(recon("sim.npz"), truth) > 2 * clean
    assert kinds() == ["blur"]
    assert magnitude_distance(recon(*GIVEN), truth) < 1.1 * clean
    assert kinds() == []


@pytest.mark.parametrize("device", DEVICES)
def test_the_blur_model_comes_close_to_the_exact_terms(device):
    scan()
    assert distance(recon(*GIVEN, device=device), recon(*GIVEN, "--field-accuracy=1e-4")) < 0.015


def test_a_stated_criterion_has_the_same_minimiser_with_the_blur_model_as_a_start():
    scan()
    cold = recon(*GIVEN, *fixed(iterations=150))
    assert distance(recon(*GIVEN, *fixed(iterations=150), "--tolerance=1e-6"), cold) < 5e-4


@pytest.mark.parametrize("device", DEVICES)
def test_focusing_finds_the_field(device):
    truth, made = scan()
    blurred = magnitude_distance(recon("sim.npz"), truth)
    found = recon(*AUTO, "--dwell-us=4", "--save-field=hz.npy", device=device)
    assert magnitude_distance(found, truth) < 0.7 * blurred
    assert np.median(abs(np.load("hz.npy") - made["field"])[abs(truth) > 0.2 * abs(truth).max()]) < 8
    assert distance(recon(*AUTO, device=device), found) < 1e-3, "the dwell only states the map in Hz"


def test_where_there_is_no_field_the_image_stays_as_it_is():
    scan(hertz=0)
    assert distance(recon("sim.npz"), recon(*AUTO)) < 1e-4
    assert kinds() == ["no-field"]


@pytest.mark.parametrize(
    "more, options", [(["--size=96x96x4", "--phantom=shepp-logan"], []), (["--frames=4", "--rotate"], ["--temporal"])]
)
def test_stacks_and_movies_are_focused(more, options):
    truth, _ = scan(*more)
    assert magnitude_distance(recon(*AUTO, *options), truth) < 0.8 * magnitude_distance(
        recon("sim.npz", *options), truth
    )


def test_a_3d_trajectory_is_refused_by_name():
    simulate("--size=16x16x16", "--trajectory=kooshball")
    refused(*AUTO, says="3D trajectory", status=2)


@pytest.mark.parametrize("factor, words", [(-1, "--flip-field-map"), (2 * np.pi, "rad/s"), (1e-5, "no effect")])
def test_a_misused_map_is_named(factor, words):
    np.save("hz.npy", factor * scan()[1]["field"])
    recon("sim.npz", "--field-map=hz.npy", "--dwell-us=4")
    assert any(words in warning["message"] for warning in report()["warnings"])


def test_an_offset_undoes_a_uniform_field():
    k = spiral()
    samples = np.random.default_rng(0).normal(size=k.shape) @ [1, 1j]
    drift = np.exp(-2j * np.pi * 300 * (1e-3 + 1e-5 * np.arange(k.shape[1])))
    expected = recon(*saved(samples, k), *fixed())
    options = "--field-offset-hz=300", "--dwell-us=10", "--echo-time-ms=1"
    assert distance(recon(*saved(samples * drift, k), *fixed(), *options), expected) < 1e-4


def test_coil_maps_come_from_two_long_arms():
    truth, _ = scan("--size=128", "--arms=2", "--acceleration=3", hertz=0, coils=12)
    maps = np.load("sim.npz")["maps"]
    np.save("maps.npy", maps / np.linalg.norm(maps, axis=0))
    assert magnitude_distance(recon("sim.npz"), truth) < 1.3 * magnitude_distance(
        recon("sim.npz", "--maps=maps.npy"), truth
    )
