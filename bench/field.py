"""Draws the picture of docs/off-resonance.md, and prints the error, time and memory of each way to correct a field.

usage: bench/run field [FOLDER]
"""

import statistics
import subprocess
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from common import ROOT, VOLUTE, magnitude_error, print_table, scratch_folder, volute
from matplotlib import pyplot

SCAN = ["--phantom=chest", "--coils=8", "--arms=5", "--max-gradient=30", "--snr=35"]
WAYS = {
    "no field to correct": ["clean.npz"],
    "uncorrected": ["scan.npz"],
    "field found": ["scan.npz", "--dwell-us=4", "--field-map=auto"],
    "field given": ["scan.npz", "--dwell-us=4", "--field-map=scan.npz:field"],
}


def cost(arguments: list[str]) -> tuple[float, float]:
    """The seconds and the peak kilobytes of one run."""
    began = perf_counter()
    command = ["/usr/bin/time", "-f%M", str(VOLUTE), "recon", *arguments, "--device=cpu", "-o", "image.npy"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return perf_counter() - began, float(done.stderr.split()[-1])


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "images").resolve()
    figure, panels = pyplot.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
    costs, images = {}, {}
    with scratch_folder():
        volute("simulate", *SCAN, "-o", "clean.npz")
        volute("simulate", *SCAN, "--off-resonance=150", "-o", "scan.npz")
        scan = np.load("scan.npz")
        truth = abs(scan["image"]) * np.linalg.norm(scan["maps"], axis=0)
        for name, arguments in WAYS.items():
            costs[name] = [statistics.median(each) for each in zip(*(cost(arguments) for _ in range(7)), strict=True)]
            images[name] = abs(np.load("image.npy"))
    for panel, name in zip(panels, list(WAYS)[1:], strict=True):
        panel.imshow(images[name], cmap="gray", vmin=0, vmax=np.percentile(images["field given"], 99.5))
        panel.set(title=name, xticks=[], yticks=[])
    figure.savefig(folder / "off-resonance.png")
    plain = costs["no field to correct"]
    rows = [
        [
            name,
            f"{magnitude_error(truth)(images[name]):.3f}",
            *(f"{a / b:.1f}" for a, b in zip(costs[name], plain, strict=True)),
        ]
        for name in WAYS
    ]
    print_table(["", "error", "time", "memory"], rows)


if __name__ == "__main__":
    main()
