"""Stacks and other 3D trajectories."""

import ismrmrd
import mrd_files
import nibabel
import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat
from serving import form, serving
from support import (
    DEVICES,
    blocks,
    distance,
    fixed,
    magnitude_distance,
    read_cfl,
    recon,
    refused,
    report,
    saved,
    simulate,
    spiral,
    volute,
)
from test_stream import client

SIZE, SHAPE = "23x15x5", (5, 15, 23)
VOLUME = blocks() * np.array([0, 1, 1, 0.5j, 0.2])[:, None, None]


def matrix(k):
    places = np.stack([axis.ravel() - n // 2 for axis, n in zip(np.indices(SHAPE), SHAPE)][::-1])
    return np.exp(-2j * np.pi * k.reshape(-1, 3) @ places) / np.sqrt(VOLUME.size)


def stack(planes=(-2, -1, 0, 1, 2)):
    return np.concatenate([np.concatenate([spiral(), np.full((5, 90, 1), p / 5)], -1) for p in planes])


def scan(k):
    return (matrix(k) @ VOLUME.ravel()).reshape(k.shape[:-1]).astype("c8")


def gradient_of_criterion(f, h, samples, weight_along_z):
    """Half of it, for the penalties of fixed()."""

    def slope(u, alpha):
        return u * np.minimum(1, alpha / np.maximum(abs(u), 1e-30))

    total = (h.conj().T @ (h @ f.ravel() - samples.ravel())).reshape(SHAPE) + 0.5 * slope(f, 10)
    for axis, weight in enumerate([weight_along_z, 1, 1]):
        padding = [(1, 1) if other == axis else (0, 0) for other in range(3)]
        total -= 0.1 * weight * np.diff(np.pad(slope(weight * np.diff(f, axis=axis), 20), padding), axis=axis)
    return total


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("is_stack", [True, False])
def test_the_volume_is_the_minimiser(device, is_stack):
    k = stack([-2, 0, 1]) if is_stack else np.random.default_rng(0).uniform(-0.5, 0.5, (15, 90, 3))
    fov, weight = ("230,150,100", 0.5) if is_stack else ("230,150,50", 1)
    samples, h = scan(k), matrix(k)
    f = recon(*saved(samples, k, SIZE), "--fov", fov, "--traj-units=normalized", *fixed(iterations=150), device=device)
    start = np.linalg.norm(gradient_of_criterion(0 * f, h, samples, weight))
    assert np.linalg.norm(gradient_of_criterion(f, h, samples, weight)) < 1e-4 * start


def test_kz_comes_from_a_component_an_axis_or_a_counter():
    k, options = stack(), fixed(iterations=20)
    samples = scan(k)
    expected = recon(*saved(samples, k, SIZE), *options)
    by_axis = saved(samples.reshape(5, 5, 90), spiral(), SIZE)
    assert distance(recon(*by_axis, "--axes=partition,arm,sample", *options), expected) < 1e-4
    counters = [{"kspace_encode_step_1": i % 5, "kspace_encode_step_2": i // 5} for i in range(25)]
    readouts = [mrd_files.readout(samples[i], k[i, :, :2], idx=counters[i]) for i in range(25)]
    xml = mrd_files.header((23, 15, 5), (230, 150, 50))
    assert distance(recon(mrd_files.write(readouts, xml), *options), expected) < 1e-4
    with serving(*options) as server, client(server) as scanner:
        scanner.start(xml)
        scanner.send(*readouts)
        (image,) = scanner.images()
        reply = server.request("POST", "/v1/recon", form(("data", "scan.h5")))
    assert distance(image.data[0], expected) < 1e-4
    assert reply.headers["Volute-Planes"] == "5"


def test_a_third_component_that_is_never_negative_is_still_kz():
    k = stack([0, 1, 2])
    assert recon(*saved(scan(k), k, SIZE)).shape == SHAPE


def test_a_size_is_a_cube_or_has_three_sides_and_must_fit_in_memory():
    k = stack()
    assert recon(*saved(scan(k), k, "8"), "--iterations=2").shape == (8, 8, 8)
    refused(*saved(scan(k), k, "23x15"), says="--size")
    refused(*saved(scan(k), k, "2048x2048x1000"), says=["GB", "--size"])


def test_every_format_holds_the_volume():
    k = stack()
    outputs = [word for ending in ("nii", "mrd", "cfl", "mat", "png") for word in ("-o", f"v.{ending}")]
    image = recon(*saved(scan(k), k, SIZE), "--fov=230,150,20", *outputs)
    assert distance(image, VOLUME) < 0.1
    nifti = nibabel.load("v.nii")
    assert nifti.header.get_zooms() == (10, 10, 4) and distance(nifti.get_fdata().T, abs(image)) < 1e-6
    stored = ismrmrd.Dataset("v.mrd", mode="r").read_image("image_0", 0)
    assert np.array_equal(stored.data[0], image) and tuple(stored.field_of_view) == (230, 150, 20)
    assert np.array_equal(read_cfl("v").squeeze().T, image)
    assert np.array_equal(loadmat("v.mat")["image"].transpose(2, 0, 1), image)
    assert Image.open("v.png").width >= 23 + 23 + 15
    volute("psf", "--traj=k.npy", "--size", SIZE, "--device=cpu", "-o", "psf.npy")
    assert np.load("psf.npy").shape == (9, 29, 45)
    assert SIZE in volute("info", "s.npy", "--traj=k.npy", "--size", SIZE).stdout
    volute("compare", "v.cfl", "out.npy", "-o", "both.png")


@pytest.mark.parametrize("kind", ["vd-spiral", "kooshball", "cones", "floret"])
def test_coils_without_maps_beat_gridding(kind):
    made = simulate("--size=24x24x16", "--coils=4", "--trajectory", kind, "--snr=50")
    truth = made["image"] * np.linalg.norm(made["maps"], axis=0)
    error = magnitude_distance(recon("sim.npz"), truth)
    assert not report()["warnings"]
    assert error < 0.8 * magnitude_distance(recon("sim.npz", "--method=gridding"), truth)


def test_a_delay_is_found_in_a_stack():
    simulate(
        "--size=40x40x4",
        "--trajectory=radial",
        "--acceleration=1",
        "--gradient-delay=0.6,0.3",
        "--snr=45",
    )
    recon("sim.npz")
    (delay,) = (repair for repair in report()["repairs"] if "delay" in repair["kind"])
    assert np.allclose(delay["values"], [0.6, 0.3], atol=0.1)


def test_a_field_map_and_frames_in_time():
    np.save("field.npy", np.linspace(-90, 90, 4 * 24 * 24).reshape(4, 24, 24))
    field = "--field-map=field.npy", "--dwell-us=40"
    truth = simulate("--size=24x24x4", "--frames=3", "--rotate", *field)["image"]
    corrected = distance(recon("sim.npz", "--temporal", *field), truth)
    assert corrected < 0.3 and corrected < 0.5 * distance(recon("sim.npz", "--temporal", "--as-is"), truth)
