"""Measures volute and BART on simulated 8-coil scans of bodies, and draws the built-in one for docs/study.md.

usage: bench/run anatomy [FOLDER]

The images of real anatomy in ../shared/data follow if they are there. They are measured, and never drawn.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from common import DATA, ROOT, magnitude_error, print_table, scratch_folder, volute

SIZE = 256
SCANS = [
    ("brain_t2", "spiral", 3),
    ("sagittal", "spiral", 4),
    ("coronal", "vd-spiral", 4),
    ("brain_t1", "golden", 8),
]


def write_cfl(stem: str, array: Any) -> None:
    Path(f"{stem}.hdr").write_text("# Dimensions\n" + " ".join(map(str, array.shape[::-1])) + "\n")
    array.astype(np.complex64).tofile(f"{stem}.cfl")


def bart(command: str) -> None:
    subprocess.run(["bart", *command.split()], check=True, capture_output=True)


def bart_images(sim: dict[str, Any]) -> list[Any]:
    """With maps from its own nonlinear inversion of the centre, and total variation at three weights."""
    write_cfl("d", sim["data"][..., None])
    write_cfl("t", np.pad(sim["traj"] * SIZE, [(0, 0), (0, 0), (0, 1)]))
    central = np.hypot(*sim["traj"].T).T * SIZE < 30
    write_cfl("cd", sim["data"][:, central][:, None, :, None])
    write_cfl("ct", np.pad(sim["traj"][central] * SIZE, [(0, 0), (0, 1)])[None])
    bart("nlinv -i 12 -t ct cd low coarse")
    bart("fft -u 3 coarse spectrum")
    dimensions = Path("coarse.hdr").read_text().splitlines()[1].split()
    low = Path("low.hdr").read_text().splitlines()[1].split()
    wide = round(SIZE * int(dimensions[0]) / int(low[0]))
    bart(f"resize -c 0 {wide} 1 {wide} spectrum padded")
    bart("fft -i -u 3 padded wide")
    bart(f"resize -c 0 {SIZE} 1 {SIZE} wide raw")
    bart("normalize 8 raw maps")
    images = []
    for weight in 0.0003, 0.001, 0.003:
        bart(f"pics -S -i 50 -R T:3:0:{weight} -t t d maps image")
        images.append(np.fromfile("image.cfl", np.complex64).reshape(SIZE, SIZE))
    return images


def reconstruct(*options: str) -> Any:
    volute("recon", "scan.npz", "--device=cpu", *options, "-o", "image.npy")
    return np.load("image.npy")


def compare(source: str, kind: str, acceleration: int) -> dict[str, Any]:
    settings = ["--coils=8", "--snr=32", "--trajectory", kind, "--acceleration", acceleration]
    volute("simulate", source, *settings, "-o", "scan.npz")
    sim = dict(np.load("scan.npz"))
    shading = np.linalg.norm(sim["maps"], axis=0)
    np.save("maps.npy", sim["maps"] / shading)
    truth = abs(sim["image"]) * shading
    return {
        "object": truth,
        "gridding": reconstruct("--method=gridding"),
        "BART": min(bart_images(sim), key=magnitude_error(truth)),
        "volute": reconstruct(),
        "volute, true maps": reconstruct("--maps=maps.npy"),
    }


def draw(images: dict[str, Any], path: Path) -> None:
    truth = images["object"]
    figure, axes = plt.subplots(2, 4, figsize=(10, 5.3), layout="constrained")
    for (above, below), (name, image) in zip(axes.T, images.items()):
        shown = abs(image) * np.sum(abs(image) * truth) / np.sum(abs(image) ** 2)
        above.imshow(shown, cmap="gray", vmin=0, vmax=truth.max())
        above.set_title(name)
        if name != "object":
            below.imshow(abs(shown - truth), cmap="gray", vmin=0, vmax=truth.max() / 5)
            below.set_title("error × 5")
    for axis in axes.flat:
        axis.set_axis_off()
    figure.savefig(path)


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "images").resolve()
    rows = []
    with scratch_folder():
        for name, kind, acceleration in [("chest", "spiral", 4), *(SCANS if DATA.is_dir() else [])]:
            source = "--phantom=chest" if name == "chest" else f"--image={DATA}/anatomy.npz:{name}"
            images = compare(source, kind, acceleration)
            errors = [f"{magnitude_error(images['object'])(image):.3f}" for image in list(images.values())[1:]]
            rows.append([name, f"{kind}, 1 in {acceleration}", *errors])
            if name == "chest":
                draw(images, folder / "study-anatomy.png")
    print_table(["object", "trajectory", *list(images)[1:]], rows)


if __name__ == "__main__":
    main()
