"""Frames that are solved together, their windows and parts, and the files that show them."""

import os
import subprocess

import nibabel
import numpy as np
import pytest
from mrd_files import header, readouts, write
from PIL import Image, ImageSequence
from scipy import optimize
from support import (
    DEVICES,
    SANITIZED,
    SHAPE,
    VOLUTE,
    beating_chest,
    blocks,
    distance,
    fixed,
    magnitude_distance,
    matrix,
    recon,
    refused,
    report,
    saved,
    small_movie,
    volute,
    write_cfl,
)

AXES = "--axes", "time,arm,sample"
IN_TIME = "--lambda-t=0.7", "--alpha-t=15"
judges_images = pytest.mark.skipif(SANITIZED, reason="only the plain build judges images")


def huber(z, alpha):
    size = np.maximum(abs(z), alpha)
    return np.sum(np.where(abs(z) < alpha, abs(z) ** 2, 2 * alpha * size - alpha**2)), alpha / size * z


def minimiser(samples, k, closed):
    """Of the criterion with fixed() and IN_TIME, in double precision."""
    matrices = np.stack([matrix(each, SHAPE) for each in k])

    def evaluate(x):
        f = x.view(complex).reshape(len(k), *SHAPE)
        left = (matrices @ f.reshape(len(k), -1, 1))[..., 0] - samples.reshape(len(k), -1)
        value, pull = huber(f, 10)
        j, g = (
            np.sum(abs(left) ** 2) + 0.5 * value,
            (left.conj()[:, None] @ matrices).conj().reshape(f.shape) + pull / 2,
        )
        for axis, (weight, alpha) in enumerate([(0.7, 15), (0.1, 20), (0.1, 20)]):
            step = np.roll(f, -1, axis) - f
            if axis or not closed:
                np.moveaxis(step, axis, 0)[-1] = 0
            value, pull = huber(step, alpha)
            j, g = j + weight * value, g + weight * (np.roll(pull, 1, axis) - pull)
        return j, 2 * g.ravel().view(float)

    start = np.zeros(2 * len(k) * np.prod(SHAPE))
    found = optimize.minimize(evaluate, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-14, "maxiter": 400})
    return found.x.view(complex).reshape(len(k), *SHAPE), found.fun


@pytest.mark.parametrize("closed", [False, True])
def test_the_result_minimises_the_criterion(closed):
    samples, k = small_movie(4)
    expected, least = minimiser(samples, k, closed)
    for device in DEVICES:
        options = [*fixed(iterations=120), *IN_TIME, f"--cyclic={closed}".lower()]
        assert distance(recon(*saved(samples, k), *AXES, *options, device=device), expected) < 1e-3
        assert report()["criterion"][-1] == pytest.approx(least, rel=1e-4)
        assert [report()["settings"][name] for name in ("temporal", "lambda-t", "alpha-t")] == [True, 0.7, 15]


def test_every_kind_of_time_gives_the_same_movie():
    samples, k = small_movie(6)
    options = [*fixed(iterations=20), *IN_TIME]
    expected = recon(*saved(samples, k), *AXES, *options)
    assert distance(expected, recon(*saved(samples, k), *AXES, *options, "--temporal=false")) > 0.1
    assert np.array_equal(recon(*saved(samples, k), "--axes=frame,arm,sample", *options), expected)
    continuous = saved(samples.reshape(12, -1), k.reshape(12, -1, 2))
    assert np.array_equal(recon(*continuous, "--frame-arms=2", *options), expected)
    for counter in "repetition", "phase":
        scan = write([r for t in range(6) for r in readouts(samples[t], k[t], {counter: t})])
        assert np.array_equal(recon(scan, *options), expected)
    write_cfl("d", samples.T.reshape(1, -1, 2, *[1] * 7, 6, order="F"))
    write_cfl("t", (k * [23, 15]).T.reshape(2, -1, 2, *[1] * 7, 6, order="F"))
    assert distance(recon("d", "--traj=t", "--size=23x15", *options), expected) < 1e-4


@pytest.mark.parametrize("slices_first", [False, True])
@pytest.mark.parametrize("mode", ["--temporal-window=4", "--live"])
def test_slices_stay_apart(slices_first, mode):
    samples, k = small_movie(7)
    options = [*fixed(iterations=12), *IN_TIME, mode]
    both = np.stack([samples, 1j * samples[::-1]], int(not slices_first))
    paths = np.stack([k, k[::-1]], int(not slices_first))
    names = "slice,time" if slices_first else "time,slice"
    together = recon(*saved(both, paths), f"--axes={names},arm,sample", *options).reshape(*both.shape[:2], *SHAPE)
    for i in range(2):
        alone = recon(*saved(*(np.take(a, i, int(not slices_first)) for a in (both, paths))), *AXES, *options)
        assert distance(np.take(together, i, int(not slices_first))[:5], alone[:5]) < 1e-4


