"""Estimated coil maps: on a body, on any trajectory, under a field, and shared between frames."""

import numpy as np
import pytest
from mrd_files import header, readouts, write
from support import DEVICES, distance, magnitude_distance, recon, report, saved, simulate

CHEST = "--phantom=chest", "--model=nufft", "--snr=38"


def seen(sim):
    return abs(sim["image"]) * np.linalg.norm(sim["maps"], axis=0)


def error_with_true_maps(sim, *options):
    np.save("true.npy", sim["maps"] / np.linalg.norm(sim["maps"], axis=0))
    return magnitude_distance(recon("sim.npz", "--maps=true.npy", *options), seen(sim))


def scan_with(maps, image, *options):
    """Samples for maps of the test's own, and their trajectory."""
    np.save("coil_images.npy", maps * image)
    sim = simulate("--image=coil_images.npy", "--model=nufft", "--snr=40", *options)
    return sim["data"][:, 0], sim["traj"]


def vortices(values):
    """Where the phase makes a turn around a square of four pixels."""
    corners = [values[:-1, :-1], values[:-1, 1:], values[1:, 1:], values[1:, :-1]]
    return abs(sum(np.angle(a * b.conj()) for a, b in zip(corners, corners[1:] + corners[:1]))) > np.pi


@pytest.mark.parametrize(
    ("size", "coils", "trajectory", "acceleration"),
    [
        (96, 2, "spiral", 1.7),
        (96, 8, "spiral", 3),
        (64, 64, "spiral", 3),
        ("120x72", 6, "vd-spiral", 3),
        ("57x101", 6, "spiral", 2),
        (96, 6, "radial", 4),
        (96, 8, "cartesian", 2),
    ],
)
def test_estimated_maps_do_nearly_as_well_as_the_true_ones(size, coils, trajectory, acceleration):
    sim = simulate(*CHEST, "--size", size, "--coils", coils, "--trajectory", trajectory, "--acceleration", acceleration)
    assert magnitude_distance(recon("sim.npz"), seen(sim)) < 1.15 * error_with_true_maps(sim) + 0.003


def test_a_body_that_fills_the_view_and_a_dead_coil():
    body = simulate(*CHEST, "--size=144")["image"][24:120, 24:120]
    maps = simulate("--size=96", "--coils=8")["maps"]
    maps[3] = 0
    maps /= np.linalg.norm(maps, axis=0)
    np.save("true.npy", maps)
    scan = saved(*scan_with(maps, body, "--acceleration=2.5"), 96)
    error = magnitude_distance(recon(*scan, "--save-maps=maps.npy"), body)
    assert error < 1.15 * magnitude_distance(recon(*scan, "--maps=true.npy"), body) + 0.003
    assert np.percentile(abs(np.load("maps.npy")[3]), 95) < 0.01


@pytest.mark.parametrize("turns", [1, -1])
def test_no_vortex_is_left_even_if_every_combination_of_coils_has_one(turns):
    """These two maps take nearly every ratio inside the object, so almost any fixed reference vanishes somewhere."""
    y, x = np.mgrid[-1:1:96j, -1:1:96j]
    maps = np.stack([np.full(x.shape, 0.25), x + 1j * turns * y - 0.1]) / np.hypot(0.25, np.hypot(x - 0.1, y))
    body = 100.0 * (np.hypot(x, y) < 0.85)
    image = recon(*saved(*scan_with(maps, body, "--acceleration=1"), 96), "--save-maps=maps.npy")
    inside = np.hypot(x, y)[1:, 1:] < 0.8
    assert not vortices(np.sum(np.load("maps.npy") * maps.conj(), 0))[inside].any()
    assert abs(image)[1:, 1:][inside].min() > 90


@pytest.mark.parametrize("direction", ["out", "in", "in-out"])
def test_a_field_map_helps_at_a_late_echo(direction):
    y, x = np.mgrid[-1:1:64j, -1:1:64j]
    np.save("hz.npy", 45 * y + 60 * np.exp(-4 * ((x - 0.3) ** 2 + (y + 0.2) ** 2)))
    k = simulate("--size=64", "--acceleration=1.5")["traj"]
    np.save("k.npy", {"out": k, "in": k[:, ::-1], "in-out": np.concatenate([-k[:, ::-2], k[:, ::2]], 1)}[direction])
    field = "--field-map=hz.npy", "--dwell-us", 12000 / k.shape[1], "--echo-time-ms=30"
    sim = simulate(*CHEST, "--size=64", "--coils=4", "--traj=k.npy", *field)
    error = magnitude_distance(recon("sim.npz", *field), seen(sim))
    assert error < 1.15 * error_with_true_maps(sim, *field) + 0.003


