"""Measures the automatic hyperparameters and --tune against the classic values and the best on a grid.

usage: bench/run tuning [CASES [SEED]]

The cases are drawn at random. Their sizes, their seed and two of their objects played no part in choosing the
automatic rule's constants. If ../shared/data is there, the real scans in it follow.
"""

import itertools
import resource
import sys
from typing import Any

import numpy as np
from common import CLASSIC, DATA, Yardstick, magnitude_error, print_table, read_json, scratch_folder, volute
from scipy import ndimage

KINDS = ["spiral", "spiral", "vd-spiral", "radial", "golden", "propeller", "rosette", "circles", "cartesian"]
OBJECTS = ["vessels", "shepp-logan", "resolution", "tissue", "angiogram"]


def made_up_object(kind: str, size: int, rng: np.random.Generator) -> Any:
    """Textured regions that fill the field of view, or thin bright lines on a faint ground."""

    def smooth(width: float) -> Any:
        field = ndimage.gaussian_filter(rng.normal(size=(size, size)), width)
        return field / field.std()

    y, x = np.mgrid[-1 : 1 : size * 1j, -1 : 1 : size * 1j]  # type: ignore[misc]
    if kind == "tissue":
        values = 60 * np.digitize(smooth(6), [-0.8, 0, 0.7]) + 50 + 8 * smooth(1.5)
    else:
        values = 220 * np.exp(-((smooth(8) / 0.12) ** 2)) + 15
    return values * (x**4 + y**4 < 0.6) * np.exp(0.5j * smooth(25))


def cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def run(scan: list[object], error: Yardstick, *options: object) -> tuple[float, float]:
    """The image's error, and the CPU time on one thread."""
    before = cpu_seconds()
    volute("recon", *scan, "--device=cpu", "--threads=1", *options, "-o", "image.npy", "--report", "report.json")
    return error(np.load("image.npy")), cpu_seconds() - before


def compare(scan: list[object], error: Yardstick) -> list[float]:
    """The errors of classic, automatic, tuned and the best on a grid; and what tuning costs."""
    automatic, plain = run(scan, error)
    used = read_json("report.json")["settings"]
    tuned, tuning = run(scan, error, "--tune")
    edges, pixels = (used[f"lambda{i}"] * used[f"alpha{i}"] for i in (1, 0))
    grid = itertools.product(edges * 2.0 ** np.arange(-3, 3), pixels * 4.0 ** np.arange(-2, 3), (1, 4))
    best = min(
        run(
            scan,
            error,
            f"--lambda1={a / c}",
            f"--lambda0={b / c}",
            f"--alpha1={c}",
            f"--alpha0={c}",
            "--tolerance=5e-4",
        )[0]
        for a, b, c in grid
    )
    classic = run(scan, error, *(f"--{name}={value}" for name, value in CLASSIC.items()))[0]
    return [classic, automatic, tuned, best, tuning / plain]


def simulated_case(number: int, rng: np.random.Generator) -> list[float]:
    name, kind, size = OBJECTS[number % len(OBJECTS)], rng.choice(KINDS), int(rng.choice([96, 112, 144]))
    acceleration = rng.choice(
        [1.2, 1.7, 2.5] if kind in ("spiral", "vd-spiral", "cartesian", "circles") else [1.5, 3, 5]
    )
    snr, coils = rng.choice([22, 28, 33, 38, 45, 60]), rng.choice([1, 1, 1, 3])
    np.save("object.npy", made_up_object(name, size, rng))
    source = ["--image=object.npy"] if name in OBJECTS[3:] else [f"--phantom={name}", f"--size={size}"]
    settings = ["--trajectory", kind, "--acceleration", acceleration, "--snr", snr, "--coils", coils, "--seed", number]
    volute("simulate", *source, *settings, "-o", "scan.npz")
    sim = dict(np.load("scan.npz"))
    truth = abs(sim["image"]) * np.linalg.norm(sim["maps"], axis=0) if coils > 1 else sim["image"]
    figures = compare(
        ["scan.npz"],
        lambda image: float(np.linalg.norm((abs(image) if coils > 1 else image) - truth) / np.linalg.norm(truth)),
    )
    print(name, size, *settings[1:8:2], np.round(figures, 3), file=sys.stderr)
    return figures


def real_scans() -> None:
    """Against the gridding image of all arms, less the floor that noise leaves in a magnitude."""
    acr = [DATA / "spiral_acr_20ch.mat", "--traj", DATA / "spiral_acr_20ch_traj.npy", "--traj-units=1/m", "--fov=384"]
    scans: list[tuple[str, list[object], int]] = [
        ("phantom, 1 coil", [f"{DATA}/spiral_phantom_1ch.mat:d1", "--size=256"], 2),
        ("its second echo", [f"{DATA}/spiral_phantom_1ch.mat:d2", "--size=256"], 2),
        ("phantom, 8 coils", [DATA / "spiral_phantom_8ch.mat", "--size=360"], 3),
        ("ACR phantom, 20 coils", [*acr, "--size=192"], 3),
        ("radial phantom, 4 coils", [DATA / "radial_pulseq.dat", "--traj", DATA / "radial_pulseq.seq"], 6),
        ("JEMRIS brain", [DATA / "spiral_jemris.h5"], 2),
        ("simulated, 6 arms", [DATA / "formats/big_endian_spiral.mat", "--size=128"], 2),
    ]
    rows = []
    for name, scan, step in scans:
        volute("recon", *scan, "--device=cpu", "--threads=1", "--method=gridding", "-o", "full.npy")
        power = abs(np.load("full.npy")) ** 2
        error = magnitude_error(np.sqrt(np.maximum(power - np.percentile(power, 25), 0)))
        part = [*scan, f"--arms=0::{step}"]
        classic = [f"--{key}={value}" for key, value in CLASSIC.items()]
        runs = [run(part, error, *options) for options in (["--method=gridding"], classic, [], ["--tune"])]
        rows.append([name, f"1 in {step}", *(f"{e:.3f}" for e, _ in runs), f"{runs[3][1] / runs[2][1]:.1f}"])
    print_table(["scan", "arms", "gridding", "classic", "automatic", "`--tune`", "its cost"], rows)


def main() -> None:
    count, seed = (int(a) for a in [*sys.argv[1:], *["40", "2"][len(sys.argv) - 1 :]])
    rng = np.random.default_rng(seed)
    with scratch_folder():
        if DATA.is_dir():
            real_scans()
        classic, automatic, tuned, best, cost = np.transpose([simulated_case(i, rng) for i in range(count)])
    rows = [
        [name, *(f"{v:.2f}" for v in np.percentile(ratio, [50, 90, 100])), f"{np.sum(ratio <= 1.1)} of {count}"]
        for name, ratio in (("classic", classic / best), ("automatic", automatic / best), ("`--tune`", tuned / best))
    ]
    print_table(["error over the grid's best", "median", "90th percentile", "worst", "within 10%"], rows)
    print(f"automatic over classic: median {np.median(automatic / classic):.2f}, worst {max(automatic / classic):.2f}")
    print(f"--tune over automatic: median {np.median(tuned / automatic):.2f}, worst {max(tuned / automatic):.2f}")
    print(f"--tune over a plain run, in CPU time: median {np.median(cost):.1f}, worst {max(cost):.1f}")


if __name__ == "__main__":
    main()
