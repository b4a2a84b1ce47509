"""Runs the manual's commands, and the tutorial's on simulated scanner files."""

import os
import re
import subprocess
from pathlib import Path

import nibabel
from PIL import Image
from support import ROOT, VOLUTE, magnitude_distance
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


def test_it_gives_an_image_a_movie_and_a_volume():
    truths = make_all()
    assert "may be wrong" not in run_commands("tutorial.md")
    for name, truth in truths.items():
        image = nibabel.load(f"{name}.nii.gz").get_fdata().T.squeeze()
        assert magnitude_distance(image, truth) < 0.25, name
    assert Image.open("heart.gif").n_frames == 8
