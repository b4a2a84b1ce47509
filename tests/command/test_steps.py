"""Steps in time and echoes are folded into one frame, from every kind of file."""

import re

import numpy as np
import pytest
from mrd_files import header, readouts, write
from scanner_files import spiral_sequence, write_twix, written
from serving import serving
from support import (
    SIZE,
    blocks,
    distance,
    fixed,
    forward,
    read_cfl,
    recon,
    refused,
    saved,
    small_movie,
    spiral,
    volute,
    write_cfl,
)
from test_scanner import OBJECT, measured, plain

STEPS = 12
K = small_movie(STEPS)[1]
TIMES = np.arange(STEPS) / STEPS
SIGNALS = np.exp(np.outer(-np.linspace(0.1, 4, 40), TIMES * (1 + 0.7j)))
BASIS = np.linalg.svd(SIGNALS)[2][:2]
IMAGES = np.array([blocks(), 0.5j * blocks()[::-1, ::-1]])
S = np.array([forward(np.tensordot(BASIS[:, t], IMAGES, 1), K[t]) for t in range(STEPS)], np.complex64)
AXES = "--axes=time,arm,sample", "--traj-axes=time,arm,sample,component"
PLAIN = "--as-is", *fixed(lambda1=0.01, lambda0=0, iterations=40)

ECHO_MS = [1.2, 2, 2.8]
ECHOES = np.array([forward(IMAGES[0] + np.exp(-2.7j * ms) * IMAGES[1], spiral()) for ms in ECHO_MS], np.complex64)
WATER_FAT = "--water-fat", "--field-map=hz.npy", *PLAIN


def scan(samples=S, k=K, basis=BASIS):
    np.save("b.npy", basis)
    return [*saved(samples, k), "--basis=b.npy", *PLAIN]


def test_the_coefficients_are_those_that_made_the_samples():
    assert distance(recon(*scan(), *AXES, "--save-traj=used.npy"), IMAGES) < 0.2
    assert np.allclose(np.load("used.npy").reshape(K.shape), K)
    assert "12 steps x 2 arms x 90 samples, 1 frame" in volute("info", *scan()[:6], *AXES, "--quick").stdout


def test_every_form_of_time_gives_the_same_images():
    expected = recon(*scan(), *AXES)
    flat = S.reshape(-1, 90), K.reshape(-1, 90, 2)
    assert distance(recon(*scan(), *(text.replace("time", "frame") for text in AXES)), expected) < 1e-3
    assert distance(recon(*scan(*flat), "--frame-arms=2"), expected) < 1e-3
    assert distance(recon(*scan(*flat, np.repeat(BASIS, 2, 1))), expected) < 1e-3
    assert distance(recon(*scan(S.swapaxes(0, 1), K, BASIS.T), "--axes=arm,time,sample", AXES[1]), expected) < 1e-3
    turned = f"--arm-angle={np.degrees(2.4)}"
    assert distance(recon(*scan(S, K[0, 0]), AXES[0], turned), expected) < 1e-3


def test_bart_has_steps_on_dimension_5_and_coefficients_on_6():
    expected = recon(*scan(), *AXES)
    write_cfl("d", S.T.reshape(1, 90, 2, 1, 1, STEPS))
    write_cfl("t", np.pad(K * [23, 15], [(0, 0)] * 3 + [(0, 1)]).T.reshape(3, 90, 2, 1, 1, STEPS))
    write_cfl("b", BASIS.T.reshape(1, 1, 1, 1, 1, STEPS, 2))
    found = recon("d.cfl", "--traj=t.cfl", "--basis=b.cfl", "--size", SIZE, *PLAIN, "-o", "f.cfl")
    assert distance(found, expected) < 1e-3
    assert read_cfl("f").shape[:7] == (23, 15, 1, 1, 1, 1, 2) and np.array_equal(read_cfl("f").squeeze().T, found)


@pytest.mark.parametrize("axes", ["slice,time", "time,slice"])
def test_slices_stay_frames(axes):
    expected = recon(*scan(), *AXES)
    both = *scan(np.stack([S, 1j * S], axes.split(",").index("slice"))), f"--axes={axes},arm,sample", AXES[1]
    assert distance(recon(*both, "-o", "all.png", "-o", "all.nii"), np.array([expected, 1j * expected])) < 1e-3
    assert distance(recon(*both, "--frames=1"), 1j * expected) < 1e-3


def test_the_partitions_of_a_stack_lie_within_each_step():
    options = "--axes=time,partition,arm,sample", AXES[1], "--save-traj=used.npy"
    assert recon(*scan(np.stack([0 * S, S], 1)), *options).shape == (2, 2, 15, 23)
    used = np.load("used.npy").reshape(STEPS, 2, 2, 90, 3)
    assert np.allclose(used[..., :2], K[:, None]) and np.allclose(used[..., 2], np.reshape([-0.5, 0], (2, 1, 1)))


