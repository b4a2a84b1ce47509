"""libvolute-io from C and from Python, on raw files. tests/python has the rest of the Python package."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import ismrmrd
import mrd_files
import nibabel
import numpy as np
import pytest
from scanner_files import write_raw_pair
from support import ROOT, SANITIZED, VOLUTE, call, distance, recon, simulate, small_scan

BUILD = Path(VOLUTE).parent
pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitized library needs a sanitized program")


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    shutil.copytree(ROOT / "python" / "volute", folder / "volute")
    for name in ("libvolute.so", "libvolute-io.so"):
        shutil.copy(BUILD / name, folder / "volute")
    sys.path.insert(0, str(folder))
    yield importlib.import_module("volute")
    sys.path.remove(str(folder))


def compiled(source):
    link = [f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lvolute-io", "-lvolute"]
    subprocess.run(["cc", "-Wall", "-Werror", f"-I{ROOT / 'include'}", source, "-o", "program", *link], check=True)
    return lambda: subprocess.run(["./program"], capture_output=True, text=True)


def assert_same_nifti(path, expected):
    ours, theirs = nibabel.load(path), nibabel.load(expected)
    assert ours.shape == theirs.shape and distance(ours.get_fdata(), theirs.get_fdata()) < 1e-4
    assert np.allclose(ours.affine, theirs.affine, atol=1e-3) and ours.header["sform_code"] == 1
    assert ours.header.get_zooms() == pytest.approx(theirs.header.get_zooms())


def cropped_stack(repetitions=2, slices=3):
    """Oblique slices, whose header keeps 15 x 11 of 23 x 15 pixels."""
    samples, k = small_scan()
    place = {"read_dir": (0, 0.6, 0.8), "phase_dir": (1, 0, 0), "slice_dir": (0, 0.8, -0.6)}
    acquisitions = []
    for repetition, slice_ in np.ndindex(repetitions, slices):
        idx, position = {"slice": slice_, "repetition": repetition}, (10, 20 + 4.8 * slice_, 30 - 3.6 * slice_)
        acquisitions += mrd_files.readouts(samples * (1 + slice_ + repetition), k, idx, position=position, **place)
    return mrd_files.write(acquisitions, mrd_files.header(recon=((15, 11, 1), (150, 110, 5))))


def test_the_first_example_is_ten_lines_and_does_what_the_command_does():
    source = ROOT / "examples" / "from_files.c"
    assert len(source.read_text().splitlines()) <= 10
    assert source.read_text() in (ROOT / "docs" / "library.md").read_text()
    run = compiled(source)
    missing = run()
    assert missing.returncode == 1 and "cannot read meas.dat" in missing.stderr  # one library set it, the other gave it
    write_raw_pair()
    assert run().returncode == 0
    recon("meas.dat", "--traj=spiral.seq", "-o", "expected.nii")
    assert_same_nifti("image.nii.gz", "expected.nii")


def test_a_job_and_a_source_from_c():
    simulate("--size=16", "--frames=3", "--coils=2")
    done = compiled(Path(__file__).with_name("io_calls.c"))()
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    expected = recon("sim.npz", "--region=2:10,0:16", "--save-maps=expected.npy")
    assert distance(np.load("job.npy"), expected) < 1e-4 and distance(np.load("whole.npy"), expected) < 1e-4
    assert distance(np.load("maps.npy"), np.load("expected.npy")) < 1e-4
    assert not list(Path().glob("*abandoned*")) and not list(Path().glob(".volute*"))


def test_a_missing_library_names_its_package():
    simulate("--size=16")
    Path("broken").mkdir()
    for version in range(3, 8):
        Path(f"broken/libzip.so.{version}").touch()
    done = call("recon", "sim.npz", "-o", "a.npy", env={"LD_LIBRARY_PATH": os.path.abspath("broken")})
    assert done.returncode == 1 and "install the package libzip-dev" in done.stderr


def test_python_reads_a_raw_file_with_its_sequence(package):
    truth, k = write_raw_pair()
    expected = recon("meas.dat", "--traj=spiral.seq", "-o", "expected.nii")
    image, geometry = package.reconstruct("meas.dat", Path("spiral.seq"), returns=["geometry"])
    assert distance(image, expected) < 1e-4
    package.write(Path("image.nii.gz"), image, pickle.loads(pickle.dumps(geometry)))
    assert_same_nifti("image.nii.gz", "expected.nii")

    scan = package.read("meas.dat", "spiral.seq")
    assert (scan.samples.shape, scan.size, scan.dwell_us) == ((1, 4, 400), truth.shape, pytest.approx(5))
    assert abs(scan.traj - k).max() < 2e-4 and abs(package.read(traj="spiral.seq").traj - k).max() < 2e-4
    assert np.allclose(scan.geometry.affines[0], nibabel.load("expected.nii").affine, atol=1e-3)
    assert np.allclose(scan.geometry.voxel_mm, (10, 10, 5))
    assert distance(package.reconstruct(scan.samples, scan.traj, size=scan.size), expected) < 1e-2


@pytest.mark.parametrize("more", [{}, {"region": "2:9,1:7", "shift": "1,2"}, {"part": "2/2"}])
def test_python_writes_a_cropped_stack_where_the_command_does(package, more):
    path, flags = cropped_stack(), [f"--{name}={value}" for name, value in more.items()]
    expected = recon(path, "--method=gridding", *flags, "-o", "expected.nii", "-o", "expected.mrd")
    image, geometry = package.reconstruct(path, method="gridding", returns=["geometry"], **more)
    assert image.shape == expected.shape and distance(image, expected) < 1e-4
    package.write("image.nii", image, geometry)
    assert_same_nifti("image.nii", "expected.nii")
    package.write("own.nii", image, package.Geometry(geometry.size, affines=geometry.affines))
    assert np.allclose(nibabel.load("own.nii").affine, nibabel.load("expected.nii").affine, atol=1e-3)
    assert nibabel.load("own.nii").shape == nibabel.load("expected.nii").shape
    package.write("image.mrd", image, geometry)
    ours, theirs = (ismrmrd.Dataset(name, create_if_needed=False) for name in ("image.mrd", "expected.mrd"))
    assert ours.read_xml_header() == theirs.read_xml_header()
    for name in ("position", "field_of_view", "slice", "repetition", "image_index"):
        first, second = (getattr(file.read_image("image_0", 2).getHead(), name) for file in (ours, theirs))
        assert np.allclose(first, second, atol=1e-3), name
    ours.close()
    theirs.close()


def test_a_plan_counts_a_region_in_the_cropped_image(package):
    path = cropped_stack(1, 1)
    with package.Plan(iterations=5) as plan:
        assert plan.reconstruct(path).shape == (11, 15)
        part = plan.solve(region=np.s_[1:7, 2:9])
        assert plan.geometry.size == (6, 7)
        assert distance(part, recon(path, "--iterations=5", "--region=2:9,1:7")) < 1e-3
        with pytest.raises(package.Error, match="region"):
            plan.solve(region="20:22,0:3")
        assert plan.solve().shape == (11, 15)


def test_frames_of_different_lengths_make_images_but_no_array(package):
    samples, k = small_scan()
    short = mrd_files.readouts(samples[:4], k[:4], {"repetition": 0})
    path = mrd_files.write(short + mrd_files.readouts(samples, k, {"repetition": 1}))
    assert len(package.reconstruct(path, iterations=2)) == 2
    with pytest.raises(package.Error, match="differ in shape"):
        package.read(path)
    with pytest.raises(package.Error, match="differ in shape"):
        package.reconstruct(path, iterations=2, returns=["residual"])
    assert package.read(path, frames=1).samples.shape == (1, *samples.shape)
