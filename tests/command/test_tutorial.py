"""Runs the tutorial's commands on simulated scanner files."""

import os
import re
import subprocess
from pathlib import Path

import nibabel
from PIL import Image
from support import ROOT, VOLUTE, magnitude_distance
from tutorial_files import make_all


def test_it_gives_an_image_a_movie_and_a_volume():
    truths = make_all()
    commands = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL))
    path = f"{Path(VOLUTE).parent}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", commands], env={**os.environ, "PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0 and "may be wrong" not in done.stderr, done.stderr
    for name, truth in truths.items():
        image = nibabel.load(f"{name}.nii.gz").get_fdata().T.squeeze()
        assert magnitude_distance(image, truth) < 0.25, name
    assert Image.open("heart.gif").n_frames == 8
