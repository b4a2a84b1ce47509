"""What the benchmarks share: running the program, and the look of their plots."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

matplotlib.use("Agg")
matplotlib.rcParams.update(
    {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "savefig.dpi": 90, "legend.frameon": False}
)

ROOT = Path(__file__).resolve().parent.parent
VOLUTE = os.environ.get("VOLUTE", str(ROOT / "build" / "volute"))
DATA = ROOT.parent / "shared" / "data"
CLASSIC = {"lambda1": 0.1, "alpha1": 20.0, "lambda0": 0.5, "alpha0": 10.0}
Yardstick = Callable[[Any], float]


def volute(*arguments: object) -> None:
    done = subprocess.run([VOLUTE, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)


def read_json(path: str) -> Any:
    return json.loads(Path(path).read_text())


@contextmanager
def scratch_folder() -> Iterator[None]:
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """As Markdown, ready for docs/."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)


def magnitude_error(truth: Any) -> Yardstick:
    def error(image: Any) -> float:
        a = abs(image).astype(float)
        return float(np.linalg.norm(a * np.sum(a * truth) / np.sum(a * a) - truth) / np.linalg.norm(truth))

    return error


def bench_case(*options: object) -> Any:
    """One case of `volute bench`."""
    volute("bench", "--seconds=60", "--jobs=none", *options, "--report=bench.json")
    return read_json("bench.json")["cases"][0]


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    limit: float
    at_least: bool = False

    @property
    def holds(self) -> bool:
        return self.value >= self.limit if self.at_least else self.value <= self.limit


def judge(targets: list[Target]) -> None:
    """Prints them, and fails if any is missed."""
    rows = [
        [t.name, f"{t.value:.3g}", f"{'≥' if t.at_least else '≤'} {t.limit:g}{'' if t.holds else ', MISSED'}"]
        for t in targets
    ]
    print_table(["figure", "measured", "target"], rows)
    if not all(t.holds for t in targets):
        raise SystemExit(1)