def test_frames_picks_steps_and_cuts_the_basis_alike():
    expected = recon(*scan(S[1::2], K[1::2], BASIS[:, 1::2]), *AXES)
    for basis in BASIS, BASIS[:, 1::2]:
        assert distance(recon(*scan(basis=basis), *AXES, "--frames=1::2"), expected) < 1e-3
    refused(*scan(basis=BASIS[:, :7]), *AXES, "--frames=1::2", says=["7 steps", "has 12", "keeps 6"])


def singular_vectors(signals):
    """The basis as the manual defines it, and the energy that each rank keeps."""
    _, values, vectors = np.linalg.svd(signals / np.linalg.norm(signals, axis=1, keepdims=True), full_matrices=False)
    peaks = vectors[range(len(vectors)), np.argmax(abs(vectors) >= 0.99 * abs(vectors).max(1, keepdims=True), 1)]
    return vectors * (abs(peaks) / peaks)[:, None], np.cumsum(values**2) / len(signals)


@pytest.mark.parametrize("signals", [SIGNALS * np.arange(1, 41)[:, None], np.asfortranarray(SIGNALS.real)])
def test_a_dictionary_gives_its_singular_vectors(signals):
    vectors, energy = singular_vectors(signals)
    np.save("d.npy", signals)
    options = *saved(S, K), *AXES, "--dictionary=d.npy", *PLAIN
    assert distance(recon(*options, "--rank=2"), recon(*scan(basis=vectors[:2]), *AXES)) < 1e-3
    assert len(recon(*options)) == np.argmax(energy >= 0.999) + 1


@pytest.mark.parametrize("order", "CF")
def test_a_subset_stands_for_a_large_dictionary(order):
    """The faster parameter of the grid has a period that an even stride would fall in with."""
    rates, turns = np.meshgrid(np.linspace(0.1, 5, 4096), [0, 9], indexing="ij")
    times = np.arange(1024) / 1024
    signals = np.exp(-np.outer(rates, times)) * np.cos(np.outer(turns, times))
    np.save("d.npy", signals.astype(np.float32, order=order))
    options = *saved(np.ones((1024, 8), np.complex64), spiral(1024, 8)), "--dictionary=d.npy", "--rank=2", "--quick"
    told = re.search(r"8192 entries, of whose energy rank 2 keeps ([\d.]+)%", volute("info", *options).stdout)
    assert told and float(told[1]) == pytest.approx(100 * singular_vectors(signals[::31])[1][1], abs=0.2)


def test_a_dictionary_of_lower_rank_than_is_asked_for():
    np.save("d.npy", np.vstack([BASIS, BASIS, 0 * BASIS]))
    options = *saved(S, K), *AXES, "--dictionary=d.npy", *PLAIN
    assert len(recon(*options)) == 2 and np.isfinite(recon(*options, "--rank=4")).all()


@pytest.mark.parametrize(
    ("arrays", "more", "says"),
    [
        ({"basis": BASIS[:, :11]}, [], ["11 steps", "has 12"]),
        ({"basis": BASIS * [[1], [0]]}, [], ["vector 1", "zeros"]),
        ({"basis": BASIS * np.nan}, [], "finite"),
        ({"basis": np.ones((2, 2, STEPS))}, [], "(K, time)"),
        ({"basis": BASIS}, ["--frames=0"], ["2 vectors", "1 step"]),
        ({"dictionary": SIGNALS[:, :9]}, [], ["9 steps", "has 12"]),
        ({"dictionary": SIGNALS.T}, [], "last axis"),
        ({"dictionary": SIGNALS * np.nan}, [], "finite"),
        ({"dictionary": SIGNALS * 0}, [], "zeros"),
        ({"dictionary": SIGNALS}, ["--rank=13"], ["13", "12 steps"]),
        ({"dictionary": SIGNALS, "dictionary-values": np.ones((39, 2))}, [], ["39 rows", "40 entries"]),
    ],
)
def test_a_table_that_does_not_fit_is_refused(arrays, more, says):
    for role, array in arrays.items():
        np.save(role, array)
    refused(*saved(S, K), *AXES, *(f"--{role}={role}.npy" for role in arrays), *more, says=says)


@pytest.mark.parametrize(
    "other", ["dictionary=b.npy", "water-fat", "temporal", "coil-images", "tune", "shot-phase", "method=gridding"]
)
def test_options_that_exclude_a_basis(other):
    refused(*scan(), *AXES, f"--{other}", says=["--basis", "--" + other.split("=")[0]], status=2)


def test_velocity_takes_no_basis():
    refused(*scan(), *AXES, "--venc=100", says="--basis", status=2, command="velocity")


def test_a_rank_with_no_dictionary_is_named():
    assert "--rank has no effect" in volute("recon", *scan(), *AXES, "--rank=2", "--device=cpu", "-o", "f.npy").stderr