def test_what_cannot_be_a_movie_is_refused():
    samples, k = small_movie(6)
    scan = saved(samples, k)
    refused(*scan, "--axes=slice,arm,sample", "--temporal", says="differ in slice, echo or set")
    refused(*scan, *AXES, "--cyclic", "--temporal-window=4", says="more frames than", status=2)
    refused(*scan, *AXES, "--live", "--tune", says="--tune", status=2)
    refused(*scan, *AXES, "--part=7/7", says="more parts than the scan's 6 frames")
    refused(*scan, *AXES, "--part=0/2", says="I/N", status=2)
    np.save("hz.npy", np.arange(6.0)[:, None, None] * np.ones(SHAPE))
    refused(*scan, *AXES, "--temporal", "--field-map=hz.npy", "--dwell-us=4", says="differ in their --field-map")
    folded = saved(samples.reshape(2, 3, 2, -1), k.reshape(2, 3, 2, -1, 2))
    refused(*folded, "--axes=frame,frame,arm,sample", "--temporal", says="2 axes of frames")


@pytest.mark.parametrize("mode", [[], ["--temporal-window=6"], ["--live"]])
def test_the_parts_together_are_the_whole(mode):
    samples, k = small_movie(11)
    coils = np.stack([samples, samples * np.exp(1j * k[..., 0])], 1)
    scan = [*saved(np.stack([coils, 2 * coils], 1), k), "--axes=time,slice,coil,arm,sample", "--iterations=5", *mode]
    scan += ["--traj-axes=time,arm,sample,component", "--as-is"]
    parts = [recon(*scan, f"--part={i}/3") for i in (1, 2, 3)]
    assert np.array_equal(np.concatenate(parts), recon(*scan))
    assert np.array_equal(recon(*scan, "--part=22/22"), parts[2][-1:])


def test_a_field_map_and_the_residual_work_in_time():
    _, k = small_movie(4, arms=5)
    hertz, times = 300 * np.indices(SHAPE)[1] / 23, np.arange(k.shape[2]) * 40e-6
    turns = np.exp(-2j * np.pi * np.outer(np.tile(times, 5), hertz))
    operators = np.stack([matrix(each, SHAPE) * turns for each in k])
    samples = (operators @ blocks().ravel()).reshape(k.shape[:3])
    np.save("hz.npy", hertz)
    scan = [*saved(samples, k), *AXES, "--temporal"]
    movie = recon(*scan, "--field-map=hz.npy", "--dwell-us=40", "--save-residual=left.npy")
    left = abs(samples - (operators @ movie.reshape(4, -1, 1)).reshape(samples.shape))
    assert np.allclose(np.load("left.npy"), left, atol=1e-3 * abs(samples).max())
    assert distance(movie[2], blocks()) < 0.05 < 0.2 < distance(recon(*scan, "--as-is")[2], blocks())


def test_a_dropped_frame_comes_from_its_neighbours():
    samples, k = small_movie(5, arms=4, moves=False)
    samples[2] = 0
    movie = recon(*saved(samples, k), *AXES, "--temporal")
    assert distance(movie[2], blocks()) < 0.2
    assert "from the frames around it" in report()["repairs"][0]["message"]
    assert not recon(*saved(0 * samples, k), *AXES, "--temporal").any()


def test_coil_images_are_solved_in_time_too():
    samples, k = small_movie(4)
    alone = recon(*saved(samples, k), *AXES, *fixed(), *IN_TIME)
    coils = np.stack([0.6 * samples, 0.8j * samples], 1)
    both = recon(*saved(coils, k), "--axes=time,coil,arm,sample", "--coil-images", *fixed(), *IN_TIME)
    assert distance(both, np.stack([0.6 * alone, 0.8j * alone], 1)) < 1e-3


@judges_images
def test_a_sparse_movie_is_far_better_together_and_says_so():
    truth = beating_chest()
    apart = magnitude_distance(recon("sim.npz"), truth)
    assert [warning["kind"] for warning in report()["warnings"]] == ["sparse-frames"]
    whole = recon("sim.npz", "--temporal")
    assert report()["warnings"] == report()["repairs"] == []
    assert magnitude_distance(whole, truth) < min(0.1, apart / 3)
    assert magnitude_distance(recon("sim.npz", "--live")[8:], truth[8:]) < 0.12
    windowed = recon("sim.npz", "--temporal-window=16")
    assert max(magnitude_distance(a, f) / magnitude_distance(b, f) for a, b, f in zip(windowed, whole, truth)) < 1.1


