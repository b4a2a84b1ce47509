import numpy as np
import pytest

import volute

AXES = "time,coil,arm,sample"


def distance(image, expected):
    return np.linalg.norm(np.asarray(image) - expected) / np.linalg.norm(expected)


def test_each_image_is_ready_two_frames_later(simulate):
    samples, traj = simulate("--frames", 6, "--rotate")
    with volute.LiveMovie(size=48) as movie:
        ready = [movie.add(*frame) for frame in zip(samples, traj)]
        assert not np.isnan(movie.results[0].lambda_t)
        ready.append(movie.finish())
        with pytest.raises(volute.Error, match="closed"):
            movie.add(samples[0], traj[0])
    assert list(map(len, ready)) == [0, 0, 1, 1, 1, 1, 2] and movie.geometry.size == (48, 48)
    assert distance(sum(ready, []), volute.reconstruct(samples, traj, size=48, axes=AXES, live=True)) < 0.02


def test_the_arms_go_on_turning(simulate):
    samples, traj = simulate()
    turned = (traj[0] @ [1, 1j]) * np.exp(1j * np.radians(67) * np.arange(12))[:, None]
    with volute.LiveMovie(traj[0], size=48, arm_angle=67, method="gridding", region=np.s_[:8, :]) as movie:
        images = movie.add(samples) + movie.add(samples)
    expected = volute.reconstruct(samples, turned[6:], size=48, method="gridding")[:8]
    assert len(images) == 2 and distance(abs(images[1]), abs(expected)) < 1e-3


def test_a_bad_frame_leaves_the_movie_going(simulate):
    samples, traj = simulate()
    with volute.LiveMovie(traj, size=48, temporal=False, iterations=3) as movie:
        (first,) = movie.add(samples)
        for bad, more in [
            (samples[:, :-1], {}),
            (samples * np.nan, {}),
            (samples, {"size": 40}),
            (samples, {"lambda1": 1}),
        ]:
            with pytest.raises(volute.Error):
                movie.add(bad, **more)
        assert distance(movie.add(samples)[0], first) < 0.01


def test_progress_can_end_the_movie(simulate):
    samples, traj = simulate()
    with volute.LiveMovie(traj, size=48, temporal=False, progress=lambda _: False) as movie:
        for message in ("cancelled", "closed"):
            with pytest.raises(volute.Error, match=message):
                movie.add(samples)
