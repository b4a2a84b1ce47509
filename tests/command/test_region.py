"""Solving for a box alone."""

import ismrmrd
import mrd_files
import numpy as np
import pytest
from serving import serving
from support import DEVICES, distance, recon, refused, saved, simulate, small_scan

CASES = {
    "coils": (["--size=64", "--coils=4", "--model=nufft"], []),
    "beyond": (["--size=64", "--beyond=30", "--model=nufft", "--acceleration=1"], []),
    "field": (["--size=64", "--field-map=field.npy", "--dwell-us=20"], ["--field-map=field.npy", "--dwell-us=20"]),
    "movie": (["--size=64", "--frames=10", "--rotate", "--model=nufft", "--phantom=chest"], ["--temporal-window=6"]),
    "stack": (["--size=48x48x24"], []),
}


@pytest.mark.parametrize(("case", "device"), [*((case, "cpu") for case in CASES), *(("movie", d) for d in DEVICES[1:])])
def test_the_box_is_as_in_the_whole(case, device):
    np.save("field.npy", np.linspace(-80, 80, 64 * 64).reshape(64, 64))
    scan, options = CASES[case]
    simulate(*scan, "--snr=35")
    region, box = (
        ("30:42,9:19,12:14", np.s_[12:14, 9:19, 30:42]) if case == "stack" else ("30:42,9:19", np.s_[..., 9:19, 30:42])
    )
    part = recon("sim.npz", *options, "--region", region, device=device)
    assert distance(part, recon("sim.npz", *options)[box]) < 0.04


def test_the_box_counts_in_the_cropped_image_and_keeps_its_place():
    samples, k = small_scan()
    xml = mrd_files.header(recon=((17, 15, 1), (170, 150, 5)))
    mrd_files.write(mrd_files.readouts(samples, k, read_dir=(1, 0, 0), phase_dir=(0, 1, 0), slice_dir=(0, 0, 1)), xml)
    assert distance(recon("scan.h5", "--region=10:14,2:8", "-o", "box.mrd"), recon("scan.h5")[2:8, 10:14]) < 0.02
    assert tuple(ismrmrd.Dataset("box.mrd", mode="r").read_image("image_0", 0).position) == (40, -20, 0)


def test_the_service_goes_on_from_the_whole_image():
    simulate("--size=64", "--model=nufft", "--snr=35")
    with serving() as server:
        scan = server.upload(("data", "sim.npz"))
        whole = server.image(f"{scan}/recon")
        assert (
            distance(server.image(f"{scan}/recon?warm=true&iterations=2&region=20:30,5:25"), whole[5:25, 20:30]) < 0.01
        )


@pytest.mark.parametrize(
    ("text", "says"),
    [("3:9", "X0:X1"), ("3:9:2,:", "X0:X1"), ("3,9,3,9", "X0:X1"), ("5:5,:", "no pixel"), (":,3:16", "beyond")],
)
def test_a_bad_box_is_refused(text, says):
    refused(*saved(*small_scan()), "--region", text, says=says, status=2)
