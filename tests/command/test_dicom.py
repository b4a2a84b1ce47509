"""DICOM files, as dciodvfy, dcm2niix and pydicom see them."""

import io
import os
import resource
import shutil
import signal
import subprocess
import sys
import uuid
import zipfile
from pathlib import Path

import mrd_files
import nibabel
import numpy as np
import pydicom
import pytest
import scanner_files
from ismrmrd import xsd
from serving import form, serving
from support import ROOT, SANITIZED, VOLUTE, call, recon, refused, saved, small_scan, volute

S, K = small_scan()
QUICK = "--method=gridding"
OBLIQUE = {"read_dir": (0.36, 0.48, 0.8), "phase_dir": (0.8, -0.6, 0), "slice_dir": (0.48, 0.64, -0.6)}
TIMES = "<sequenceParameters><TR>20</TR><TE>2</TE><TE>4.5</TE></sequenceParameters>"


def checked(stem="i"):
    """Reads the files of an output, in which dciodvfy finds no error."""
    paths = sorted(Path().glob(f"{stem}*.dcm"))
    for path in paths[0], paths[-1]:
        said = subprocess.run(["dciodvfy", path], capture_output=True, text=True, errors="replace")
        assert "MRImage" in said.stderr and "Error" not in said.stderr and said.returncode == 0, said.stderr
    return [pydicom.dcmread(path) for path in paths]


def assert_values(files, expected):
    values = np.array([f.pixel_array * float(f.RescaleSlope) + float(f.RescaleIntercept) for f in files])
    assert abs(values - expected.reshape(values.shape)).max() <= 0.51 * abs(expected).max() / 32767


def assert_placed_as_nifti(*arguments):
    recon(*arguments, QUICK, "-o", "i.dcm", "-o", "own.nii")
    files = checked()
    os.mkdir("converted")
    subprocess.run(["dcm2niix", "-z", "n", "-b", "n", "-o", "converted", "."], check=True, capture_output=True)
    (path,) = Path("converted").iterdir()
    own, theirs = nibabel.load("own.nii"), nibabel.load(path)
    own, theirs = (nibabel.as_closest_canonical(image) for image in (own, theirs))
    assert own.shape == theirs.shape
    assert np.allclose(theirs.affine, own.affine, atol=1e-3)
    assert np.allclose(theirs.get_fdata(), own.get_fdata(), atol=1e-4 * own.get_fdata().max())
    return files


def slices(heights, repetitions=1, echoes=1):
    scan = []
    for repetition, echo, index in np.ndindex(repetitions, echoes, len(heights)):
        position = tuple(np.array([10, -20, 30]) + heights[index] * np.array(OBLIQUE["slice_dir"]))
        counters = {"slice": index, "repetition": repetition, "contrast": echo}
        gain = 1 + index + 5 * repetition + 0.3 * echo
        scan += mrd_files.readouts(gain * S, K, counters, position=position, **OBLIQUE)
    return mrd_files.write(scan, mrd_files.header(fov=(230, 120, 5), more=TIMES))


@pytest.mark.parametrize("more", [[], ["--region=3:20,2:10", "--shift=2,-1"]])
def test_an_oblique_slice_lies_where_nifti_has_it(more):
    (file,) = assert_placed_as_nifti(slices([0]), *more)
    assert Path("i.dcm").exists() and file.PixelSpacing == [8, 10] and file.SliceThickness == 5
    assert file.ImageType[:2] == ["DERIVED", "SECONDARY"] and file.ContentQualification == "RESEARCH"
    assert "RESEARCH" in file.SeriesDescription and "unknown" not in file.ImageComments


@pytest.mark.parametrize("hand", [1, -1])
def test_a_volume_lies_where_nifti_has_it(hand):
    place = {**OBLIQUE, "slice_dir": tuple(hand * np.array(OBLIQUE["slice_dir"])), "position": (10, -20, 30)}
    scan = []
    for kz in np.arange(-2, 2) / 4:
        gain = np.exp(-2j * np.pi * kz * np.arange(-2, 2)) @ [1, 2, 4, 7]
        scan += mrd_files.readouts(gain * S, np.dstack([K, np.full(S.shape, kz)]), **place)
    files = assert_placed_as_nifti(mrd_files.write(scan, mrd_files.header((23, 15, 4), (230, 120, 12))))
    assert [Path(f.filename).name for f in files] == [f"i_000{n}.dcm" for n in (1, 2, 3, 4)]
    assert not Path("i.dcm").exists() and files[0].MRAcquisitionType == "3D"