@pytest.mark.parametrize("missing", range(3))
def test_water_and_fat_ask_for_what_they_lack(missing):
    needs = ["--echo-time-ms=1.2,2,2.8", "--dwell-us=4", "--tesla=3"]
    name = needs.pop(missing).split("=")[0]
    refused(*saved(ECHOES, spiral()), "--axes=echo,arm,sample", "--water-fat", *needs, says=["--water-fat", name])


def acquisitions(counter, slices=1, steps=None):
    steps = steps or range(STEPS)
    return [r for t in steps for z in range(slices) for r in readouts(1j**z * S[t], K[t], {counter: t, "slice": z})]


@pytest.mark.parametrize("counter", ["repetition", "contrast", "set"])
def test_a_counter_of_an_mrd_file_is_the_steps(counter):
    expected, halved = recon(*scan(), *AXES), recon(*scan(), *AXES, "--frames=:6")
    options = "--basis=b.npy", *PLAIN
    assert distance(recon(write(acquisitions(counter)), *options), expected) < 1e-3
    assert distance(recon("scan.h5", *options, "--frames=:6"), halved) < 1e-3
    assert distance(recon(write(acquisitions(counter, 2)), *options), np.array([expected, 1j * expected])) < 1e-3
    assert distance(recon("scan.h5", *options, "--frames=1"), 1j * expected) < 1e-3


def test_an_mrd_file_with_its_trajectory_beside_it():
    expected = recon(*scan(), *AXES)
    bare = [r for t in range(STEPS) for r in readouts(S[t], [None] * 2, {"repetition": t})]
    assert distance(recon(write(bare), "--traj=k.npy", "--basis=b.npy", *PLAIN), expected) < 1e-3


def test_the_runs_of_a_sequence_are_the_steps_of_a_twix_file():
    once = measured(written(spiral_sequence()))
    write_twix([plain(np.concatenate([once * factor for factor in (1, 3, 1)]))])
    np.save("b.npy", [[1, 1, 1], [-1, 1, -1]])
    assert distance(recon("meas.dat", "--traj=scan.seq", "--basis=b.npy"), np.array([2 * OBJECT, OBJECT])) < 0.1


def test_a_stack_in_an_mrd_file():
    options = "--size=23x15x2", "--basis=b.npy", *PLAIN
    expected = recon(*scan(np.stack([0.5 * S, S], 1)), "--axes=time,partition,arm,sample", AXES[1], *options)
    counters = [{"repetition": t, "kspace_encode_step_2": z} for t in range(STEPS) for z in range(2)]
    stack = [readouts(S[t] * (z + 1) / 2, K[t], idx) for idx in counters for t, z in [idx.values()]]
    path = write([r for part in stack for r in part], header((23, 15, 2), (230, 150, 20)))
    assert distance(recon(path, *options), expected) < 1e-3


def test_the_steps_of_an_mrd_file_are_whole():
    scan()
    refused(write(acquisitions("repetition", steps=[0, 1, 3])), "--basis=b.npy", says=["no gap", "0 to 1"])
    refused(write(acquisitions("repetition")[:-1]), "--basis=b.npy", says=["repetition 11", "alike"])


def test_an_mrd_header_gives_water_and_fat_their_times_and_field():
    np.save("hz.npy", np.zeros((15, 23)))
    given = "--axes=echo,arm,sample", "--echo-time-ms=1.2,2,2.8", "--dwell-us=4", "--tesla=1.5"
    expected = recon(*saved(ECHOES, spiral()), *given, *WATER_FAT)
    times = "".join(f"<TE>{ms + 0.04}</TE>" for ms in ECHO_MS)
    system = "<systemFieldStrength_T>1.5</systemFieldStrength_T>"
    more = f"<sequenceParameters>{times}</sequenceParameters>"
    xml = header(more=f"{more}<acquisitionSystemInformation>{system}</acquisitionSystemInformation>")
    fields = {"sample_time_us": 4, "center_sample": 10}
    path = write([r for e in range(3) for r in readouts(ECHOES[e], spiral(), {"contrast": e}, **fields)], xml)
    assert expected.shape == (2, 15, 23) and distance(recon(path, *WATER_FAT, "--tesla=1.5"), expected) < 1e-3
    assert distance(recon(path, *WATER_FAT), expected) < 0.05


def test_http_takes_a_basis_or_a_dictionary():
    np.save("d.npy", SIGNALS)
    expected = recon(*scan(), *AXES), recon(*saved(S, K), *AXES, *PLAIN, "--dictionary=d.npy", "--rank=3")
    query = "&".join(option[2:] for option in (*AXES, *PLAIN, f"--size={SIZE}"))
    files = ("data", "s.npy"), ("traj", "k.npy")
    with serving() as server:
        with_basis, with_signals = (server.upload(*files, f) for f in (("basis", "b.npy"), ("dictionary", "d.npy")))
        assert distance(server.image(f"{with_basis}/recon?{query}"), expected[0]) < 1e-3
        assert server.image(f"{with_signals}/recon?{query}&rank=2").shape == (2, 15, 23)
        assert distance(server.image(f"{with_signals}/recon?{query}&rank=3"), expected[1]) < 1e-3
