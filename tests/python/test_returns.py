"""Parameter maps, frames and the fat fraction."""

import numpy as np
import pytest

import volute

TIMES = np.linspace(1, 9, 400)
DICTIONARY = 1 - 2 * np.exp(-np.arange(10) / TIMES[:, None])
OPTIONS = {"size": 48, "iterations": 6, "dictionary": DICTIONARY, "dictionary_values": TIMES[:, None], "rank": 3}


@pytest.mark.parametrize("slices", [(), (2,)])
def test_one_tissue_is_matched_and_expanded(simulate, slices):
    samples, traj = simulate()
    steps = np.broadcast_to(DICTIONARY[150, :, None, None] * samples, (*slices, 10, *samples.shape))
    axes, stages = "slice," * len(slices) + "time,arm,sample", set()
    wanted = {"returns": ["parameters", "frames"], "progress": lambda p: stages.add(p.stage)}
    images, maps, frames = volute.reconstruct(steps, traj, axes=axes, **wanted, **OPTIONS)
    assert (images.shape, maps.shape, frames.shape) == tuple((*slices, n, 48, 48) for n in (3, 2, 10))
    times, density = np.moveaxis(maps, -3, 0)
    bright = density > 0.3 * density.max()
    assert abs(np.median(times[bright]) - TIMES[150]) < 0.1
    assert np.allclose(abs(frames[..., 0, :, :][bright]), density[bright], rtol=0.1)
    assert {"dictionary", "matching"} <= stages


def test_matching_can_be_cancelled(simulate):
    samples, traj = simulate()
    wanted = {"returns": ["parameters"], "progress": lambda p: p.stage != "matching"}
    with pytest.raises(volute.Error, match="cancelled"):
        volute.reconstruct(DICTIONARY[0, :, None, None] * samples, traj, axes="time,arm,sample", **wanted, **OPTIONS)


def test_the_fat_fraction_is_the_share_of_fat(simulate):
    samples, traj = simulate()
    options = {"size": 48, "axes": "echo,arm,sample", "tesla": 3, "dwell_us": 4, "echo_time_ms": (1.2, 2, 2.8)}
    images, fraction = volute.reconstruct([samples] * 3, traj, water_fat=True, returns=["fat_fraction"], **options)
    assert np.allclose(fraction, abs(images[1]) / np.maximum(abs(images).sum(0), 1e-30), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "needs"), [("parameters", "dictionary"), ("frames", "basis"), ("fat_fraction", "water")]
)
def test_what_a_scan_cannot_give_is_refused(simulate, name, needs):
    with pytest.raises(volute.Error, match=needs):
        volute.reconstruct(*simulate(), size=48, returns=[name])
