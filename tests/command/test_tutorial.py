"""Runs the tutorial's commands on simulated scanner files."""

import os
import re
import subprocess
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image
from scanner_files import spiral_sequence, write_twix, written
from support import ROOT, VOLUTE, magnitude_distance, simulate


def scan(name, seq, *more):
    """Returns the object as the coils shade it."""
    written(seq, f"{name}.seq")
    made = simulate(f"--traj={name}.seq", "--coils=4", "--snr=45", "--model=nufft", *more)
    readouts = np.moveaxis(made["data"], -3, -2).reshape(-1, 4, 400)
    write_twix([[(samples, {}) for samples in readouts]], path=f"{name}.dat")
    return made["image"] * np.linalg.norm(made["maps"], axis=0)


def test_it_gives_an_image_a_movie_and_a_volume():
    truths = {
        "slice": scan("slice", spiral_sequence()),
        "heart": scan("heart", spiral_sequence(arms=2, repetitions=8, turns=True), "--phantom=chest"),
        "slab": scan("slab", spiral_sequence(partitions=6)),
    }
    commands = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL))
    path = f"{Path(VOLUTE).parent}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", commands], env={**os.environ, "PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0 and "may be wrong" not in done.stderr, done.stderr
    for name, truth in truths.items():
        image = nibabel.load(f"{name}.nii.gz").get_fdata().T.squeeze()
        assert magnitude_distance(image, truth) < 0.25, name
    assert Image.open("heart.gif").n_frames == 8
