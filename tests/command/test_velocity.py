"""Velocity maps and flow from two encodings."""

import io

import numpy as np
import pytest
from mrd_files import readouts, write
from PIL import Image
from serving import serving
from support import SHAPE, blocks, forward, refused, report, saved, spiral, volute

K = spiral(6, 120)
Y, X = np.indices(SHAPE)
SPEEDS = np.array([60, -30, 10])[:, None, None] * np.exp(-((X - 9) ** 2 + (Y - 7) ** 2) / 12)
MAPS = np.stack([np.exp(-X / 20 + 0.1j * Y), np.exp((X - 23) / 20 - 0.05j * X)])
IMAGES = blocks() * np.exp(1j * np.pi * SPEEDS[:, None] / 100 * np.arange(2)[:, None, None])
SAMPLES = np.array([[[forward(m * image, K) for m in MAPS] for image in pair] for pair in IMAGES])
INSIDE = abs(blocks()) > 0
BOX = "7:11,6:9"


def velocity(*arguments):
    done = volute("velocity", *arguments, "--venc=100", "--device=cpu", "-o", "v.npy", "--report=report.json")
    return np.load("v.npy"), done


def assert_right(speeds, expected=SPEEDS):
    assert speeds.dtype == np.float32 and speeds.shape == expected.shape
    assert abs(speeds - expected)[..., INSIDE].max() < 3


def test_sets_of_one_scan_give_a_movie_and_its_flow():
    scan = [*saved(SAMPLES, K), "--axes=time,set,coil,arm,sample", "--fov=46"]
    speeds, done = velocity(*scan, f"--region={BOX}", "-o", "v.gif", "-o", "v.png")
    assert_right(speeds)
    assert not speeds[:, 0, 0].any()
    flows = SPEEDS[:, 6:9, 7:11].sum((1, 2)) * 0.2**2
    assert [frame["flow_ml_s"] for frame in report()["frames"]] == pytest.approx(flows, rel=0.03)
    assert np.loadtxt(io.StringIO(done.stdout), skiprows=1)[:, 3] == pytest.approx(flows, rel=0.03)
    colours = np.array(Image.open("v.png").convert("RGB")).astype(int)
    toward, away, still = colours[7, 9], colours[7, 23 + 9], colours[0, 0]
    assert toward[0] > toward[2] + 80 and away[2] > away[0] + 40 and np.ptp(still) == 0
    assert Image.open("v.gif").n_frames == 3
    with serving() as server:
        path = (
            server.upload(("data", "s.npy"), ("traj", "k.npy")) + "/velocity?size=23x15&axes=time,set,coil,arm,sample"
        )
        assert np.array_equal(server.image(path + "&venc=100"), speeds)
        assert "give venc" in server.request("POST", path).json["error"]


def test_two_files_two_frames_mrd_sets_and_images_all_serve():
    np.save("other.npy", SAMPLES[:, 1])
    first, *rest = saved(SAMPLES[:, 0], K)
    assert_right(velocity(first, "other.npy", *rest, "--axes=frame,coil,arm,sample")[0])
    assert_right(velocity(*saved(SAMPLES[0], K), "--axes=frame,coil,arm,sample")[0], SPEEDS[0])
    scan = write([r for t, s in np.ndindex(3, 2) for r in readouts(SAMPLES[t, s], K, {"phase": t, "set": s})])
    assert_right(velocity(scan, "--temporal", "--lambda-t=0.001")[0])
    np.savez("images.npz", a=IMAGES[:, 0], b=IMAGES[:, 1])
    assert_right(velocity("images.npz:a", "images.npz:b", "--images")[0])


def test_it_warns_of_wrapping_and_refuses_what_has_no_velocity():
    np.save("pair.npy", np.stack([blocks(), blocks() * np.exp(3j)]))
    assert "wrapped around" in velocity("pair.npy", "--images", f"--region={BOX}")[1].stderr
    np.save("pair.npy", abs(IMAGES[0]))
    refused("pair.npy", "--images", "--venc=1", says="needs complex images", command="velocity")
    scan = saved(SAMPLES[:, 0], K)
    refused(*scan, says="give --venc", status=2, command="velocity")
    refused(*scan, "--venc=1", "--axes=set,coil,arm,sample", says="not two encodings", command="velocity")
    scan += ["--venc=1", "--axes=set,coil,arm,sample", "--frames=:2"]
    refused(*scan, "--method=gridding", says="needs --maps", status=2, command="velocity")
