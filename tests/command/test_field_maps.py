"""Field maps as users have them, the times of several echoes, and --save-field."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest
from mrd_files import header, readouts, write
from support import SHAPE, blocks, distance, fixed, matrix, recon, refused, report, saved, simulate, small_scan, spiral

S, K = small_scan()
Y, X = np.indices(SHAPE)
RAMP = 3.0 * (X - 11) - 2.0 * (Y - 7)
QUICK = "--dwell-us=10", *fixed(iterations=1)
TURN = np.array([[0.36, 0.48, -0.8], [-0.8, 0.6, 0], [0.48, 0.64, 0.6]])  # rows: read, phase and slice
SLOPE = np.array([0.2, -0.1, 0.3])  # Hz for each millimetre toward the left, posterior and superior


def nifti(path, values, affine=None, order="<", slope=0):
    """`values` has the axes (x, y, z). With a slope they are stored as integers."""
    head = bytearray(352)
    struct.pack_into(order + "i", head, 0, 348)
    struct.pack_into(order + "8h", head, 40, values.ndim, *values.shape, *[1] * (7 - values.ndim))
    struct.pack_into(order + "h", head, 70, 4 if slope else 16)
    struct.pack_into(order + "2f", head, 108, 352, slope)
    if affine is not None:
        struct.pack_into(order + "h", head, 254, 1)
        struct.pack_into(order + "12f", head, 280, *np.ravel(affine))
    head[344:348] = b"n+1\0"
    stored = np.rint(values / slope).astype(order + "i2") if slope else values.astype(order + "f4")
    content = bytes(head) + stored.tobytes("F")
    Path(path).write_bytes(gzip.compress(content) if path.endswith(".gz") else content)
    return path


def used(scan, field_map, *more):
    """The field that a run corrects."""
    if not isinstance(field_map, str):
        np.save("hz.npy", field_map)
        field_map = "hz.npy"
    recon(*scan, "--field-map", field_map, "--save-field=used.npy", *QUICK, *more)
    return np.load("used.npy")


def test_gaps_are_filled_from_the_pixels_around_them():
    scan, hole = saved(S, K), np.hypot(X - 9, Y - 7) < 4
    assert np.allclose(used(scan, np.where(hole, np.nan, RAMP)), RAMP, atol=0.5)
    island = used(scan, np.where(hole, RAMP, np.nan))
    assert np.array_equal(island[hole], RAMP[hole]) and abs(np.diff(island)).max() < 4
    assert RAMP[hole].min() <= island.min() and island.max() <= RAMP[hole].max()
    np.save("masked.npy", np.where(hole, 30.0, np.nan))
    np.save("whole.npy", np.full(SHAPE, 30.0))
    assert distance(*(recon(*scan, *QUICK, f"--r2star={name}.npy") for name in ("masked", "whole"))) < 1e-5
    for value, says in (np.nan, "every pixel is NaN"), (np.inf, "finite"):
        np.save("hz.npy", np.full(SHAPE, value))
        refused(*scan, "--field-map=hz.npy", *QUICK, says=says)


def test_a_coarse_masked_map_is_filled_and_then_interpolated():
    ramp = np.add.outer(np.arange(24.0), 2 * np.arange(24.0))
    coarse = ramp[::2, ::2].copy()
    coarse[5:7, 5:7] = np.nan
    assert np.allclose(used(saved(S, K, "24"), coarse)[:-1, :-1], ramp[:-1, :-1], atol=0.1)


def test_each_slice_gets_its_own_map():
    maps = np.stack([RAMP, -RAMP, np.full(SHAPE, np.nan)])
    expected = np.nan_to_num(maps)
    scan = saved(np.tile(S, (2, 3, 1, 1)), K)
    assert np.array_equal(used(scan, maps, "--axes=time,slice,arm,sample"), np.tile(expected, (2, 1, 1)))
    assert np.array_equal(used(scan, maps[:2], "--axes=slice,time,arm,sample", "--temporal"), expected[:2].repeat(3, 0))
    np.save("hz.npy", np.tile(RAMP, (4, 1, 1)))
    refused(*scan, "--axes=time,slice,arm,sample", "--field-map=hz.npy", *QUICK, says=["4 images", "slice"])
    frames = [readouts(S, K, {"slice": z, "repetition": t}, position=(0, 0, z * z)) for t in (0, 1) for z in range(3)]
    assert np.array_equal(used([write(sum(frames, []))], maps), np.tile(expected, (2, 1, 1)))


def test_a_map_lies_as_the_cropped_image_does():
    scan = [write(readouts(S, K), header(recon=((12, 15, 1), (120, 150, 5))))]
    assert np.allclose(used(scan, RAMP[:, 5:17])[:, 5:17], RAMP[:, 5:17])


def test_nifti_without_a_place_covers_the_same_view():
    scan, values = saved(S, K), RAMP.T[..., None]
    assert np.array_equal(used(scan, nifti("hz.nii.gz", values)), RAMP)
    assert np.array_equal(used(scan, nifti("hz.nii", values, order=">", slope=0.25)), RAMP)
    assert np.array_equal(used(scan, nifti("fine.nii", values.repeat(3, 0).repeat(3, 1))), RAMP)
    Path("hz.json").write_text('{"EchoTime1": 0.004, "Units": "rad\\/s"}')
    assert np.allclose(used(scan, "hz.nii.gz"), RAMP / (2 * np.pi))
    Path("hz.json").write_text('{"Units": "rad"}')
    refused(*scan, "--field-map=hz.nii", *QUICK, says=["'rad'", "Hz, rad/s or T"])
    for name in "hz.nii", "hz.nii.gz":
        Path("cut" + name).write_bytes(Path(name).read_bytes()[:-40])
        refused(*scan, "--field-map=cut" + name, *QUICK, says="damaged")


def oblique_scan(offsets):
    """Returns the scan's arguments, and the field in each of its slices."""
    centres = np.array([5, -8, 12]) + np.outer(offsets, TURN[2])
    turned = dict(zip(("read_dir", "phase_dir", "slice_dir"), map(tuple, TURN)))
    slices = [readouts(S, K, {"slice": z}, position=tuple(at), **turned) for z, at in enumerate(centres)]
    in_plane = 10 * (X[..., None] - 11) * TURN[0] + 10 * (Y[..., None] - 7) * TURN[1]
    return [write(sum(slices, []))], (centres[:, None, None] + in_plane) @ SLOPE


