"""The simulator's examples with several unknown images, against direct sums."""

import numpy as np
import pytest
import scipy.io
from support import distance, matrix, refused, simulate, volute

SMALL = "--size=30x26", "--coils=3"
FAT_PPM = np.array([-3.80, -3.40, -2.60, -1.94, -0.39, 0.60])
FAT_SHARES = np.array([0.087, 0.693, 0.128, 0.004, 0.039, 0.048])


def coil_samples(made, image, arm, turns=0):
    """Returns samples[coil, sample] of one arm. `turns` is a further phase for each sample and pixel."""
    return (made["maps"] * image).reshape(3, -1) @ (matrix(arm, image.shape) * np.exp(-2j * np.pi * turns)).T


def bloch(t1, t2, block):
    z, signal, flip = np.ones_like(t1, float), [], np.radians(12)
    for echo in 0, 40, 100, 0, 60, 200:
        z = (1 - (1 - z) * np.exp(-300 / t1)) * (np.exp(-echo / t2) if echo else -1)
        for _ in range(block):
            signal.append(z * np.sin(flip))
            z = 1 - (1 - z * np.cos(flip)) * np.exp(-12 / t1)
    return np.array(signal)


@pytest.mark.parametrize(("model", "limit"), [("exact", 1e-5), ("nufft", 2e-3)])
def test_fingerprinting_samples_each_step_of_the_bloch_recursion(model, limit):
    made = simulate("--example=fingerprinting", *SMALL, "--steps=24", "--model", model)
    t1, t2, density = made["parameters"]
    assert len(np.unique(t1)) == 6
    movie = density * bloch(np.maximum(t1, 1), np.maximum(t2, 1), 4)
    assert distance(made["image"], movie) < 1e-5
    expected = [coil_samples(made, frame, k[0]) for frame, k in zip(movie, made["traj"], strict=True)]
    assert distance(made["data"], np.array(expected)[:, :, None]) < limit
    ends = made["traj"][:, 0, -1] @ [1, 1j]
    assert np.allclose(abs(np.angle(ends[1:] / ends[:-1], deg=True)), 137.508, atol=0.01)


def test_the_dictionary_tells_the_tissues_apart_in_its_basis():
    made = simulate("--example=fingerprinting", *SMALL, "--steps=60")
    signals, values, basis = made["dictionary"], made["values"], made["basis"]
    assert distance(signals, bloch(*values.T, 10).T) < 1e-5
    signals /= np.linalg.norm(signals, axis=1, keepdims=True)
    assert np.allclose(abs(basis @ np.linalg.svd(signals, full_matrices=False)[2][:5].T), np.eye(5), atol=1e-3)
    tissues = np.unique(made["parameters"][:2].reshape(2, -1), axis=1)[:, 1:]
    entries = signals @ basis.T
    scores = entries @ basis @ bloch(*tissues, 10) / np.linalg.norm(entries, axis=1, keepdims=True)
    assert np.allclose(values[scores.argmax(0)].T, tissues, rtol=0.06)


@pytest.mark.parametrize(
    ("options", "echoes_ms", "tesla", "dwell_us"),
    [("", [1.2, 2, 2.8], 3, 4), ("--echo-time-ms=2.3,4.6 --tesla=1.5 --dwell-us=10", [2.3, 4.6], 1.5, 10)],
)
def test_fat_and_the_field_turn_through_each_readout(options, echoes_ms, tesla, dwell_us):
    made = simulate("--example=water-fat", *SMALL, *options.split())
    assert np.ptp(made["field"]) > 100
    for samples, image, echo_ms in zip(made["data"], made["image"], echoes_ms, strict=True):
        seconds = echo_ms / 1e3 + np.arange(samples.shape[-1]) * dwell_us / 1e6
        factor = np.exp(-2j * np.pi * np.outer(seconds, FAT_PPM * 42.577478 * tesla)) @ FAT_SHARES
        turns = np.outer(seconds, made["field"])
        at_first = (made["water"] + factor[0] * made["fat"]) * np.exp(-2j * np.pi * made["field"] * seconds[0])
        assert distance(image, at_first) < 1e-5
        water, fat = (
            np.stack([coil_samples(made, made[name], arm, turns) for arm in made["traj"]], 1)
            for name in ("water", "fat")
        )
        assert distance(samples, water + factor * fat) < 3e-3


def test_each_shot_has_a_smooth_phase_that_follows_from_the_seed():
    made = simulate("--example=shots", *SMALL)
    phases = made["shot_phases"]
    expected = [coil_samples(made, made["image"] * np.exp(1j * p), k) for p, k in zip(phases, made["traj"])]
    assert distance(made["data"], np.stack(expected, 1)) < 2e-3
    assert len(phases) == 4 and phases.std(0).min() > 0.3 and abs(np.diff(phases)).max() < 0.6
    assert distance(simulate("--example=shots", *SMALL, "--seed=1")["shot_phases"], phases) > 0.5


def test_noise_has_the_power_that_was_asked_for():
    clean = simulate("--example=water-fat", *SMALL)
    volute("simulate", "--example=water-fat", *SMALL, "--snr=20", "-o", "noisy.mat")
    noisy = scipy.io.loadmat("noisy.mat")
    assert distance(noisy["data"].T, clean["data"]) == pytest.approx(0.1, rel=0.05)


def test_tables_and_images_keep_their_rows_in_a_matlab_file():
    made = simulate("--example=fingerprinting", *SMALL, "--steps=12", "-o", "sim.mat")
    matlab = scipy.io.loadmat("sim.mat")
    for name in "dictionary", "values", "basis":
        assert np.array_equal(matlab[name], made[name])
    assert np.array_equal(np.moveaxis(matlab["parameters"], 2, 0), made["parameters"])


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--steps=50", "--steps needs --example fingerprinting"),
        ("--example=shots --steps=50", "--example shots and --steps"),
        ("--example=shots --gradient-delay=1,1", "--example shots and --gradient-delay"),
        ("--example=water-fat --phantom=chest", "--example water-fat and --phantom"),
        ("--example=shots --model=analytic", "--model exact or nufft"),
        ("--example=shots --size=8x8x8", "not a volume"),
        ("--example=shots", ".npz or .mat"),
    ],
)
def test_options_that_do_not_suit_an_example_are_named(options, says):
    refused(*options.split(), says=says, status=2, command="simulate")
