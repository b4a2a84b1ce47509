"""--girf auto finds a delay and an eddy current for each axis, and its values can be given back."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from support import DEVICES, distance, magnitude_distance, recon, refused, report, saved, simulate, small_scan

DELAYS, EDDIES = np.array([-1.0, 1.0, 3.0]), np.array([20.0, 24.0, 16.0])
OBLIQUE = Rotation.from_euler("zyx", [25, 50, -35], degrees=True).as_matrix()[:2]
PLACED = "--dwell-us=4", "--orientation=" + ",".join(map(str, OBLIQUE.ravel()))
SCAN = "--phantom=chest", "--size=96", "--coils=6", "--snr=45"


def played(k):
    """The trajectory of the oblique slice under the model, for arms that start at rest."""
    along = np.moveaxis(k @ OBLIQUE, -1, 0)
    at, keep = np.arange(k.shape[1]), np.exp(-4 / 35)
    late = np.array([[np.interp(at - delay / 4, at, arm) for arm in axis] for axis, delay in zip(along, DELAYS)])
    recent = lfilter([1 - keep], [1, -keep], np.diff(late, prepend=late[..., :1]))
    return np.moveaxis(late - EDDIES[:, None, None] / 100 * 35 / 4 * recent, 0, -1) @ OBLIQUE.T


def bent_scan():
    k = simulate(*SCAN, "--arms=6", "--acceleration=1.5", "--max-gradient=30")["traj"]
    np.save("true.npy", played(k))
    made = simulate(*SCAN, "--traj=true.npy", "--traj-units=normalized")
    return saved(made["data"], k, "96"), made["image"] * np.linalg.norm(made["maps"], axis=0)


def test_given_values_play_the_model_on_the_magnets_axes():
    scan, _ = bent_scan()
    values = f"--girf-delay-us={','.join(map(str, DELAYS))}", f"--girf-eddy={','.join(map(str, EDDIES))}"
    recon(*scan, *PLACED, *values, "--method=gridding", "--save-traj=used.npy")
    assert abs(np.load("used.npy") - np.load("true.npy"))[:, :-1].max() < 1e-6


@pytest.mark.parametrize("device", DEVICES)
def test_a_found_response_mends_the_image_and_can_be_given_back(device):
    scan, truth = bent_scan()
    bent = magnitude_distance(recon(*scan, "--as-is"), truth)
    found = recon(*scan, *PLACED, "--girf=auto", device=device)
    assert magnitude_distance(found, truth) < 0.55 * bent
    (repair,) = report()["repairs"]
    values = re.findall(r"--girf-[\w-]+=[-\d.,]*\d", repair["message"])
    assert len(values) == 2 and distance(recon(*scan, *PLACED, *values, device=device), found) < 0.01


def test_a_sound_scan_is_left_alone():
    simulate(*SCAN, "--arms=6", "--max-gradient=30")
    assert distance(recon("sim.npz"), recon("sim.npz", "--girf=auto", "--dwell-us=4")) < 1e-4
    assert [finding["kind"] for finding in report()["repairs"]] == ["no-response"]


@pytest.mark.parametrize("option", ["--girf=auto", "--girf-eddy=5,5"])
def test_it_needs_a_dwell_time(option):
    refused(*saved(*small_scan()), option, says="--dwell-us")


def test_the_search_is_named_where_it_has_no_effect():
    recon(*saved(*small_scan()), "--girf=auto", "--dwell-us=4", "--as-is")
    assert "--girf has no effect" in report()["warnings"][0]["message"]
