"""MRD files in; NIfTI, MRD, .mat and .cfl out, each read back by someone else's reader."""

import subprocess
from pathlib import Path

import h5py
import ismrmrd
import nibabel
import numpy as np
import pytest
from mrd_files import header, readout, readouts, write
from scipy.io import loadmat
from support import SHAPE, blocks, distance, fixed, recon, refused, report, saved, small_scan, volute

S, K = small_scan()
JUNK = np.full(90, 1e6)
PLACE = {"read_dir": (0, 0.6, 0.8), "phase_dir": (1, 0, 0), "slice_dir": (0, 0.8, -0.6)}


@pytest.fixture
def expected():
    return recon(*saved(S, K))


def test_a_file_needs_no_options_and_is_left_alone(expected):
    before = Path(write(readouts(S, K), group="other name")).read_bytes()
    assert np.array_equal(recon("scan.h5"), expected)
    assert Path("scan.h5").read_bytes() == before


def test_other_readouts_and_discarded_samples_are_left_out(expected):
    others = [readout(JUNK, K[0], [flag]) for flag in (23, 24, 26, 27, 28, 30, 31)]
    others.append(readout(JUNK, K[0], encoding_space_ref=1))
    padded = readouts(
        np.pad(S, [(0, 0), (3, 2)], constant_values=1e6),
        np.pad(K, [(0, 0), (3, 2), (0, 0)], constant_values=77),
        discard_pre=3, discard_post=2, flags=[20, 21],
    )  # fmt: skip
    assert np.array_equal(recon(write([*others[:4], *padded, *others[4:]])), expected)


@pytest.mark.parametrize(
    "xml",
    [
        header(recon=False, fov=(0, 0, 0), trajectory="other"),
        header(size=(23.0, 15.2, 1)),
        header().replace("Erika", "Ren\xe9e").encode("latin-1"),
        header().replace("<", "<m:").replace("<m:/", "</m:").replace("<m:?", "<?"),
    ],
)
def test_headers_as_they_really_are(xml, expected):
    assert distance(recon(write(readouts(S, np.dstack([K * SHAPE[::-1], 0 * K[..., 0]])), xml)), expected) < 1e-4


def test_averages_and_uneven_readouts_are_more_samples():
    write([*readouts(S, K), *readouts(2 * S[:, :50], K[:, :50], {"average": 1})])
    flat = [
        np.concatenate([a.reshape(-1, *a.shape[2:]), g * a[:, :50].reshape(-1, *a.shape[2:])])
        for a, g in ((S, 2), (K, 1))
    ]
    assert distance(recon("scan.h5", *fixed()), recon(*saved(*flat), *fixed())) < 1e-5
    refused("scan.h5", "--arms", "0::2", says="one length")


def test_a_smaller_recon_space_crops(expected):
    write(readouts(S, K), header(recon=((12, 15, 1), (120, 150, 5))))
    assert np.array_equal(recon("scan.h5"), expected[:, 5:17])


def test_cartesian_counters_give_the_trajectory():
    image = blocks((16, 24))
    kspace = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))
    lines = [
        readout(row[::-1] if y % 2 else row, None, [22] * (y % 2), {"kspace_encode_step_1": y + 2}, center_sample=12)
        for y, row in enumerate(kspace)
    ]
    limits = "<kspace_encoding_step_1><center>10</center></kspace_encoding_step_1>"
    write(lines, header((24, 16, 1), trajectory="cartesian", limits=limits))
    assert distance(recon("scan.h5", *fixed(0, 1, 0, 1)), image) < 1e-4


def test_a_trajectory_from_another_file(expected):
    write([readout(arm) for arm in S])
    refused("scan.h5", says=["no trajectory", "'spiral'", "--traj"])
    assert np.array_equal(recon("scan.h5", "--traj", "k.npy"), expected)


