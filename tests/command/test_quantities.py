"""Parameter maps, frames and the fat fraction are what NumPy makes of the solved images."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from serving import serving
from support import SHAPE, SIZE, blocks, distance, forward, recon, refused, saved, simulate, small_scan, spiral

STEPS = 12
AXES = ["--axes=time,arm,sample", "--traj-axes=arm,sample,component", "--iterations=8"]
DICTIONARY = ["--dictionary=dictionary.npy", "--dictionary-values=values.npy", "--rank=4"]
ECHOES = ["--axes=echo,arm,sample", "--tesla=3", "--dwell-us=4", "--echo-time-ms=1.2,2,2.8", "--iterations=8"]


def signals(values, turn=0):
    t = np.arange(STEPS)
    t1, t2 = np.asarray(values, float).T[..., None]
    return (1 - 2 * np.exp(-t / t1)) * np.exp(-t / t2) * (np.exp(1j * turn * t / t1) if turn else 1)


def fingerprints(turn=0, entries=5000, order="C"):
    """Saves a dictionary, and returns the samples and the trajectory of two tissues in noise."""
    rng = np.random.default_rng(1)
    values = rng.uniform([1, 3], [9, 30], (entries, 2)).astype(np.float32)
    dictionary = signals(values, turn) * rng.uniform(0.5, 2, (entries, 1))
    dictionary[entries // 2] = 0
    np.save("dictionary.npy", np.asarray(dictionary, order=order))
    np.save("values.npy", values)
    k = spiral()
    tissues = np.array([forward(blocks().real, k), forward(blocks().imag, k)])
    samples = np.tensordot(signals([[2, 20], [6, 8]], turn).T, tissues, 1)
    return (samples + rng.normal(size=samples.shape)).astype(np.complex64), k


def echoes():
    samples, k = small_scan()
    fat = forward(np.roll(blocks(), 4, 1), k)
    return np.array([samples + fat * np.exp(-2j * np.pi * 0.43 * ms) for ms in (1.2, 2, 2.8)], np.complex64), k


def assert_best_matches(maps, frames, basis):
    """Tries every entry on every pixel. Entries whose products differ by rounding may stand for one another."""
    span = np.linalg.qr(basis.T)[0].conj()
    entries, values = np.load("dictionary.npy") @ span, np.load("values.npy")
    pixels, maps = frames.reshape(STEPS, -1).T @ span, maps.reshape(3, -1)
    lengths = np.maximum(np.linalg.norm(entries, axis=1), 1e-30)
    products = abs(pixels @ entries.conj().T) / lengths
    index = {tuple(row): i for i, row in enumerate(values)}
    taken = np.array([index[tuple(row)] for row in maps[:2].T])
    reached = products[np.arange(len(taken)), taken]
    assert np.mean(taken == products.argmax(1)) > 0.99 and len(set(taken)) > 10
    assert np.all(reached > (1 - 1e-6) * products.max(1))
    assert np.allclose(maps[2], reached / lengths[taken], rtol=1e-4)


@pytest.mark.parametrize(("turn", "entries", "order"), [(0, 5000, "C"), (2, 4097, "C"), (2, 300, "F")])
def test_matching_equals_brute_force(turn, entries, order):
    scan = saved(*fingerprints(turn, entries, order))
    images = recon(*scan, *AXES, *DICTIONARY, "--save-parameters=maps.npy", "--save-frames=frames.npy")
    maps, frames = np.load("maps.npy"), np.load("frames.npy")
    assert maps.dtype == np.float32 and maps.shape == (3, *SHAPE) and frames.shape == (STEPS, *SHAPE)
    basis = np.linalg.lstsq(images.reshape(4, -1).T.astype(complex), frames.reshape(STEPS, -1).T, rcond=None)[0]
    assert np.allclose(basis @ basis.conj().T, np.eye(4), atol=1e-3)
    assert_best_matches(maps, frames, basis)


def test_frames_follow_a_given_basis():
    scan = saved(*fingerprints(2))
    basis = signals([[2, 20], [6, 8], [1, 4]], 2)
    np.save("basis.npy", basis)
    images = recon(*scan, *AXES, "--basis=basis.npy", "--region=2:12,1:9", "--save-frames=frames.npy")
    assert distance(np.load("frames.npy"), np.tensordot(basis.T, images, 1)) < 1e-5


def test_slices_make_one_nifti_volume_for_each_map_and_an_empty_one_is_zero():
    samples, k = fingerprints()
    scan = *saved(np.array([samples, 0 * samples]), k), *AXES, "--axes=slice,time,arm,sample", *DICTIONARY
    for name in "maps.npy", "maps.nii.gz":
        recon(*scan, "--save-parameters", name)
    maps = np.load("maps.npy")
    assert maps.shape == (2, 3, *SHAPE) and maps[0].all() and not maps[1].any()
    nifti = gzip.decompress(Path("maps.nii.gz").read_bytes())
    assert list(np.frombuffer(nifti, "i2", 5, 40)) == [4, 23, 15, 2, 3]
    assert np.allclose(np.frombuffer(nifti, "f4", offset=352).reshape(3, 2, *SHAPE), maps.swapaxes(0, 1))


def test_a_picture_has_each_map_in_colour_on_its_own_scale():
    scan = *saved(*fingerprints()), *AXES, *DICTIONARY
    for ending in "png", "gif", "cfl", "mat", "npz", "mrd":
        recon(*scan, f"--save-parameters=maps.{ending}")
    picture = Image.open("maps.png")
    assert [tile.max() for tile in np.split(np.array(picture), 3, axis=1)] == [255] * 3
    assert np.mean(np.array(picture) == 0) > 0.2
    assert np.ptp(np.array(picture.convert("RGB")), axis=2).max() > 100


def test_the_fat_fraction_is_the_share_of_fat():
    water, fat = abs(recon(*saved(*echoes()), *ECHOES, "--water-fat", "--save-fat-fraction=fraction.npy"))
    assert np.allclose(np.load("fraction.npy"), fat / np.maximum(water + fat, 1e-30), atol=1e-6)


def test_what_a_scan_cannot_give_is_refused():
    scan = *saved(*fingerprints()), *AXES
    refused(*scan, DICTIONARY[0], "--save-parameters=maps.npy", says="--dictionary-values", status=2)
    refused(*scan, *DICTIONARY, "--rank=1", "--save-parameters=maps.npy", says="--rank 2", status=2)
    refused(*scan, "--save-frames=frames.npy", says="--basis or --dictionary", status=2)
    refused(*scan, "--save-fat-fraction=fraction.npy", says="--water-fat", status=2)


def query(*options):
    return "&".join([f"size={SIZE}", *(option[2:] for option in options)])


def test_http_gives_what_the_command_does():
    files = ("data", "s.npy"), ("traj", "k.npy")
    with serving() as server:
        recon(*saved(*fingerprints()), *AXES, *DICTIONARY, "--save-parameters=maps.npy", "--save-frames=frames.npy")
        scan = server.upload(*files, ("dictionary", "dictionary.npy"), ("dictionary-values", "values.npy"))
        asked = query(*AXES, "--rank=4")
        assert distance(server.image(f"{scan}/frames?{asked}"), np.load("frames.npy")) < 1e-3
        assert np.isclose(server.image(f"{scan}/parameters?{asked}"), np.load("maps.npy"), rtol=1e-3).mean() > 0.98
        assert server.request("POST", f"{scan}/fat-fraction?{asked}").status == 400

        recon(*saved(*echoes()), *ECHOES, "--water-fat", "--save-fat-fraction=fraction.npy")
        scan, asked = server.upload(*files), query(*ECHOES, "--water-fat=true")
        assert distance(server.image(f"{scan}/fat-fraction?{asked}"), np.load("fraction.npy")) < 1e-2
        assert "dictionary-values" in server.request("POST", f"{scan}/parameters?{asked}").json["error"]


def test_a_volume_has_a_volume_for_each_map():
    stack = simulate("--size=12x12x4")
    fingerprints()
    samples = np.multiply.outer(signals([[4, 15]])[0], stack["data"])
    scan = *saved(samples, stack["traj"], "12x12x4"), AXES[0], *DICTIONARY
    for name in "maps.png", "maps.npy":
        recon(*scan, "--save-parameters", name, "--save-frames=frames.npy")
    t1, t2, density = np.load("maps.npy")
    bright = density > 0.3 * density.max()
    assert density.shape == (4, 12, 12) and np.load("frames.npy").shape == (STEPS, 4, 12, 12)
    assert np.allclose([np.median(t1[bright]), np.median(t2[bright])], [4, 15], rtol=0.1)
