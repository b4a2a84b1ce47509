"""Runs the built program, and holds the model in NumPy to check it against."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

VOLUTE = os.environ["VOLUTE"]
ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
SANITIZED = bool(os.environ.get("VOLUTE_SANITIZE"))
HAS_OPENCL = os.environ.get("VOLUTE_OPENCL", "1") == "1"
DEVICES = ["cpu", "opencl"] if HAS_OPENCL else ["cpu"]
SIZE = "23x15"  # pads to the FFT sizes of the unit tests, so OpenCL compiles nothing new
SHAPE = (15, 23)

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public scans in ../shared/data are absent")
needs_opencl = pytest.mark.skipif(not HAS_OPENCL, reason="built without OpenCL")


def call(*arguments, env=None, prefix=(), **keywords):
    command = [*prefix, VOLUTE, *map(str, arguments)]
    environment = {**os.environ, **(env or {})}
    return subprocess.run(
        command, capture_output=True, text=True, errors="replace", env=environment, timeout=300, **keywords
    )


def volute(*arguments, **keywords):
    done = call(*arguments, **keywords)
    assert done.returncode == 0, done.stderr
    return done


def recon(*arguments, device="cpu", **keywords):
    volute("recon", *arguments, "--device", device, "-o", "out.npy", "--report", "report.json", **keywords)
    return np.load("out.npy")


def simulate(*arguments):
    volute("simulate", *arguments, "-o", "sim.npz")
    return dict(np.load("sim.npz"))


def report(path="report.json"):
    return json.loads(Path(path).read_text())


def refused(*arguments, says, status=1, command="recon"):
    """The run fails with a last line that has all the words, and leaves the folder as it was."""
    Path("kept.npy").write_text("an earlier result")
    before = sorted(os.listdir())
    done = call(command, *arguments, "-o", "kept.npy", *(["--device", "cpu"] if command == "recon" else []), "-q")
    assert done.returncode == status, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    for words in [says] if isinstance(says, str) else says:
        assert words in done.stderr
    assert Path("kept.npy").read_text() == "an earlier result"
    assert sorted(os.listdir()) == before


def fixed(lambda1=0.1, alpha1=20, lambda0=0.5, alpha0=10, iterations=60):
    values = {"lambda1": lambda1, "alpha1": alpha1, "lambda0": lambda0, "alpha0": alpha0, "iterations": iterations}
    return ["--scale=1", "--tolerance=0", *(f"--{name}={value}" for name, value in values.items())]


def saved(samples, k, size=SIZE):
    np.save("s.npy", samples)
    np.save("k.npy", k)
    return ["s.npy", "--traj", "k.npy", "--size", size]


def distance(values, expected):
    assert values.shape == expected.shape
    return np.linalg.norm((values - expected).ravel()) / np.linalg.norm(expected.ravel())


def magnitude_distance(image, expected):
    """After the best gain."""
    a, b = abs(image).astype(float), abs(expected)
    return distance(a * np.sum(a * b) / np.sum(a * a), b)


def matrix(k, shape):
    """H, with a row for each sample and a column for each pixel."""
    y, x = (axis.ravel() - n // 2 for axis, n in zip(np.indices(shape), shape))
    points = k.reshape(-1, 2).astype(float)
    return np.exp(-2j * np.pi * (np.outer(points[:, 0], x) + np.outer(points[:, 1], y))) / np.sqrt(x.size)


def forward(image, k):
    return (matrix(k, image.shape) @ image.ravel()).reshape(k.shape[:-1])


def spiral(arms=5, samples=90, turns=2.1):
    time = np.arange(samples) / samples
    z = 0.5 * time * np.exp(2j * np.pi * (turns * time + np.arange(arms)[:, None] / arms))
    return np.stack([z.real, z.imag], -1).astype(np.float32)


def blocks(shape=SHAPE):
    """A complex object with no symmetry."""
    ny, nx = shape
    image = np.zeros(shape, complex)
    image[ny // 5 : -ny // 4, nx // 4 : -nx // 6] = 100 + 20j
    image[ny // 3 : ny // 2, nx // 2 : 2 * nx // 3] = 240j
    return image


def small_scan(arms=5, samples=90, shape=SHAPE):
    k = spiral(arms, samples)
    return forward(blocks(shape), k).astype(np.complex64), k


def small_movie(frames, arms=2, moves=True):
    """Samples (frames, arms, readout) of blocks that slide, on arms that turn by the golden angle."""
    z = (spiral(1)[0] @ [1, 1j]) * np.exp(2.4j * np.arange(frames * arms)).reshape(frames, arms, 1)
    k = np.stack([z.real, z.imag], -1).astype(np.float32)
    samples = [forward(np.roll(blocks(), moves * (t % 4), 1), k[t]) for t in range(frames)]
    return np.array(samples, np.complex64), k


def beating_chest(*more):
    """The true movie, as the coils shade it. Each frame has an eighth of the arms that it needs."""
    scan = "--phantom=chest", "--size=64", "--coils=4", "--arms=2", "--samples=512", "--turns=2", "--snr=35"
    made = simulate(*scan, "--model=nufft", "--frames=32", "--rotate", "--beats=2", "--breaths=0.7", *more)
    return made["image"] * np.linalg.norm(made["maps"], axis=0)


def write_cfl(stem, array):
    """`array` has BART's order of dimensions."""
    Path(f"{stem}.hdr").write_text("# Dimensions\n" + " ".join(map(str, array.shape)) + "\n# Command\nx\n")
    Path(f"{stem}.cfl").write_bytes(array.astype(np.complex64).tobytes("F"))


def read_cfl(stem):
    shape = [int(n) for n in Path(f"{stem}.hdr").read_text().splitlines()[1].split()]
    return np.fromfile(f"{stem}.cfl", np.complex64).reshape(shape, order="F")
