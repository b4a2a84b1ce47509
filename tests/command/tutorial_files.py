"""Simulates the scanner's files that the tutorial starts with, in the current folder."""

import numpy as np
from scanner_files import spiral_sequence, write_twix, written
from support import simulate


def scan(name, seq, *more):
    """Returns the object as the coils shade it."""
    written(seq, f"{name}.seq")
    made = simulate(f"--traj={name}.seq", "--coils=4", "--snr=45", "--model=nufft", *more)
    readouts = np.moveaxis(made["data"], -3, -2).reshape(-1, 4, 400)
    write_twix([[(samples, {}) for samples in readouts]], path=f"{name}.dat")
    return made["image"] * np.linalg.norm(made["maps"], axis=0)


def make_all():
    return {
        "slice": scan("slice", spiral_sequence()),
        "heart": scan("heart", spiral_sequence(arms=2, repetitions=8, turns=True), "--phantom=chest"),
        "slab": scan("slab", spiral_sequence(partitions=6)),
    }


if __name__ == "__main__":
    make_all()
