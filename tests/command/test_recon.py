"""The command as a whole: outputs, the report, refusals and signals."""

import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import (
    DATA,
    DEVICES,
    SHAPE,
    VOLUTE,
    call,
    distance,
    fixed,
    magnitude_distance,
    matrix,
    needs_data,
    read_cfl,
    recon,
    refused,
    report,
    saved,
    small_scan,
    volute,
)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("transform", ["exact", "nufft"])
def test_a_quadratic_criterion_gives_its_closed_form(device, transform):
    s, k = small_scan()
    h = matrix(k, SHAPE)
    expected = np.linalg.solve(h.conj().T @ h + 0.3 * np.eye(h.shape[1]), h.conj().T @ s.ravel())
    image = recon(*saved(s, k), *fixed(0, 1, 0.3, 1e9), "--transform", transform, device=device)
    assert distance(image, expected.reshape(SHAPE)) < 1e-4
    assert report()["settings"]["transform"] == transform


def test_outputs_agree_and_the_report_is_complete():
    image = recon(*saved(*small_scan()), "--lambda1", 0.25, "-o", "a.cfl", "-o", "a.png", "-o", "a.npz")
    assert image.dtype == np.complex64 and image.shape == SHAPE
    assert np.array_equal(read_cfl("a").squeeze().T, image)
    assert np.array_equal(np.load("a.npz")["image"], image)
    assert magnitude_distance(np.asarray(Image.open("a.png")), image) < 0.01
    r = report()
    assert r["converged"] is True and len(r["criterion"]) == r["iterations"] > 3
    assert r["device"]["id"] == "cpu" and r["scan"]["arms"] == 5
    assert r["settings"]["lambda1"] == 0.25 and r["settings"]["size"] == "23x15"
    assert 0.5 < r["settings"]["scale"] < 1.5
    assert 0 < r["seconds"]["solve"] < r["seconds"]["total"]


def test_arms_are_a_python_slice():
    s, k = small_scan()
    assert np.array_equal(recon(*saved(s, k), "--arms", "1::2"), recon(*saved(s[1::2], k[1::2])))


def spoilt(array, value):
    array = array.copy()
    array[3, 7] = value
    return array


def test_bad_input_gets_one_line():
    s, k = small_scan()
    refused(*saved(spoilt(s, np.nan), k), says=["s.npy", "sample 7 of arm 3", "nan"])
    refused(*saved(spoilt(s.astype(complex), 1e300), k), says=["s.npy", "finite"])
    refused(*saved(s, spoilt(k, np.inf)), says=["k.npy", "inf"])
    refused(*saved(s[:, :89], k), says=["5 x 89", "5 x 90"])
    refused(*saved(s, k * 3), says=["k.npy", "1.467", "--traj-units"])
    refused(*saved(s, k * 3), "--traj-units", "normalized", says=["k.npy", "--traj-units"])
    refused(*saved(s, k * 0), says=["k.npy", "every point"])
    refused(*saved(s[:0], k), says=["s.npy", "empty"])
    refused(*saved(s, k), "--arms", "9:", says=["--arms 9:", "5 arms"])
    refused("absent.npy", says=["absent.npy", "No such file"])
    refused(".", says="folder")
    arguments = saved(s, k)
    Path("s.npy").write_bytes(Path("s.npy").read_bytes()[:900])
    refused(*arguments, says=["s.npy", "cut short"])


def test_wrong_usage_exits_with_2():
    arguments = saved(*small_scan())
    refused(*arguments, "--size", 1000000, says=["--size", "1000000"], status=2)
    refused(*arguments, "--lambda1", -1, says=["--lambda1", "-1"], status=2)
    refused(*arguments, "--lamda1", 1, says="did you mean --lambda1", status=2)
    refused(*arguments, "-o", "a.jpg", says=["a.jpg", ".png"], status=2)
    refused(*arguments, "-o", "k.npy", says="k.npy is an input", status=2)
    refused(*arguments, "extra.npy", says="extra.npy", status=2)
    assert call("recon", *arguments).returncode == call().returncode == call("cook").returncode == 2
    assert call("recon", *arguments, "-o", "a.npy", "--device", "cuda").returncode == 2
    assert "--lambda1" in volute("recon", "--help").stdout


def test_outputs_that_cannot_be_written():
    arguments = saved(*small_scan())
    refused(*arguments, "--iterations=1000000", "--tolerance=0", "-o", "no/a.png", says=["no/a.png", "folder"])
    for name in "full.npy", "full.png", "full.npz":
        os.symlink("/dev/full", name)
        refused(*arguments, "-o", name, says=[name, "No space left"])
    done = call(
        "recon", *arguments, "-o", "kept.npy", "--device", "cpu",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )  # fmt: skip
    assert done.returncode == 1 and "too large" in done.stderr
    assert Path("kept.npy").read_text() == "an earlier result"


def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing():
    arguments = [*map(str, saved(*small_scan(), 200)), "--iterations=1000000", "--tolerance=0", "--device=cpu"]
    Path("kept.npy").write_text("an earlier result")
    before = sorted(os.listdir())
    ours, theirs = pty.openpty()
    with subprocess.Popen([VOLUTE, "recon", *arguments, "-o", "kept.npy", "-o", "new.png"], stderr=theirs) as run:
        os.close(theirs)
        seen, deadline = b"", time.monotonic() + 60
        while b"of at most 1000000" not in seen and time.monotonic() < deadline:
            seen += os.read(ours, 1000)
        run.send_signal(signal.SIGINT)
        assert run.wait(10) == 130
    assert b"of at most 1000000" in seen
    assert sorted(os.listdir()) == before and Path("kept.npy").read_text() == "an earlier result"


@needs_data
def test_half_of_a_real_spiral_beats_gridding():
    scan = [f"{DATA}/spiral_phantom_1ch.mat:d1", "--traj", f"{DATA}/spiral_phantom_1ch.mat:ks", "--size", 256]
    full = recon(*scan, "--method", "gridding")
    gridded = magnitude_distance(recon(*scan, "--arms", "0::2", "--method", "gridding"), full)
    assert magnitude_distance(recon(*scan, "--arms", "0::2"), full) < 0.55 * gridded


def test_running_out_of_the_default_iterations_is_a_warning():
    scan = [
        *saved(*small_scan()),
        "--device=cpu",
        "--lambda1=1e-4",
        "--lambda0=0",
        "--tolerance=1e-9",
        "--quiet",
        "-o",
        "a.npy",
    ]
    assert "raise --iterations" in volute("recon", *scan).stderr
    assert not volute("recon", *scan, "--iterations=5").stderr