def test_refusals():
    refused(write([readout(JUNK, None, [19])]), says="no imaging readouts")
    refused(write([*readouts(S, K), readout([JUNK, JUNK], K[0])]), says="channels")
    refused(write(readouts(S, K), header()[:-9]), says=["XML", "line 1"])
    refused(write(readouts(S, K), header((100000, 15, 1))), says=["scan.h5", "100000"])
    for field, value, says in ("number_of_samples", 91, "claims 91 samples"), ("active_channels", 60000, "claim more"):
        with h5py.File(write(readouts(S, K)), "r+") as file:
            rows = file["dataset/data"][:]
            rows["head"][field][2] = value
            file["dataset/data"][:] = rows
        refused("scan.h5", says=says)


def stack_of_slices():
    """Two repetitions of three slices, stored in no helpful order."""
    return write(
        acquisition
        for slice_ in (2, 0, 1)
        for repetition in (1, 0)
        for acquisition in readouts(
            S * (1 + slice_ + 3 * repetition), K, {"slice": slice_, "repetition": repetition},
            position=(10, 20 + 4.8 * slice_, 30 - 3.6 * slice_), **PLACE,
        )
    )  # fmt: skip


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_has_the_voxels_and_their_place(name):
    series = recon(stack_of_slices(), "--method=gridding", "-o", name)
    assert np.allclose(series / np.arange(1, 7)[:, None, None], series[0], atol=1e-3)
    volume = nibabel.load(name)
    assert np.allclose(volume.get_fdata(), abs(series).reshape(2, 3, *SHAPE).T)
    assert volume.header.get_zooms()[:3] == pytest.approx((10, 10, 6))
    assert np.allclose(volume.affine @ [11, 7, 0, 1], [-10, -20, 30, 1], atol=1e-3)
    assert np.allclose(volume.affine[:3, :3].T, [[0, -6, 8], [-10, 0, 0], [0, -4.8, -3.6]], atol=1e-4)
    assert np.allclose(volume.get_qform(), volume.get_sform(), atol=1e-2)


def test_nifti_with_no_place():
    recon(*saved(S, K), "--fov", 46, "-o", "a.nii")
    assert nibabel.load("a.nii").header.get_zooms() == (2, 2, 1)
    recon(write(readouts(S, K)), "-o", "a.nii")
    written = nibabel.load("a.nii").header
    assert written.get_zooms() == (10, 10, 5) and written["sform_code"] == written["qform_code"] == 0


def test_mrd_images_keep_geometry_and_counters():
    series = recon(stack_of_slices(), "--frames", "1:", "-o", "images.mrd")
    dataset = ismrmrd.Dataset("images.mrd", mode="r")
    assert dataset.number_of_images("image_0") == 5 == report()["scan"]["frames"]
    assert dataset.read_xml_header().decode() == header()
    image = dataset.read_image("image_0", 4)
    assert np.array_equal(image.data[0, 0], series[4])
    assert (image.slice, image.repetition, *image.field_of_view) == (2, 1, 230, 150, 5)
    assert [*image.position, *image.read_dir] == pytest.approx([10, 29.6, 22.8, *PLACE["read_dir"]])
    volute("compare", "images.mrd", "out.npy", "--report", "r.json")
    assert report("r.json")[0]["nrmse"] == 0


def test_matlab_and_bart_read_the_images():
    series = recon(stack_of_slices(), "-o", "a.mat", "-o", "a.cfl")
    assert np.array_equal(loadmat("a.mat")["image"], series.transpose(1, 2, 0))
    subprocess.run(["bart", "slice", "10", "4", "a", "b"], check=True)
    assert np.array_equal(np.fromfile("b.cfl", np.complex64).reshape(SHAPE), series[4])
    volute("compare", "a.mat", "a.cfl", "--report", "r.json")
    assert report("r.json")[0]["nrmse"] == 0


def test_a_simulation_in_matlabs_order_reads_back():
    volute("simulate", "--size=24x16", "--trajectory=circles", "--frames=2", "--coils=3", "-o", "a.mat", "-o", "a.npz")
    assert np.array_equal(loadmat("a.mat")["data"], np.load("a.npz")["data"].T)
    assert np.array_equal(recon("a.mat", "--arms=1:"), recon("a.npz", "--arms=1:"))