def scanner_map(planes=21):
    """The field on voxels of 16 x 20 x 15 mm around the isocentre, with its first two axes swapped."""
    steps = np.array([[0, -20, 0], [16, 0, 0], [0, 0, 15]])
    shape = np.array([23, 19, planes])
    affine = np.column_stack([steps, -steps @ (shape // 2)])
    right_anterior_superior = np.moveaxis(np.indices(shape), 0, -1) @ steps.T + affine[:, 3]
    return nifti("b0.nii.gz", right_anterior_superior * [-1, -1, 1] @ SLOPE, affine)


def test_oblique_slices_are_cut_from_a_map_in_the_scanner():
    scan, expected = oblique_scan([-20, 0, 20])
    assert np.allclose(used(scan, scanner_map()), expected, atol=1e-3)
    assert np.allclose(used(scan, scanner_map(), "--shift=2,0")[..., :-2], expected[..., 2:], atol=1e-3)


def test_a_map_that_misses_a_slice_is_named():
    scan, _ = oblique_scan([0, 230])
    used(scan, scanner_map())
    assert any("of slice 1" in warning["message"] for warning in report()["warnings"])
    scan, _ = oblique_scan([0, 900])
    refused(*scan, "--field-map", scanner_map(), *QUICK, says="does not cover slice 1")


@pytest.mark.parametrize("ending", ["npy", "npz", "mat", "cfl", "nii", "nii.gz"])
def test_a_saved_field_can_be_given_back(ending):
    scan, expected = oblique_scan([-20, 0, 20])
    more = "--field-offset-hz=5", "--region=2:9,1:6"
    recon(*scan, "--field-map", scanner_map(), *QUICK, *more, f"--save-field=saved.{ending}")
    assert np.allclose(used(scan, f"saved.{ending}"), expected + 5, atol=1e-2)

    shape = simulate("--size=12x12x4")["image"].shape
    volume = np.arange(np.prod(shape)).reshape(shape) / 10
    used(["sim.npz"], volume, f"--save-field=saved.{ending}")
    assert np.allclose(used(["sim.npz"], f"saved.{ending}"), volume)


def two_echoes(hertz):
    k = spiral(9, 90)
    clocks = (np.tile(first + 1e-4 * np.arange(90), 9) for first in (1e-3, 4e-3))
    sums = [matrix(k, SHAPE) * np.exp(-2j * np.pi * np.outer(t, hertz)) @ blocks().ravel() for t in clocks]
    return np.reshape(sums, (2, 9, 90)).astype(np.complex64), k


def test_each_echo_has_its_own_time():
    samples, k = two_echoes(RAMP)
    scan = *saved(samples, k), "--axes=echo,arm,sample", "--dwell-us=100"
    np.save("hz.npy", RAMP)
    first, second = recon(*scan, "--field-map=hz.npy", "--echo-time-ms=1,4", "--samples=1:")
    assert distance(second, first) < 0.02 and report()["settings"]["echo-time-ms"] == "1,4"
    first, second = recon(*scan, "--field-map=hz.npy", "--echo-time-ms=1")
    assert distance(second, first) > 0.15 and report()["settings"]["echo-time-ms"] == 1
    refused(*scan, "--echo-time-ms=1,4,7", says=["3 times", "2 echoes"])
    refused(*scan, "--echo-time-ms=1,", says="commas", status=2)
    refused(*saved(samples[0], k), "--echo-time-ms=1,4", says=["2 times", "1 echo", "--axes"])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_field_comes_from_the_echoes_if_their_times_are_known(sign):
    hertz, inside = sign * (RAMP + 25), blocks() != 0
    samples, k = two_echoes(hertz)
    find = "--field-map=auto", "--force-repairs=found-field", "--save-field=found.npy"
    arrays = *saved(samples, k), "--axes=echo,arm,sample", "--dwell-us=100"
    acquisitions = sum((readouts(samples[e], k, {"contrast": e}, sample_time_us=100) for e in (0, 1)), [])
    write(acquisitions, header(more="<sequenceParameters><TE>1</TE><TE>4</TE></sequenceParameters>"))
    write(acquisitions, path="untimed.h5")
    for scan in [*arrays, "--echo-time-ms=1,4"], ["scan.h5"], ["untimed.h5", "--echo-time-ms=1,4"]:
        recon(*scan, *find)
        found = np.load("found.npy")
        assert np.array_equal(found[0], found[1]) and distance(found[0][inside], hertz[inside]) < 0.2
        assert "from the echoes" in str(report()["repairs"])
    recon(*arrays, *find)
    assert "by focusing" in str(report()["repairs"])
    refused("untimed.h5", "--echo-time-ms=1,4,7", says=["3 times", "2 echoes"])


@pytest.mark.parametrize("method", ["huber", "gridding"])
def test_finding_the_field_needs_a_dwell_only_to_state_it(method):
    scan = *saved(S, K), "--field-map=auto", "--force-repairs=found-field", f"--method={method}"
    timed = recon(*scan, "--dwell-us=10", "--field-accuracy=0.001")
    assert "no effect" not in str(report()["warnings"]) and report()["settings"]["field-map"] == "auto"
    assert distance(recon(*scan, "--field-accuracy=0.001", "--flip-field-map"), timed) < 0.01
    assert "--flip-field-map has no effect with --field-map auto" in str(report()["warnings"])
    refused(*scan, "--save-field=hz.npy", says="--dwell-us")