def test_slices_in_time_are_one_series_with_one_scale():
    files = assert_placed_as_nifti(slices([-7, 0, 7], repetitions=2), "--frame-time-ms=40")
    assert_values(files, abs(np.load("out.npy")))
    assert len({(f.RescaleSlope, f.WindowWidth, f.SeriesInstanceUID, f.FrameOfReferenceUID) for f in files}) == 1
    assert max(f.pixel_array.max() for f in files) == 32767
    assert [(f.InstanceNumber, f.TemporalPositionIdentifier) for f in files] == [(n + 1, n // 3 + 1) for n in range(6)]
    assert files[0].TemporalResolution == 40


def test_uneven_slices_and_echoes_keep_their_own_places_and_times():
    recon(slices([0, 5, 20], echoes=2), QUICK, "-o", "i.dcm")
    files = checked()
    assert np.allclose([f.SliceLocation - files[0].SliceLocation for f in files], [0, 5, 20] * 2, atol=1e-3)
    assert [(f.EchoNumbers, f.EchoTime, f.RepetitionTime) for f in files[2:4]] == [(1, 2, 20), (2, 4.5, 20)]


@pytest.mark.parametrize(
    ("axes", "heights", "moments"),
    [("time,slice", [0, 1, 2] * 2, [1, 1, 1, 2, 2, 2]), ("slice,time", [0, 0, 0, 1, 1, 1], [1, 2, 3] * 2)],
)
def test_plain_arrays_are_stacked_by_their_axes_and_say_that_they_have_no_place(axes, heights, moments):
    recon(*saved(np.broadcast_to(S, (2, 3, *S.shape)), K), f"--axes={axes},arm,sample", QUICK, "-o", "i.dcm")
    files = checked()
    assert [f.SliceLocation for f in files] == heights and [f.TemporalPositionIdentifier for f in files] == moments
    assert "orientation are unknown" in files[0].ImageComments and "size is unknown" in files[0].ImageComments


def test_each_coil_is_a_series_on_the_same_scale():
    image = recon(*saved(np.array([S, 3 * S]), K), "--coil-images", QUICK, "-o", "i.dcm")
    one, two = checked()
    assert_values([one, two], abs(image))
    assert one.RescaleSlope == two.RescaleSlope and one.StudyInstanceUID == two.StudyInstanceUID
    assert one.SeriesInstanceUID != two.SeriesInstanceUID and "coil 2 of 2" in two.SeriesDescription


def test_signed_tiny_and_empty_images():
    image = recon(*saved(S, K), QUICK, "--view=phase", "--window=-1:2", "-o", "i.dcm")
    assert_values(checked(), np.angle(image))
    assert (checked()[0].WindowCenter, checked()[0].WindowWidth) == (0.5, 3)
    for gain in 1e-12, 0:
        image = recon(*saved(gain * S, K), QUICK, "-o", "i.dcm")
        assert_values(checked(), abs(image))


def test_velocities_are_signed_and_keep_their_slices():
    samples = np.array([[S, S * np.exp(-1j)], [S, S * np.exp(0.5j)]])
    scan = *saved(samples, K), "--axes=slice,set,arm,sample", "--venc=50", "--iterations=3", "--device=cpu"
    volute("velocity", *scan, "-o", "i.dcm", "-o", "v.npy")
    assert_values(checked(), np.load("v.npy"))
    assert [(f.SliceLocation, f.ImageType[2]) for f in checked()] == [(0, "VELOCITY MAP"), (1, "VELOCITY MAP")]


def test_each_parameter_map_has_a_scale_of_its_own():
    np.save("signals.npy", np.exp(-np.outer([0.1, 0.5, 1], np.arange(3))))
    np.save("values.npy", [[1e3, 0.01], [2e3, 0.02], [3e3, 0.03]])
    scan = *saved(np.array([S, 0.6 * S, 0.37 * S]), K), "--axes=time,arm,sample", "--iterations=3", "--rank=2"
    for name in "p.npy", "i.dcm":
        recon(*scan, "--dictionary=signals.npy", "--dictionary-values=values.npy", f"--save-parameters={name}")
    for file, expected in zip(checked(), np.load("p.npy"), strict=True):
        assert_values([file], expected)


def test_uids_are_fresh_and_parts_number_on():
    scan = *saved(np.array([S, S]), K), "--axes=time,arm,sample", QUICK
    for part in "1/2", "2/2":
        recon(*scan, f"--part={part}", "-o", "i.dcm")
    files = checked()
    assert [f.InstanceNumber for f in files] == [1, 2]
    names = "SOPInstanceUID", "SeriesInstanceUID", "StudyInstanceUID", "FrameOfReferenceUID"
    uids = {f[name].value for f in files for name in names}
    assert len(uids) == 8 and {uuid.UUID(int=int(uid.removeprefix("2.25."))).version for uid in uids} == {4}


def with_patient(subject, study):
    xml = mrd_files.header(more=f"<studyInformation>{study}</studyInformation>")
    xml = xml.replace("<patientName>Erika Mustermann</patientName>", subject)
    return mrd_files.write(mrd_files.readouts(S, K), xml.encode()), xml


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def test_an_mrd_patient_is_copied_only_when_asked():
    name = "Müller^Zoë 李"
    subject = tags(patientName=name, patientWeight_kg=61.5, patientID="P&amp;4711")
    subject += tags(patientBirthdate="1964-08-12", patientGender="F")
    study = tags(studyDate="2024-02-29", studyTime="13:05:09.5", studyID="S77", accessionNumber=123456789)
    study += tags(referringPhysicianName="B&#246;hm^A", studyDescription="Head\\neck", studyInstanceUID="1.2.30.4")
    scan, xml = with_patient(subject, study)
    xsd.CreateFromDocument(xml)  # it refuses names that the schema lacks
    expected = {
        **{"PatientName": name, "PatientWeight": 61.5, "PatientID": "P&4711", "PatientBirthDate": "19640812"},
        **{"PatientSex": "F", "StudyDate": "20240229", "StudyTime": "130509", "StudyID": "S77"},
        **{"AccessionNumber": "123456789", "ReferringPhysicianName": "Böhm^A", "StudyDescription": "Head/neck"},
    }
    recon(scan, QUICK, "-o", "i.dcm")
    (file,) = checked()
    assert not any(file[key].value for key in expected) and file.StudyInstanceUID.startswith("2.25.")
    recon(scan, QUICK, "--copy-patient", "-o", "i.dcm")
    (file,) = checked()
    assert {key: file[key].value for key in expected} == expected and file.StudyInstanceUID == "1.2.30.4"


def test_what_dicom_cannot_hold_is_left_empty():
    subject = tags(patientName="A^B", patientID="7" * 65, patientBirthdate="1964-13-01", patientGender="female")
    scan, _ = with_patient(subject, tags(studyTime="noon", studyID="S" * 17, studyInstanceUID="1.02"))
    recon(scan, QUICK, "--copy-patient", "-o", "i.dcm")
    (f,) = checked()
    assert f.PatientName == "A^B" and f.StudyInstanceUID.startswith("2.25.")
    assert not (f.PatientID or f.PatientBirthDate or f.PatientSex or f.StudyTime or f.StudyID)
    refused(*saved(S, K), "--copy-patient", "-o", "none.dcm", says="--copy-patient finds no patient")


def test_a_siemens_patient_is_copied_only_when_asked_and_only_to_dicom():
    k = scanner_files.written(scanner_files.spiral_sequence())
    config = '<ParamString."PatientID"> { "4711" }\n<ParamString."PatientBirthDay"> { "19640812" }\n'
    config += '<ParamLong."PatientSex"> { 1 }\n<ParamDouble."flUsedPatientWeight"> { <Precision> 6 61.500000 }\n'
    scan = scanner_files.write_twix([[(np.ones((1, 400)), {}) for _ in k]], config=config), "--traj=scan.seq", QUICK
    recon(*scan, "-o", "i.dcm")
    assert b"Mustermann" not in Path("i.dcm").read_bytes() and not checked()[0].PatientID
    done = volute("recon", *scan, "--copy-patient", "-o", "i.dcm", "-o", "i.mrd", "--report=r.json", "--device=cpu")
    (f,) = checked()
    assert (f.PatientName, f.PatientID, f.PatientBirthDate) == (scanner_files.PATIENT, "4711", "19640812")
    assert (f.PatientSex, f.PatientWeight) == ("F", 61.5)
    assert b"Mustermann" not in Path("i.mrd").read_bytes() + Path("r.json").read_bytes() + done.stderr.encode()


def test_a_failure_leaves_the_earlier_files_whole():
    scan = *saved(np.array([S, S, S]), K), "--axes=time,arm,sample", QUICK, "-o", "i.dcm"
    Path("i_0001.dcm").write_text("earlier")
    os.chmod("i_0001.dcm", 0o600)
    os.mkdir("i_0003.dcm")
    refused(*scan, says="cannot write i_0003.dcm")
    os.rmdir("i_0003.dcm")
    os.symlink("/dev/full", "full.mat")  # this fails once the DICOM files wait to be renamed
    refused(*scan, "-o", "full.mat", says="cannot write full.mat")
    os.symlink("/dev/stdout", "pipe.dcm")
    refused(*scan, "-o", "pipe.dcm", says="pipe.dcm is a pipe", status=2)
    before = sorted(os.listdir())
    small = "--region=0:4,0:4", "--device=cpu"
    done = call("recon", *scan, *small, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600)))
    assert done.returncode == 1 and "cannot write i_0001.dcm" in done.stderr
    assert sorted(os.listdir()) == before and Path("i_0001.dcm").read_text() == "earlier"
    recon(*scan)
    assert len(checked()) == 3 and os.stat("i_0001.dcm").st_mode & 0o777 == 0o600 and not list(Path().glob(".*"))


