"""Draws each flaw of docs/flaws.md, as it is and as it is repaired, and prints the errors.

usage: bench/run flaws [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import ROOT, magnitude_error, print_table, scratch_folder, volute
from matplotlib import pyplot

SIZE = 192
SCAN = ["--phantom=chest", f"--size={SIZE}", "--coils=4", "--snr=38", "--model=nufft"]
FIELD = ["--dwell-us=15", "--field-map"]

# Each has the options of simulate, and those of recon.
FLAWS = {
    "beyond the view": (["--beyond=50"], ["--size=128"]),
    "spikes": (["--spikes=4"], []),
    "gradient delay": (["--trajectory=radial", "--model=exact", "--gradient-delay=1,0.7"], []),
    "padding": (["--acceleration=1", "--padding=1200"], []),
    "noisy field map": ([*FIELD, "hz.npy", "--measure-field"], [*FIELD, "scan.npz:measured_field"]),
    "fading signal": (["--trajectory=radial", "--fade=70"], []),
    "density weights": (["--density-weighted"], []),
}


def reconstruct(made: list[str], given: list[str]) -> list[Any]:
    """The object as the coils shade it, the image with --as-is, and the default image."""
    volute("simulate", *SCAN, *made, "-o", "scan.npz")
    scan = np.load("scan.npz")
    images = [scan["image"] * np.linalg.norm(scan["maps"], axis=0)]
    for flags in ["--as-is"], []:
        volute("recon", "scan.npz", *given, *flags, "-o", "image.npy")
        images.append(np.load("image.npy"))
    return images


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "images").resolve()
    figure, axes = pyplot.subplots(2, len(FLAWS), figsize=(1.9 * len(FLAWS), 4.1), layout="constrained")
    rows = []
    with scratch_folder():
        np.save("hz.npy", np.add.outer(np.linspace(-60, 60, SIZE), np.linspace(0, 40, SIZE)))
        for column, (name, options) in zip(axes.T, FLAWS.items(), strict=True):
            truth, *images = reconstruct(*options)
            rows.append([name, *(f"{magnitude_error(abs(truth))(image):.3f}" for image in images)])
            column[0].set_title(name)
            for panel, image in zip(column, images, strict=True):
                panel.imshow(abs(image), cmap="gray", vmin=0, vmax=np.percentile(abs(image), 99))
                panel.set(xticks=[], yticks=[])
    axes[0, 0].set_ylabel("--as-is")
    axes[1, 0].set_ylabel("default")
    figure.savefig(folder / "flaws.png")
    print_table(["flaw", "--as-is", "default"], rows)


if __name__ == "__main__":
    main()
