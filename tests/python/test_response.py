"""A gradient response goes in as an array, and the corrected trajectory comes back."""

import numpy as np
import pytest

import volute

ONE_STEP_LATE = np.tile([0.0, 1, 0, 0, 0], (3, 1))


def test_the_trajectory_comes_back_as_it_was_corrected(simulate):
    samples, traj = simulate()
    given = {"size": 48, "girf": ONE_STEP_LATE, "dwell_us": 10, "as_is": True, "iterations": 2}
    _, used = volute.reconstruct(samples, traj, returns=["trajectory"], **given)
    assert used.dtype == np.float32 and np.allclose(used[:, 1:], traj[:, :-1], atol=1e-4)
    with volute.Plan(traj, **given) as plan:
        plan.reconstruct(samples, orientation=(0, 1, 0, 0, 0, 1), position=(0, 0, 40), tesla=0.55)
        plan.solve(gradient_delay=(1, 1))
        assert np.allclose(plan.trajectory()[:, 2:], traj[:, :-2], atol=1e-4)
        assert plan.reconstruct(samples, girf="auto").shape == (48, 48)
        with pytest.raises(volute.Error, match="at 0 Hz"):
            plan.reconstruct(samples, girf=2 * ONE_STEP_LATE)
