from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from test_reconstruct import assert_same

import volute


def test_reuse_gives_what_a_new_plan_gives(simulate):
    one, traj = simulate()
    coils, _ = simulate("--coils", 3)
    calls = [(one, {}), (coils, dict(axes="coil,arm,sample")), (one, dict(size=40, lambda1=2)), (5j * one, {})]
    given = traj.copy()
    with volute.Plan(given, size=48) as plan:
        given[:] = 0
        images = [plan.reconstruct(samples, **options) for samples, options in calls]
    for image, (samples, options) in zip(images, calls):
        assert_same(image, volute.reconstruct(samples, traj, **{"size": 48, **options}))


def test_solving_again(simulate):
    samples, traj = simulate()
    plan = volute.Plan(traj, size=48, device="cpu", tolerance=0)
    plan.reconstruct(samples, iterations=20)
    image = plan.solve(lambda1=3)
    (cold,) = plan.results
    assert (cold.device.id, cold.lambda1, cold.iterations, len(cold.criterion)) == ("cpu", 3, 20, 20)
    assert_same(image, volute.reconstruct(samples, traj, size=48, device="cpu", tolerance=0, iterations=20, lambda1=3))

    start = image.copy()
    plan.solve(start=start, lambda1=3, iterations=1)
    assert plan.results[0].criterion[0] <= 1.0001 * cold.criterion[-1] < cold.criterion[0]
    assert np.array_equal(start, image)


def test_misuse_is_refused_and_does_no_harm(simulate):
    samples, traj = simulate()
    with volute.Plan(traj, size=48) as plan:
        image = plan.reconstruct(samples)
        for call, message in [
            (lambda: plan.solve(start=image[1:]), "start has the shape"),
            (lambda: plan.solve(size=32), "size cannot change"),
            (lambda: plan.reconstruct(samples, device="cpu"), "device cannot change"),
            (lambda: plan.reconstruct(samples[:, 1:]), "299"),
            (plan.solve, "nothing to solve"),
        ]:
            with pytest.raises(volute.Error, match=message):
                call()
        assert_same(plan.reconstruct(samples), image)
    with pytest.raises(volute.Error, match="closed"):
        plan.reconstruct(samples)


def test_threads_may_share_a_plan(simulate):
    samples, traj = simulate()
    scans = [np.roll(samples, shift, axis=0) for shift in range(4)]
    with volute.Plan(traj, size=48) as plan, ThreadPoolExecutor(4) as pool:
        for scan, image in zip(scans, list(pool.map(plan.reconstruct, scans))):
            assert_same(image, plan.reconstruct(scan))


def test_repairs_are_listed_and_logged(simulate, caplog):
    samples, traj = simulate("--trajectory=radial", "--arms=40", "--samples=96", "--spikes=2", "--gradient-delay=1,1")
    with volute.Plan(traj, size=48) as plan, caplog.at_level("INFO", "volute"):
        image = plan.reconstruct(samples)
        spikes, delay = plan.results[0].findings
        assert (spikes.kind, spikes.count, delay.kind) == ("spikes", 2, "gradient-delay")
        assert spikes.message in caplog.text
        assert 0.1 < plan.results[0].residual < 3
        clean, _ = simulate("--trajectory=radial", "--arms=40", "--samples=96")
        assert np.linalg.norm(plan.residual()) == pytest.approx(10**-1.5 * np.linalg.norm(clean), rel=0.3)
        assert np.allclose(plan.solve(gradient_delay=delay.values), image, atol=1e-3 * abs(image).max())
        plan.solve(as_is=True)
        assert all(finding.is_warning for finding in plan.results[0].findings)


def test_the_option_samples_is_the_keyword_sample_range(simulate):
    samples, traj = simulate()
    cut = volute.reconstruct(samples[:, 3:], traj[:, 3:], size=48)
    assert_same(volute.reconstruct(samples, traj, size=48, sample_range=np.s_[3:]), cut)