@judges_images
def test_repairs_and_tuning_work_in_time():
    truth = beating_chest("--frames=12", "--beats=1", "--breaths=0.3")
    clean = magnitude_distance(recon("sim.npz", "--temporal"), truth)
    assert magnitude_distance(recon("sim.npz", "--temporal", "--tune"), truth) < 1.02 * clean
    beating_chest(
        "--frames=12", "--beats=1", "--breaths=0.3", "--model=exact", "--gradient-delay=0.6,0.9", "--spikes=1"
    )
    assert magnitude_distance(recon("sim.npz", "--temporal"), truth) < 1.15 * clean
    assert {repair["kind"] for repair in report()["repairs"]} == {"gradient-delay", "spikes"}


@pytest.mark.skipif(SANITIZED, reason="sanitizers hold on to memory")
def test_memory_does_not_grow_with_the_movie():
    def peak_megabytes(frames):
        turns = np.exp(2.4j * np.arange(2 * frames)).reshape(-1, 2, 1)
        k = (turns * np.linspace(0, 0.5, 4000) * np.exp(1j * np.linspace(0, 9, 4000))).astype(np.complex64)
        words = [VOLUTE, "recon", *saved(np.exp(-30 * abs(k)) * (1 + 0j), k, "32"), *AXES, "--temporal-window=20"]
        words += ["--iterations=1", "--as-is", "--device=cpu", "-q", "-o", "out.npy"]
        with subprocess.Popen(words) as process:
            peak = 0
            while process.poll() is None:
                with open(f"/proc/{process.pid}/status") as status:
                    peak = max([peak, *(int(line.split()[1]) for line in status if line.startswith("VmHWM"))])
                os.sched_yield()
        assert process.returncode == 0
        return peak / 1024

    assert peak_megabytes(900) < peak_megabytes(300) + 12  # the trajectory alone grows by 38


def test_a_gif_plays_at_the_scans_pace_under_one_window():
    samples, k = small_movie(4, arms=5)
    samples *= np.arange(1, 5)[:, None, None]
    movie = recon(*saved(samples, k), *AXES, "--frame-time-ms=125", "--window=0:900", "-o", "m.gif", "-o", "m.nii")
    with Image.open("m.gif") as gif:
        frames = [(np.array(f.convert("L")), f.info["duration"]) for f in ImageSequence.Iterator(gif)]
        assert gif.info["loop"] == 0
    assert abs(np.stack([pixels for pixels, _ in frames]) - np.clip(abs(movie) * 255 / 900, 0, 255)).max() < 0.51
    assert [duration for _, duration in frames] == [130, 120, 130, 120]
    nifti = nibabel.load("m.nii").header
    assert (nifti["pixdim"][4], nifti.get_xyzt_units()[1]) == (0.125, "sec")


def test_slices_stand_side_by_side_in_a_gif():
    samples, k = small_movie(6, arms=5)
    volute("recon", *saved(samples.reshape(3, 2, 5, -1), k[0]), "--axes=time,slice,arm,sample", "-o", "m.gif")
    with Image.open("m.gif") as gif:
        assert (gif.n_frames, gif.size) == (3, (46, 15))


@pytest.mark.parametrize(
    "vendor, ticks, options, seconds",
    [("Siemens", 20, [], 0.1), ("GE", 20, [], 0.012), ("", 0, [], 0.012), ("", 20, ["--frames=::2"], 0.2),
     ("", 20, ["--frame-arms=2", "--frame-step=1"], 0.05), ("", 20, ["--frame-time-ms=7", "--frames=::2"], 0.014)],
)  # fmt: skip
def test_an_mrd_file_gives_the_frame_time(vendor, ticks, options, seconds):
    samples, k = small_movie(4)
    acquisitions = [r for t in range(4) for r in readouts(samples[t], k[t], {"repetition": t})]
    for i, acquisition in enumerate(acquisitions):
        acquisition.acquisition_time_stamp = 1000 + ticks * i
    more = f"<acquisitionSystemInformation><systemVendor>{vendor}</systemVendor></acquisitionSystemInformation>"
    more += "<sequenceParameters><TR>6</TR></sequenceParameters>"
    recon(write(acquisitions, header(more=more)), "--method=gridding", *options, "-o", "m.nii")
    assert nibabel.load("m.nii").header["pixdim"][4] == pytest.approx(seconds)
