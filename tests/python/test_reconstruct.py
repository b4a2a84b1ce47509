import importlib.metadata
import pickle

import numpy as np
import pytest
from conftest import run_volute

import volute


def assert_same(image, expected):
    assert isinstance(expected, np.ndarray), expected
    assert (image.dtype, image.shape) == (np.complex64, expected.shape)
    assert np.linalg.norm(image - expected) < 1e-5 * np.linalg.norm(expected)


def test_version_is_the_commands():
    assert run_volute("--version").stdout.split()[1] == volute.__version__ == importlib.metadata.version("volute")


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--size 48", dict(size=48, lambda1=None)),
        ("--size 48x40 --method gridding", dict(size=(40, 48), method="gridding")),
        ("--size 48 --lambda1 0.25 --iterations 7", dict(size=np.int64(48), lambda1=np.float32(0.25), iterations=7)),
        ("--size 48 --arms 1::2 --traj-order yx", dict(size="48", arms=slice(1, None, 2), traj_order="yx")),
        ("--size 48 --tune", dict(size=48, tune=True)),
        ("--size 48 --coil-images", dict(size=48, coil_images=True)),
    ],
)
def test_keywords_are_the_commands_options(simulate, command, flags, keywords):
    samples, traj = simulate()
    assert_same(volute.reconstruct(samples, traj, **keywords), command(samples, traj, flags))


@pytest.mark.parametrize("coil_images", [False, True])
@pytest.mark.parametrize("frames", [1, 9])
def test_coils_and_frames(simulate, command, frames, coil_images):
    samples, traj = simulate("--coils", 3, "--frames", frames)
    axes = ("frame", "coil", "arm", "sample")[-samples.ndim :]
    if frames > 1:  # the strongest frame is not among those tried for calibration
        samples = samples * np.float32([1, 2, 9, 1, 3, 5, 1, 2, 1])[:, None, None, None]
    image = volute.reconstruct(samples, traj, size=48, axes=axes, coil_images=coil_images)
    assert image.shape == (frames,) * (frames > 1) + (3,) * coil_images + (48, 48)
    assert_same(image, command(samples, traj, f"--size 48 --axes {','.join(axes)}" + " --coil-images" * coil_images))


def test_frames_shared_between_devices(simulate):
    samples, traj = simulate("--coils", 2, "--frames", 4)
    options = dict(size=48, axes="frame,coil,arm,sample", threads=1)
    shared = volute.reconstruct(samples, traj, device=["cpu", "cpu"], **options)
    assert_same(shared, volute.reconstruct(samples, traj, device="cpu", **options))


@pytest.mark.parametrize("role", ["maps", "noise", "field_map", "r2star", "weights"])
def test_arrays_as_keywords(simulate, command, role):
    samples, traj = simulate("--coils", 3)
    random = np.random.default_rng(0)
    array = {
        "maps": np.exp(1j * random.random((3, 48, 48))),
        "noise": (random.normal(size=(3, 500)) + 1j * random.normal(size=(3, 500))) * [[0.01], [0.02], [0.04]],
        "field_map": 80 * random.random((48, 48)),
        "r2star": 80 * random.random((48, 48)),
        "weights": random.random((6, 300)),
    }[role]
    method = "gridding" if role == "weights" else "huber"
    options = dict(size=48, axes="coil,arm,sample", dwell_us=10, method=method)
    image = volute.reconstruct(samples, traj, **options, **{role: array})
    flags = f"--size 48 --axes coil,arm,sample --dwell-us 10 --method {method}"
    assert_same(image, command(samples, traj, flags, **{role: array}))
    assert np.linalg.norm(image - volute.reconstruct(samples, traj, **options)) > 1e-3 * np.linalg.norm(image)


@pytest.mark.parametrize(
    "lay_out",
    [
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
        lambda a: a.astype(a.dtype.newbyteorder()),
        lambda a: a.tolist(),
    ],
    ids=["fortran", "strided", "reversed", "swapped", "lists"],
)
def test_memory_layout_does_not_matter(simulate, command, lay_out):
    samples, traj = simulate()
    assert_same(volute.reconstruct(lay_out(samples), lay_out(traj), size=48), command(samples, traj, "--size 48"))


def test_axes_and_units_are_read_as_the_command_reads_them(simulate, command):
    samples, traj = simulate()
    samples, traj = samples.T, 2 * np.pi * (traj[..., 0] + 1j * traj[..., 1]).T
    assert_same(volute.reconstruct(samples, traj, size=48), command(samples, traj, "--size 48"))


def test_error_has_the_librarys_message(simulate, command):
    samples, traj = simulate()
    with pytest.raises(volute.Error, match="lambda1 is '-1'") as caught:
        volute.reconstruct(samples, traj, size=48, lambda1=-1)
    assert f"--{caught.value}" in command(samples, traj, "--size 48 --lambda1 -1")


def test_ambiguity_names_the_keyword_that_settles_it(simulate):
    samples, traj = simulate()
    with pytest.raises(volute.Error) as caught:
        volute.reconstruct(samples, 1000 * traj, size=48)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.status) == (str(caught.value), 3)
    assert error.option in ("traj_units", "fov")


@pytest.mark.parametrize(
    ("spoil", "keywords", "message"),
    [
        (np.copy, dict(lamda1=1), "unknown option lamda1; did you mean lambda1"),
        (np.copy, dict(device="abacus"), "abacus"),
        (np.copy, dict(maps="maps.npy"), "cannot read maps.npy"),
        (lambda a: a[:, :-1], {}, "299"),
        (lambda a: a[:0], {}, "samples"),
        (lambda a: a * np.nan, {}, "finite|NaN"),
        (lambda a: a.astype(object), {}, "samples holds object"),
        (lambda a: a.reshape(a.shape + (1,) * 15), {}, "17 axes"),
    ],
)
def test_bad_input(simulate, spoil, keywords, message):
    samples, traj = simulate()
    with pytest.raises(volute.Error, match=message):
        volute.reconstruct(spoil(samples), traj, size=48, **keywords)


def test_devices_are_the_commands():
    listing, found = run_volute("devices").stdout, volute.devices()
    assert (found[0].id, found[0].kind) == ("cpu", "native")
    assert all(device.id in listing and device.name in listing for device in found)


def test_a_movie_and_its_parts_are_the_commands(simulate, command):
    samples, traj = simulate("--frames", 5, "--rotate", "--coils", 2)
    options = {"size": 48, "axes": "time,coil,arm,sample", "temporal_window": 4}
    with volute.Plan(traj, **options) as plan:
        movie = plan.reconstruct(samples)
        assert plan.results[0].lambda_t > 0
        assert np.array_equal(plan.reconstruct(samples, part=(2, 2)), movie[2:])
    assert np.array_equal(movie, command(samples, traj, "--size 48 --axes time,coil,arm,sample --temporal-window 4"))


def test_velocity_is_the_phase_between_encodings():
    reference = np.full((2, 3, 4), 1 + 1j)
    reference[:, 0, 0] = 0.001
    expected = np.linspace(-140, 140, 24).reshape(2, 3, 4)
    speeds = volute.velocity(reference, reference * np.exp(1j * np.pi * expected / 150), venc=150)
    expected[:, 0, 0] = 0
    assert np.allclose(speeds, expected, atol=1e-3)
    with pytest.raises(volute.Error, match="complex images"):
        volute.velocity(abs(reference), abs(reference), 150)