def test_an_interruption_leaves_no_file():
    scan = *saved(np.broadcast_to(S, (60, *S.shape)), K), "--axes=time,arm,sample", QUICK, "--device=cpu"
    os.mkfifo("slow.mat")
    before = sorted(os.listdir())
    # The pipe fills up after the DICOM files are written, and holds the run there.
    command = [VOLUTE, "recon", *scan, "-q", "-o", "i.dcm", "-o", "slow.mat"]
    with subprocess.Popen(command) as run, open("slow.mat", "rb") as pipe:
        assert pipe.read(1) and len(os.listdir()) > 60
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    assert sorted(os.listdir()) == before


def test_the_service_sends_a_file_or_an_archive():
    scan = slices([0, 7])
    image = recon(scan, QUICK)
    with serving() as server:
        path = server.upload(("data", scan)) + "/recon?format=dcm&method=gridding"
        one, both = server.request("POST", path + "&frames=1&copy-patient=true"), server.request("POST", path)
        bad = server.request("POST", "/v1/recon?format=dicom", form(("data", scan)))
    assert one.headers["Content-Type"] == "application/dicom" and "dcm" in bad.json["error"]
    Path("one.dcm").write_bytes(one.body)
    assert checked("one")[0].PatientName == "Erika Mustermann"
    assert both.headers["Content-Type"] == "application/zip" and "image.zip" in both.headers["Content-Disposition"]
    zipfile.ZipFile(io.BytesIO(both.body)).extractall()
    assert Path("image_0002.dcm").exists() and not checked("image")[0].PatientName
    assert_values(checked("image"), abs(image))


@pytest.mark.skipif(SANITIZED, reason="Python cannot load a library that was built with a sanitizer")
def test_python_writes_the_header_that_the_command_does():
    scan, _ = with_patient(tags(patientName="A^B", patientID="17"), tags(studyID="S7"))
    shutil.copytree(ROOT / "python" / "volute", "volute")
    for name in "libvolute.so", "libvolute-io.so":
        Path("volute", name).symlink_to(Path(VOLUTE).with_name(name))
    for copies in False, True:
        recon(scan, QUICK, f"--copy-patient={str(copies).lower()}", "-o", "theirs.dcm")
        solve = f"volute.reconstruct({scan!r}, iterations=1, copy_patient={copies}, device='cpu', returns=['geometry'])"
        subprocess.run([sys.executable, "-c", f"import volute; volute.write('ours.dcm', *{solve})"], check=True)
        ours, theirs = pydicom.dcmread("ours.dcm"), pydicom.dcmread("theirs.dcm")
        assert ours.PatientName == ("A^B" if copies else "")
        for key in "PatientID", "StudyID", "EchoTime", "PixelSpacing", "SliceThickness", "PatientPosition":
            assert ours[key].value == theirs[key].value, key
