"""Concomitant fields, against a direct sum over the pixels."""

import json

import numpy as np
import pytest
from mrd_files import header, readouts, write
from serving import serving
from support import (
    DEVICES,
    SHAPE,
    blocks,
    distance,
    fixed,
    magnitude_distance,
    recon,
    refused,
    report,
    saved,
    simulate,
    small_movie,
    spiral,
)
from test_stream import client

GAMMA, DWELL, VOXEL_MM = 42.577478e6, 4e-6, 10
OBLIQUE = np.array([[2, 1, 2], [-2, 2, 1], [-1, -2, 2]]) / 3
SAGITTAL = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
CENTRE = 30, -50, 60
RAMP = np.add.outer(np.linspace(-900, 900, SHAPE[0]), np.linspace(0, 700, SHAPE[1]))


def offsets(shape):
    """Each pixel's x, y and z from the centre."""
    along = [axis.ravel() - n // 2 for axis, n in zip(np.indices(shape), shape)][::-1]
    return np.pad(np.stack(along, -1), [(0, 0), (0, 3 - len(shape))])


def cycles(k, pixels, axes, centre, tesla, voxel_mm=VOXEL_MM):
    """The phase for each sample and pixel, from the field at right angles to the bore."""
    steps = np.diff(k.astype(float), axis=-2, prepend=k[..., :1, :]) / (1e-3 * np.asarray(voxel_mm))
    gx, gy, gz = np.moveaxis(steps @ axes[: k.shape[-1]] / (GAMMA * DWELL), -1, 0)[..., None]
    x, y, z = 1e-3 * (centre + (pixels * voxel_mm) @ axes).T
    hertz = GAMMA * ((gx * z - gz * x / 2) ** 2 + (gy * z - gz * y / 2) ** 2) / (2 * tesla)
    return np.cumsum(hertz, -2) * DWELL


def model(k, shape, tesla, axes=OBLIQUE, centre=CENTRE, hertz=0.0, shift=(0, 0, 0), voxel_mm=VOXEL_MM):
    pixels = offsets(shape) + shift
    turns = cycles(k, pixels, axes, centre, tesla, voxel_mm) + k @ pixels.T[: k.shape[-1]]
    turns += DWELL * np.arange(k.shape[-2])[:, None] * np.ravel(hertz)
    return np.exp(-2j * np.pi * turns).reshape(-1, len(pixels)) / np.sqrt(len(pixels))


def scan_of(h, image, k):
    return (h @ image.ravel()).reshape(k.shape[:-1]).astype(np.complex64)


def place(tesla, axes=OBLIQUE, centre=CENTRE, fov=VOXEL_MM * SHAPE[1]):
    orientation, position = (",".join(map(str, np.ravel(values))) for values in (axes[:2], centre))
    return [
        f"--tesla={tesla}",
        "--dwell-us=4",
        f"--fov={fov}",
        f"--orientation={orientation}",
        f"--position={position}",
    ]


def ridge(h, samples, shape):
    """The minimiser under the options RIDGE."""
    return np.linalg.solve(h.conj().T @ h + 0.5 * np.eye(h.shape[1]), h.conj().T @ samples.ravel()).reshape(shape)


RIDGE = [*fixed(lambda1=0, alpha0=1e9), "--field-accuracy=0.0001", "--concomitant"]


def kinds():
    return [finding["kind"] for finding in report()["warnings"] + report()["repairs"]]


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("case", ["oblique", "axial", "map", "shift", "delay"])
def test_a_slice_is_the_minimiser_under_the_direct_sum(case, device):
    nominal = spiral()
    k = np.concatenate([nominal[:, :1], nominal[:, :-1]], 1) if case == "delay" else nominal
    axes = np.eye(3) if case == "axial" else OBLIQUE
    h = model(k, SHAPE, 0.02, axes, hertz=RAMP * (case == "map"), shift=(3, -2, 0) if case == "shift" else (0, 0, 0))
    samples = scan_of(h, blocks(), k)
    np.save("hz.npy", RAMP)
    more = {"map": ["--field-map=hz.npy"], "shift": ["--shift=3,-2"], "delay": ["--gradient-delay=1,1"]}.get(case, [])
    scan, expected = [*saved(samples, nominal), *place(0.02, axes), *more], ridge(h, samples, SHAPE)
    assert distance(recon(*scan, *RIDGE, device=device), expected) < 1e-3
    assert (report()["field"]["segments"] == 0) == (case == "axial")
    assert distance(recon(*scan, *RIDGE[:-1]), expected) > 0.1


@pytest.mark.parametrize("kind", ["stack", "kooshball"])
def test_a_volume_is_the_minimiser_under_the_direct_sum(kind):
    shape, voxel_mm = (6, 8, 10), np.array([10, 12, 20])
    k = simulate("--size=10x8x6", *(["--trajectory=kooshball"] if kind == "kooshball" else []))["traj"]
    tesla = 0.2 if kind == "kooshball" else 0.01
    h = model(k, shape, tesla, voxel_mm=voxel_mm)
    samples = scan_of(h, np.random.default_rng(0).normal(size=shape), k)
    scan, expected = [*saved(samples, k, "10x8x6"), *place(tesla, fov="100,96,120")], ridge(h, samples, shape)
    assert distance(recon(*scan, *RIDGE), expected) < 1e-3
    assert distance(recon(*scan, *RIDGE[:-1]), expected) > 0.1


def test_each_frame_of_a_movie_has_its_own_gradients():
    k = small_movie(3, arms=5)[1]
    models = [model(frame, SHAPE, 0.02) for frame in k]
    samples = np.array([scan_of(h, np.roll(blocks(), t, 1), k[t]) for t, h in enumerate(models)])
    expected = np.array([ridge(h, s, SHAPE) for h, s in zip(models, samples)])
    scan = [*saved(samples, k), "--axes=frame,arm,sample", *place(0.02), *RIDGE]
    assert distance(recon(*scan, "--lambda-t=0"), expected) < 1e-3
    assert distance(recon(*scan), expected) < 1e-3


def test_the_other_sign_padding_and_arms_in_one_row_change_nothing():
    k = spiral()
    samples = scan_of(model(k, SHAPE, 0.02), blocks(), k)
    expected = recon(*saved(samples, k), *place(0.02), *RIDGE)
    assert distance(recon(*saved(samples.conj(), k), *place(0.02), *RIDGE, "--fourier-sign=+"), expected.conj()) < 1e-3
    assert distance(recon(*saved(samples.ravel(), k.reshape(-1, 2)), *place(0.02), *RIDGE), expected) < 1e-3
    expected = recon(*saved(samples, k), *place(0.02), "--concomitant")
    padded = saved(np.pad(samples, [(0, 0), (0, 9)]), np.pad(k, [(0, 0), (0, 9), (0, 0)]))
    assert distance(recon(*padded, *place(0.02), "--concomitant"), expected) < 0.02


def test_gridding_is_the_weighted_adjoint():
    k = spiral()
    h, weights = model(k, SHAPE, 0.02), 0.01 + np.linalg.norm(k, axis=-1)
    samples = scan_of(h, blocks(), k)
    np.save("w.npy", weights)
    image = recon(*saved(samples, k), *place(0.02), "--concomitant", "--method=gridding", "--weights=w.npy")
    expected = (h.conj().T @ (weights * samples).ravel()).reshape(SHAPE)
    assert distance(image / np.linalg.norm(image), expected / np.linalg.norm(expected)) < 5e-3


@pytest.mark.parametrize("more", [[], ["--model=exact", "--field-map=hz.npy"]])
def test_simulate_gives_the_direct_sum(more):
    np.save("f.npy", blocks())
    np.save("hz.npy", RAMP)
    scan = simulate("--image=f.npy", "--frames=2", "--rotate", "--concomitant", *place(0.05), *more)
    for samples, k in zip(scan["data"], scan["traj"]):
        expected = scan_of(model(k, SHAPE, 0.05, hertz=RAMP * bool(more)), blocks(), k)
        assert distance(samples.squeeze(), expected) < 1e-3


LONG = ["--size=96", "--coils=4", "--arms=3", "--acceleration=1.5", "--max-gradient=24", "--snr=35"]
LOW_FIELD = place(0.2, SAGITTAL, (30, 0, 40), 240)


@pytest.mark.parametrize("more", [[], ["--region=20:70,30:80"], ["--field-map=auto"]])
def test_a_long_spiral_comes_out_as_without_the_fields(more):
    truth = simulate(*LONG)["image"][np.s_[30:80, 20:70] if "region" in str(more) else ...]
    clean = magnitude_distance(recon("sim.npz", *more), truth)
    simulate(*LONG, *LOW_FIELD, "--concomitant")
    assert magnitude_distance(recon("sim.npz", *LOW_FIELD, *more, "--concomitant"), truth) < 1.1 * clean + 0.003
    assert not {"concomitant", "blur", "found-field"} & set(kinds())
    assert more or magnitude_distance(recon("sim.npz", *LOW_FIELD), truth) > 2 * clean


def test_the_blur_model_agrees_with_the_exact_terms_under_a_map():
    np.save("hz.npy", simulate(*LONG, *LOW_FIELD, "--concomitant", "--off-resonance=100")["field"])
    scan = ["sim.npz", *LOW_FIELD, "--concomitant", "--field-map=hz.npy"]
    exact = recon(*scan, "--field-accuracy=0.001")
    terms = report()["field"]["segments"]
    assert distance(recon(*scan), exact) < 0.02
    assert report()["field"]["segments"] < terms and not kinds()


def test_the_warning_tells_the_cycles_within_the_view():
    k = spiral()
    scan = saved(scan_of(model(k, SHAPE, 1), blocks(), k), k)
    most = cycles(k, np.array([[0, 0.4 * SHAPE[0], 0]]), SAGITTAL, CENTRE, 1).max()
    recon(*scan, *place(most / 0.3, SAGITTAL))
    (told,) = (finding for finding in report()["warnings"] if finding["kind"] == "concomitant")
    assert "--concomitant" in told["message"]
    assert told["values"][0] == pytest.approx(0.3, rel=0.05)
    for options in place(most / 0.2, SAGITTAL), place(most, np.eye(3), (90, 0, 0)), [*place(most), "--concomitant"]:
        recon(*scan, *options)
        assert "concomitant" not in kinds()


@pytest.mark.parametrize("trajectory", ["radial", "cartesian"])
def test_straight_readouts_draw_no_warning(trajectory):
    simulate("--size=23x15", f"--trajectory={trajectory}")
    recon("sim.npz", *place(0.01))
    assert "concomitant" not in kinds()


def test_what_is_missing_is_named():
    simulate("--size=23x15")
    known = {"--tesla": 0.55, "--dwell-us": 4, "--fov": 230}
    for missing in known:
        others = [f"{name}={value}" for name, value in known.items() if name != missing]
        refused("sim.npz", "--concomitant", *others, says=["--concomitant", f"give {missing}"])
    recon("sim.npz", "--concomitant", *(f"{name}={value}" for name, value in known.items()))
    assert "no-effect" in kinds()
    refused("sim.npz", "--concomitant", *place(0.0001), says=["--concomitant", "--tesla"])
    refused("--concomitant", "--dwell-us=4", command="simulate", says="--tesla", status=2)
    refused("--concomitant", "--tesla=1", command="simulate", says="--dwell-us", status=2)


def test_a_raw_file_needs_no_other_option_in_the_command_over_http_or_in_a_stream():
    k = spiral()
    samples = scan_of(model(k, SHAPE, 0.02), blocks(), k)
    expected = recon(*saved(samples, k), *place(0.02), "--concomitant")
    directions = dict(zip(("read_dir", "phase_dir", "slice_dir"), map(tuple, OBLIQUE)))
    acquisitions = readouts(samples, k, sample_time_us=4, position=CENTRE, **directions)
    xml = header().replace("63000000", f"{0.02 * GAMMA:.0f}")
    path = write(acquisitions, xml)
    assert distance(recon(path, "--concomitant"), expected) < 1e-3
    recon(path)
    assert "concomitant" in kinds()
    with serving() as server:
        assert distance(server.image(f"{server.upload(('data', path))}/recon?concomitant=true"), expected) < 1e-3
        plain = server.upload(("data", "s.npy"), ("traj", "k.npy"))
        asked = server.request("POST", f"{plain}/recon?size=23x15&concomitant=true")
        assert asked.status == 422 and asked.json["question"]["option"] == "tesla"
        with client(server) as c:
            c.start(xml)
            c.send(json.dumps({"parameters": {"concomitant": True}}), *acquisitions)
            (image,) = c.images()
        assert distance(image.data[0, 0], expected) < 1e-3


def test_arms_that_differ_much_get_the_exact_terms():
    strong = place(0.005, SAGITTAL, (30, 0, 40), 240)
    simulate("--size=32", "--arms=16", "--acceleration=1", "--max-gradient=40", "--snr=35", "--concomitant", *strong)
    exact = recon("sim.npz", *strong, "--concomitant", "--field-accuracy=0.01")
    terms = report()["field"]["segments"]
    assert distance(recon("sim.npz", *strong, "--concomitant"), exact) < 1e-3
    assert report()["field"]["segments"] == terms > 5
