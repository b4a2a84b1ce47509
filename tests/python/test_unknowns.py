"""Several images from one scan have the shape and the values that the command gives."""

import numpy as np

import volute

SIGNALS = np.exp(-np.outer([0.1, 0.2, 0.5, 1], np.arange(6)))
BASIS = np.linalg.svd(SIGNALS)[2][:2]


def assert_same(image, expected, shape):
    assert image.shape == expected.shape == shape
    assert np.linalg.norm(image - expected) < 1e-3 * np.linalg.norm(expected)


def test_a_basis_and_a_dictionary(simulate, command):
    samples, traj = simulate()
    with volute.Plan(traj, size=48, iterations=5) as plan:
        image = plan.reconstruct(samples, basis=BASIS)
        assert_same(image, command(samples, traj, "--size 48 --iterations 5", basis=BASIS), (2, 48, 48))
        assert plan.solve(start=image).shape == (2, 48, 48)
        assert plan.reconstruct(np.stack([samples] * 3), basis=BASIS, axes="slice,arm,sample").shape == (3, 2, 48, 48)
        image = plan.reconstruct(samples, dictionary=SIGNALS, dictionary_values=np.arange(4), rank=3)
        assert_same(image, command(samples, traj, "--size 48 --iterations 5 --rank 3", dictionary=SIGNALS), (3, 48, 48))
        assert plan.reconstruct(samples).shape == (48, 48)


def test_water_and_fat(simulate, command):
    samples, traj = simulate()
    echoes, axes = np.stack([samples] * 3), "echo,arm,sample"
    image = volute.reconstruct(
        echoes, traj, size=48, axes=axes, water_fat=True, echo_time_ms=(1.2, 2, 2.8), dwell_us=4, tesla=3
    )
    flags = f"--size 48 --axes {axes} --water-fat --echo-time-ms 1.2,2,2.8 --dwell-us 4 --tesla 3"
    assert_same(image, command(echoes, traj, flags), (2, 48, 48))


def test_shots(simulate, command):
    samples, traj = simulate("--coils", 4)
    image = volute.reconstruct(samples, traj, size=48, shot_phase=True)
    assert_same(image, command(samples, traj, "--size 48 --shot-phase"), (48, 48))
