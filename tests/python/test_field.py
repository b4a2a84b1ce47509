"""Off-resonance: maps with gaps, the field that is found, and the field that comes back."""

import numpy as np
import pytest

import volute

RAMP = np.add.outer(np.arange(48.0), np.arange(48.0))
HOLE = np.hypot(*(np.indices((48, 48)) - 20)) < 5


@pytest.mark.parametrize("masked", [np.where(HOLE, np.nan, RAMP), np.ma.array(RAMP * ~HOLE, mask=HOLE)])
def test_a_masked_map_comes_back_filled(simulate, masked):
    samples, traj = simulate()
    with volute.Plan(traj, size=48, field_map=masked, dwell_us=10, iterations=2) as plan:
        plan.reconstruct(samples)
        assert plan.field().dtype == np.float32 and np.allclose(plan.field(), RAMP, atol=0.5)
        plan.solve(field_offset_hz=7)
        assert np.allclose(plan.field(), RAMP + 7, atol=0.5)
        with pytest.raises(volute.Error, match="every pixel is NaN"):
            plan.reconstruct(samples, field_map=RAMP * np.nan)


def test_auto_gives_what_the_command_gives(simulate, command):
    samples, traj = simulate()
    image = volute.reconstruct(samples, traj, size=48, field_map="auto", force_repairs="found-field")
    expected = command(samples, traj, "--size 48 --field-map auto --force-repairs found-field")
    assert np.linalg.norm(image - expected) < 1e-3 * np.linalg.norm(expected)
    with pytest.raises(volute.Error, match="cannot read hz.npy"):
        volute.reconstruct(samples, traj, size=48, field_map="hz.npy")


def test_two_echoes_give_the_field_of_each_frame(simulate):
    samples, traj = simulate()
    times = np.add.outer([0, 3e-3], 1e-5 * np.arange(300))[:, None]
    echoes = samples.squeeze() * np.exp(-2j * np.pi * 60 * times)
    timing = {"axes": ("echo", "arm", "sample"), "dwell_us": 10, "echo_time_ms": (0, 3)}
    _, field = volute.reconstruct(
        echoes, traj, size=48, field_map="auto", force_repairs="found-field", returns=["field"], **timing
    )
    assert field.shape == (2, 48, 48) and np.allclose(field, 60, atol=3)


def test_concomitant_fields_are_corrected_as_by_the_command(simulate, command):
    samples, traj = simulate()
    known = {"size": 48, "tesla": 0.55, "dwell_us": 4, "fov": 240, "orientation": "coronal", "position": (0, 20, 90)}
    image = volute.reconstruct(samples, traj, concomitant=True, **known)
    options = "--size 48 --tesla 0.55 --dwell-us 4 --fov 240 --orientation coronal --position 0,20,90 --concomitant"
    expected = command(samples, traj, options)
    plain = volute.reconstruct(samples, traj, **known)
    assert np.linalg.norm(image - expected) < 1e-3 * np.linalg.norm(expected) < np.linalg.norm(image - plain)
