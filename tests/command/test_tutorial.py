"""Runs the manual's commands, and the tutorial's on simulated scanner files."""

import os
import re
import subprocess
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image
from support import ROOT, VOLUTE, distance, magnitude_distance
from tutorial_files import make_all


def run_commands(page):
    commands = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    path = f"{Path(VOLUTE).parent}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", commands], env={**os.environ, "PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_the_page_on_off_resonance_notices_and_finds_a_field():
    said = run_commands("off-resonance.md")
    assert said.count("looks blurred") == 1 and "by focusing" in said and "may be wrong" not in said


def test_the_page_on_gradients_corrects_a_response():
    assert "gradient response" in run_commands("gradients.md")


def shaded(scan, images):
    return images * np.linalg.norm(scan["maps"], axis=0)


def test_the_page_on_several_unknowns_finds_the_truth_of_each_example():
    said = run_commands("unknowns.md")
    assert said.count("--shot-phase finds") == 1 and "may be wrong" not in said.split("8 coils")[0]

    scan = np.load("steps.npz")
    *times, density = scan["parameters"]
    found = nibabel.load("parameters.nii.gz").get_fdata().T.squeeze()
    for ours, true, limit in zip(found[:2], times, (0.025, 0.075), strict=True):
        assert abs(ours[density > 0] / true[density > 0] - 1).mean() < limit
    assert magnitude_distance(found[2], shaded(scan, density)) < 0.04
    frames = np.tensordot(scan["basis"].T, np.load("coefficients.npy"), 1)
    assert distance(np.load("frames.npy"), frames) < 1e-5
    assert magnitude_distance(frames, shaded(scan, scan["image"])) < 0.045

    scan = np.load("echoes.npz")
    parts, body = abs(np.stack([scan["water"], scan["fat"]])), scan["image"][0] != 0
    assert magnitude_distance(np.load("water-fat.npy"), shaded(scan, parts)) < 0.055
    assert abs(np.load("fraction.npy")[body] - parts[1][body] / parts.sum(0)[body]).mean() < 0.025
    assert abs(np.load("hertz.npy") - scan["field"])[body].mean() < 4

    scan = np.load("shots.npz")
    spoiled, corrected = (
        magnitude_distance(np.load(f"{name}.npy"), shaded(scan, scan["image"])) for name in ("spoiled", "corrected")
    )
    assert corrected < 0.14 and spoiled > 4 * corrected


def test_it_gives_an_image_a_movie_and_a_volume():
    truths = make_all()
    assert "may be wrong" not in run_commands("tutorial.md")
    for name, truth in truths.items():
        image = nibabel.load(f"{name}.nii.gz").get_fdata().T.squeeze()
        assert magnitude_distance(image, truth) < 0.25, name
    assert Image.open("heart.gif").n_frames == 8
