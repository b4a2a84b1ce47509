"""Checks that what volute does unasked leaves no image worse than --as-is does.

usage: bench/run harm [SCANS [FIRST_SEED]]

It takes 230 seeded scans, and then the public scans in ../shared/data at three rates of undersampling. It lists each
one that got a repair, and fails if any default image has 5% more error than that of --as-is.
"""

import sys
from dataclasses import dataclass
from itertools import chain

import numpy as np
from common import Target, judge, magnitude_error, print_table, read_json, scratch_folder, volute
from harm_scans import Scan, simulated, undersampled_public_scans
from scipy import ndimage

MOST_HARM = 1.05


@dataclass(frozen=True)
class Outcome:
    name: str
    as_is: float
    default: float
    repairs: list[str]
    warnings: list[str]

    @property
    def ratio(self) -> float:
        return self.default / self.as_is

    def row(self) -> list[str]:
        errors = f"{self.as_is:.3f}", f"{self.default:.3f}", f"{self.ratio:.2f}"
        return [self.name, *errors, ", ".join(self.repairs), ", ".join(self.warnings)]


def error_of(scan: Scan, *options: str) -> float:
    volute("recon", *scan.inputs, "--device=cpu", *options, "-o", "image.npy", "--report=report.json")
    return magnitude_error(scan.truth)(ndimage.gaussian_filter(abs(np.load("image.npy")), scan.smoothing))


def outcome_of(scan: Scan) -> Outcome:
    as_is, default = error_of(scan, "--as-is"), error_of(scan)
    report = read_json("report.json")
    repairs, warnings = ([finding["kind"] for finding in report[which]] for which in ("repairs", "warnings"))
    return Outcome(scan.name, as_is, default, repairs, warnings)


def main(count: int = 230, first_seed: int = 0) -> None:
    with scratch_folder():
        scans = chain(map(simulated, range(first_seed, first_seed + count)), undersampled_public_scans())
        outcomes = list(map(outcome_of, scans))
    changed = sorted((o for o in outcomes if o.repairs or o.ratio > MOST_HARM), key=lambda o: o.ratio)
    print_table(["scan", "as it is", "default", "ratio", "repairs", "warnings"], [o.row() for o in changed])
    better = sum(o.ratio < 1 / MOST_HARM for o in outcomes)
    print(f"{len(outcomes)} scans, {len(outcomes) - count} of them public: {len(changed)} repaired, {better} better.\n")
    judge([Target("the default's error over that of --as-is, at worst", max(o.ratio for o in outcomes), MOST_HARM)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
