"""Draws the picture of docs/unknowns.md, and prints the memory of a subspace solve beside the size of its samples.

usage: bench/run unknowns [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import ROOT, print_table, scratch_folder, volute
from field import cost
from matplotlib import pyplot

DICTIONARY = "--dictionary=scan.npz:dictionary", "--dictionary-values=scan.npz:values"
ECHOES = "--echo-time-ms=1.2,2,2.8", "--dwell-us=4", "--tesla=3"


def simulate(example: str, *options: str) -> None:
    volute("simulate", "--example", example, "--snr=30", *options, "-o", "scan.npz")


def recon(*options: str) -> Any:
    volute("recon", "scan.npz", *options, "--device=cpu", "-o", "image.npy")
    return np.abs(np.load("image.npy"))


def draw(path: Path) -> None:
    figure, panels = pyplot.subplots(2, 3, figsize=(9, 5.9), layout="compressed")
    simulate("fingerprinting")
    recon(*DICTIONARY, "--save-parameters=maps.npy")
    *times, density = np.load("maps.npy")
    for panel, name, ms, top, colours in zip(
        panels[:, 0], ("T1", "T2"), times, (3000, 200), ("magma", "viridis"), strict=True
    ):
        scale = pyplot.get_cmap(colours).with_extremes(bad="black")
        shown = panel.imshow(np.where(density > 0.25 * density.max(), ms, np.nan), cmap=scale, vmin=0, vmax=top)
        figure.colorbar(shown, ax=panel, location="left", label="ms", extend="max")
        panel.set(title=name, xticks=[], yticks=[])
    simulate("water-fat")
    parts = recon("--water-fat", *ECHOES)
    simulate("shots", "--phantom=chest")
    shots = np.stack([recon(), recon("--shot-phase")])
    for column, titles, images in (1, ("water", "fat"), parts), (2, ("four shots", "with --shot-phase"), shots):
        for panel, title, image in zip(panels[:, column], titles, images, strict=True):
            panel.imshow(image, cmap="gray", vmin=0, vmax=np.percentile(images, 99.8))
            panel.set(title=title, xticks=[], yticks=[])
    figure.savefig(path, bbox_inches="tight")


def memory_row(steps: int) -> list[str]:
    simulate("fingerprinting", f"--steps={steps}")
    scan = np.load("scan.npz")
    for name in "data", "traj", "basis":
        np.save(name, scan[name])
    axes = "--axes=time,coil,arm,sample", "--traj-axes=time,arm,sample,component"
    _, kilobytes = cost(["data.npy", "--traj=traj.npy", "--size=128", *axes, "--basis=basis.npy"])
    sizes = scan["data"].nbytes, scan["traj"].nbytes, 1024 * kilobytes
    return [str(steps), *(f"{size / 1e6:.0f}" for size in sizes)]


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "images").resolve()
    with scratch_folder():
        draw(folder / "unknowns.png")
        print_table(["steps", "samples, MB", "trajectory, MB", "peak memory, MB"], [memory_row(n) for n in (100, 1000)])


if __name__ == "__main__":
    main()
