"""The automatic hyperparameters, and --tune."""

import re

import numpy as np
import pytest
from support import DEVICES, distance, magnitude_distance, recon, report, saved, simulate, small_scan, volute

NAMES = ["lambda1", "alpha1", "lambda0", "alpha0"]
CLASSIC = ["--lambda1=0.1", "--alpha1=20", "--lambda0=0.5", "--alpha0=10"]


def used():
    return [report()["settings"][name] for name in NAMES]


def tuned():
    """The image, and the options printed for reuse."""
    said = volute("recon", "sim.npz", "--tune", "--device=cpu", "-o", "tuned.npy").stderr
    (printed,) = re.findall("tuned: (.*)", said)
    return np.load("tuned.npy"), printed.split()


@pytest.mark.parametrize("kind", ["spiral", "vd-spiral", "radial"])
@pytest.mark.parametrize("snr", [20, 45])
def test_the_default_beats_the_classic_values(kind, snr):
    truth = simulate("--size=80", "--trajectory", kind, "--snr", snr)["image"]
    assert distance(recon("sim.npz"), truth) < 0.9 * distance(recon("sim.npz", *CLASSIC), truth)


def test_the_noise_is_measured_and_the_penalties_follow_it():
    clean, weights = simulate("--size=96", "--samples=3000")["data"], []
    for snr in 30, 20, 10:
        noise = simulate("--size=96", "--samples=3000", "--snr", snr)["data"] - clean
        recon("sim.npz", "--iterations=1")
        assert report()["noise"] == pytest.approx(noise.std(), rel=0.25)
        weights.append(used()[0])
    assert weights[0] < weights[1] < weights[2]


def test_the_units_of_the_samples_do_not_matter():
    samples, k = small_scan()
    image, values = recon(*saved(samples, k)), used()
    assert distance(1e7 * recon(*saved(samples / 1e7, k)), image) < 1e-3
    assert used() == pytest.approx(values, rel=1e-3)


@pytest.mark.parametrize("tune", [[], ["--tune"]])
def test_given_values_win(tune):
    simulate("--size=48", "--snr=25")
    recon("sim.npz", "--lambda1=0.37", "--alpha0=7", *tune)
    assert (used()[0], used()[3]) == (0.37, 7)


@pytest.mark.parametrize("coils", [1, 3])
def test_tuning_is_deterministic_and_its_values_give_the_same_image(coils):
    simulate("--size=48", "--snr=60", "--trajectory=radial", "--coils", coils)
    image, printed = tuned()
    assert distance(recon("sim.npz", "--tolerance=0.0005"), image) > 1e-3
    assert np.array_equal(tuned()[0], image)
    assert distance(recon("sim.npz", *printed), image) < 1e-4


def test_tuning_improves_on_the_default_for_a_clean_scan():
    truth = simulate("--size=80", "--snr=60")["image"]
    assert distance(recon("sim.npz", "--tune"), truth) < 0.9 * distance(recon("sim.npz"), truth)


def test_tuning_improves_on_the_default_for_a_noisy_scan():
    """Nearly all of the error on the held-out samples is noise here."""
    scan = simulate(
        "--phantom=resolution", "--size=96", "--trajectory=golden", "--acceleration=3", "--snr=22", "--coils=3"
    )
    truth = scan["image"] * np.linalg.norm(scan["maps"], axis=0)
    assert magnitude_distance(recon("sim.npz", "--tune"), truth) < 0.9 * magnitude_distance(recon("sim.npz"), truth)


@pytest.mark.parametrize("kind", ["spiral", "radial"])
@pytest.mark.parametrize("coils, acceleration, snr", [(1, 2, 50), (1, 4, 35), (4, 2, 60), (4, 2, 25)])
def test_tuning_never_harms(kind, coils, acceleration, snr):
    """The truth has the coils' shading, which would otherwise outweigh any harm. Clean scans do get other values."""
    scan = simulate(
        "--phantom=chest",
        "--size=96",
        "--trajectory",
        kind,
        "--coils",
        coils,
        "--acceleration",
        acceleration,
        "--snr",
        snr,
    )
    truth = scan["image"] * (np.linalg.norm(scan["maps"], axis=0) if coils > 1 else 1)
    limit, automatic = 1.05 * magnitude_distance(recon("sim.npz"), truth), used()
    assert magnitude_distance(recon("sim.npz", "--tune"), truth) < limit
    assert used() != automatic or snr < 50
    assert magnitude_distance(recon("sim.npz", f"--lambda1={30 * automatic[0]}"), truth) > limit


def test_a_volume_is_tuned():
    truth = simulate("--size=16x16x12", "--trajectory=kooshball", "--snr=30")["image"]
    assert distance(recon("sim.npz", "--tune"), truth) < 1.1 * distance(recon("sim.npz"), truth)


def test_a_series_is_tuned_once():
    simulate("--size=48", "--snr=25", "--frames=3")
    series, printed = tuned()
    assert distance(recon("sim.npz", *printed), series) < 1e-5


@pytest.mark.parametrize("device", DEVICES)
def test_each_back_end_tunes(device):
    scan = saved(*small_scan(9))
    plain = recon(*scan, "--tune")
    assert distance(recon(*scan, "--tune", device=device), plain) < 0.02
    assert report()["seconds"]["tune"] > 0


def test_relaxing_the_penalties_reaches_the_same_minimiser_and_never_raises_the_criterion():
    simulate("--size=80", "--snr=40")
    minimiser, least = recon("sim.npz", "--tolerance=0", "--iterations=400"), report()["criterion"][-1]
    assert distance(recon("sim.npz", "--tolerance=1e-6"), minimiser) < 1e-3
    # J is what is left of the samples' energy, which is far larger and has single precision.
    assert report()["criterion"][-1] == pytest.approx(least, rel=1e-3)
    assert np.all(np.diff(report()["criterion"]) < 1e-5 * least)
    plain = distance(recon("sim.npz", "--tolerance=0", "--iterations=20"), minimiser)
    assert distance(recon("sim.npz", "--tolerance=1e-6", "--iterations=20"), minimiser) < 0.8 * plain


def test_forty_iterations_come_close_to_the_minimiser():
    """With the circulant alone as the preconditioner, they end 0.034 away."""
    simulate("--size=80", "--snr=35", "--phantom=shepp-logan")
    scan = "sim.npz", "--tolerance=0", "--lambda1=1.45", "--alpha1=2", "--lambda0=2.5", "--alpha0=2"
    minimiser = recon(*scan, "--iterations=500")
    assert distance(recon(*scan, "--iterations=40"), minimiser) < 0.012
