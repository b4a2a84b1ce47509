"""Several images from one scan, against direct sums."""

import numpy as np
import pytest
from support import DEVICES, SHAPE, blocks, distance, fixed, matrix, recon, refused, report, saved, simulate, spiral

RNG = np.random.default_rng(0)
PPM, SHARES = np.array([-3.8, -3.4, -2.6, -1.94, -0.39, 0.6]), np.array([0.087, 0.693, 0.128, 0.004, 0.039, 0.048])
QUADRATIC = fixed(lambda1=0, lambda0=0.05, alpha0=1e9, iterations=150)
ECHOES = np.array([1.2e-3, 2e-3, 2.8e-3])
WATER_FAT = "--axes=echo,coil,arm,sample", "--water-fat", "--tesla=3", "--dwell-us=4"


def normal(*shape):
    return RNG.normal(size=(*shape, 2)) @ [1, 1j]


def fat_signal(seconds):
    return np.exp(-2j * np.pi * np.multiply.outer(seconds, PPM * 42.577478 * 3)) @ SHARES


def least_squares(h, samples):
    return np.linalg.solve(h.conj().T @ h + 0.05 * np.eye(h.shape[1]), h.conj().T @ samples.ravel())


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("hertz", [0, 300])
def test_a_subspace_solve_is_that_of_the_whole_matrix(device, hertz):
    k, basis, maps = spiral(12, 60)[:, None], normal(2, 12), normal(2, *SHAPE)
    field = np.broadcast_to(np.linspace(-hertz, hertz, SHAPE[1]), SHAPE)
    drift = np.exp(-2j * np.pi * np.outer(np.arange(60) * 2e-5, field))
    h = np.block([[b * matrix(k[t], SHAPE) * drift * m.ravel() for b in basis[:, t]] for t in range(12) for m in maps])
    samples = normal(12, 2, 1, 60)
    for name, array in ("basis", basis), ("maps", maps), ("hz", field):
        np.save(f"{name}.npy", array)
    options = (
        "--axes=time,coil,arm,sample",
        "--traj-axes=time,arm,sample,component",
        "--basis=basis.npy",
        "--maps=maps.npy",
    )
    options += ("--field-map=hz.npy", "--dwell-us=20") if hertz else ()
    image = recon(
        *saved(samples, k), *options, *fixed(lambda1=0, lambda0=0.05, alpha0=1e9, iterations=400), device=device
    )
    assert distance(image, least_squares(h, samples).reshape(2, *SHAPE)) < 5e-3


@pytest.mark.parametrize("trajectory", ["spiral", "kooshball"])
def test_a_subspace_works_on_volumes_with_maps_of_its_own(trajectory):
    made = simulate("--size=24x24x12", f"--trajectory={trajectory}", "--coils=4", "--acceleration=1", "--snr=40")
    np.save("basis.npy", [[0.5, 0.5, 0.5, 0.5], [0.5, -0.5, 0.5, -0.5]])
    plain = recon("sim.npz", "--as-is")
    steps = np.multiply.outer([1.5, 0.5, 1.5, 0.5], made["data"].reshape(4, -1, made["data"].shape[-1]))
    scan = saved(steps, made["traj"].reshape(-1, *made["traj"].shape[-2:]), "24x24x12")
    first, second = abs(recon(*scan, "--axes=time,coil,arm,sample", "--basis=basis.npy"))
    assert distance(first, 2 * abs(plain)) < 0.12 and distance(second, abs(plain)) < 0.12


@pytest.mark.parametrize("device", DEVICES)
def test_two_echoes_and_a_map_give_the_solve_of_the_whole_matrix(device):
    k, field = spiral(), np.broadcast_to(np.linspace(-90, 60, SHAPE[1]), SHAPE)
    seconds = (ECHOES[:2, None, None] + np.arange(90) * 4e-6 + np.zeros((5, 1))).ravel()
    h = np.tile(matrix(k, SHAPE), (2, 1)) * np.exp(-2j * np.pi * np.outer(seconds, field))
    h = np.hstack([h, fat_signal(seconds)[:, None] * h])
    samples = (h @ np.r_[blocks().ravel(), blocks()[::-1].ravel()]).reshape(2, 1, 5, 90)
    np.save("hz.npy", field)
    image = recon(
        *saved(samples, k), *WATER_FAT, "--echo-time-ms=1.2,2", "--field-map=hz.npy", *QUADRATIC, device=device
    )
    assert distance(image, least_squares(h, samples).reshape(2, *SHAPE)) < 2e-3


def test_water_and_fat_are_not_swapped_in_a_body_of_two_parts():
    """One part is nearly all fat and the other all water, and their fields are 260 Hz apart."""
    y, x = np.indices((48, 48))
    left, right = np.hypot(x - 11, (y - 24) / 2) < 8, np.hypot(x - 37, (y - 24) / 2) < 8
    water, fat, field = 100.0 * right + 5 * left, 120.0 * left, 10.0 * (x - 24)
    k = spiral(6, 500, 4)
    seconds = ECHOES[:, None, None] + np.arange(500) * 4e-6 + np.zeros((6, 1))
    h = matrix(k, (48, 48))
    drifts = (np.exp(-2j * np.pi * np.outer(t, field)) for t in seconds)
    samples = [
        (h * d) @ water.ravel() + fat_signal(t).ravel() * ((h * d) @ fat.ravel()) for t, d in zip(seconds, drifts)
    ]
    scan = saved((samples + normal(3, 3000)).reshape(3, 1, 6, 500), k, "48")
    found = abs(recon(*scan, *WATER_FAT, "--echo-time-ms=1.2,2,2.8", "--save-field=hz.npy"))
    fraction = found[1] / found.sum(0)
    assert np.median(fraction[left]) > 0.9 and np.median(fraction[right]) < 0.05
    assert np.median(abs(np.load("hz.npy") - field)[left | right]) < 12


@pytest.mark.parametrize(
    "times, says", [("1.2,2", "3 to 32 echoes"), ("2.3,4.6,6.9", "cannot tell"), ("1,1,2", "all differ")]
)
def test_echoes_that_cannot_serve_are_refused(times, says):
    samples = normal(len(times.split(",")), 1, 5, 90)
    refused(*saved(samples, spiral()), *WATER_FAT, f"--echo-time-ms={times}", says=says)


@pytest.mark.parametrize("device", DEVICES)
def test_shots_are_named_and_corrected(device):
    made = simulate("--phantom=chest", "--size=48", "--coils=8", "--arms=3", "--acceleration=1", "--snr=40")
    truth = abs(made["image"]) * np.linalg.norm(made["maps"], axis=0)
    y, x = np.indices((48, 48)) / 24 - 1
    phases = 0 * x, 2 + 2 * x - y * y, -1 - 1.5 * y + x * y
    arms = [
        (made["maps"] * made["image"] * np.exp(1j * p)).reshape(8, -1) @ matrix(k, (48, 48)).T
        for p, k in zip(phases, made["traj"])
    ]
    scan = saved(np.stack(arms, 1), made["traj"], "48")
    assert distance(abs(recon(*scan)), truth) > 0.3
    assert "shot-phase" in [warning["kind"] for warning in report()["warnings"]]
    assert distance(abs(recon(*scan, "--shot-phase", device=device)), truth) < 0.15
    assert report()["warnings"] == []


def test_one_arm_has_no_shot_phases():
    refused(*saved(normal(1, 90), spiral(1)), "--shot-phase", says="2 to 16 arms", status=2)