@pytest.fixture
def flow():
    """Two encodings whose phases differ in one vessel: samples, trajectory, the vessel, and the difference."""
    sim = simulate(*CHEST, "--size=96", "--coils=8", "--acceleration=3")
    y, x = np.mgrid[:96, :96]
    phase = 2 * np.clip(1 - ((y - 41) ** 2 + (x - 57) ** 2) / 49, 0, None)
    parts = [scan_with(sim["maps"], sim["image"] * np.exp(1j * p), "--acceleration=3") for p in (0, phase)]
    return np.stack([samples for samples, _ in parts]), parts[0][1], phase


def test_two_encodings_differ_by_the_flow_alone(flow):
    s, k, phase = flow
    still, moving = recon(*saved(s, k, 96), "--axes=set,coil,arm,sample")
    assert np.sqrt(np.mean(np.angle(moving * still.conj() * np.exp(-1j * phase))[phase > 0] ** 2)) < 0.06


def groups_in(maps):
    """Numbers each frame by the first frame that has the same maps."""
    return [next(i for i, other in enumerate(maps) if np.array_equal(other, these)) for these in maps]


@pytest.fixture
def four_frames():
    sim = simulate(*CHEST, "--size=40", "--coils=3", "--frames=4")
    return sim["data"], sim["traj"]


@pytest.mark.parametrize(
    ("axes", "option", "groups"),
    [
        ("time,echo", "auto", [0, 0, 0, 0]),
        ("set,slice", "auto", [0, 1, 0, 1]),
        ("frame,time", "auto", [0, 0, 2, 2]),
        ("frame,slice", "auto", [0, 1, 2, 3]),
        ("frame,slice", "all", [0, 0, 0, 0]),
        ("time,echo", "none", [0, 1, 2, 3]),
    ],
)
def test_which_frames_share_their_maps(four_frames, axes, option, groups):
    s, k = four_frames
    scan = saved(s.reshape(2, 2, *s.shape[1:]), k, 40)
    recon(*scan, f"--axes={axes},coil,arm,sample", "--share-maps", option, "--save-maps=maps.npy")
    assert groups_in(np.load("maps.npy")) == groups


def test_mrd_counters_say_the_same_as_axes(four_frames):
    s, k = four_frames
    scan = write([r for i in range(4) for r in readouts(s[i], k, {"set": i // 2, "slice": i % 2})], header((40, 40, 1)))
    expected = recon(*saved(s.reshape(2, 2, *s.shape[1:]), k, 40), "--axes=set,slice,coil,arm,sample")
    assert distance(recon(scan), expected) < 1e-5


def test_shared_maps_come_from_all_frames():
    """Each frame alone is far too sparse to calibrate on."""
    sim = simulate(*CHEST, "--size=64", "--coils=6", "--frames=12", "--rotate", "--arms=2", "--acceleration=8")
    true, inside = sim["maps"] / np.linalg.norm(sim["maps"], axis=0), abs(sim["image"][0]) > 50
    misses = []
    for kind in "time", "frame":
        recon("sim.npz", f"--axes={kind},coil,arm,sample", "--iterations=1", "--save-maps=maps.npy")
        misses.append(np.mean(1 - abs(np.sum(np.load("maps.npy")[5] * true.conj(), 0))[inside]))
    assert misses[0] < min(0.002, 0.2 * misses[1])


@pytest.mark.parametrize("device", DEVICES[1:])
def test_back_ends_agree_on_shared_maps(device):
    sim = simulate(*CHEST, "--size=23x15", "--coils=3", "--frames=2", "--acceleration=1")
    scan = *saved(sim["data"], sim["traj"]), "--axes=echo,coil,arm,sample"
    assert distance(recon(*scan, device=device), recon(*scan)) < 1e-2


def test_a_series_is_tuned_with_its_shared_maps(four_frames):
    scan = *saved(*four_frames, 40), "--axes=time,coil,arm,sample"
    tuned, used = recon(*scan, "--tune"), report()["settings"]
    values = [f"--{name}={used[name]}" for name in ("lambda1", "alpha1", "lambda0", "alpha0", "tolerance")]
    assert distance(recon(*scan, *values), tuned) < 1e-5
