"""Fits the REFIT constants of src/recon/fitted.h again, and prints the new values. It never edits the header.

The cases are seeded stills, volumes and movies. Each constant in turn is multiplied or divided by a factor for as
long as that lowers the mean log error of the cases that it can affect, and the factor shrinks from round to round.
Cases that played no part in the search then show whether the gain is real.
"""

import argparse
import os
import re
import sys
from dataclasses import dataclass, field

import numpy as np
from common import ROOT, magnitude_error, print_table, scratch_folder, volute
from harm_scans import draw_object, size_of
from tuning import KINDS, made_up_object

Values = dict[str, float]
SHAPES = "still", "volume", "movie"
FIRST_FACTOR = 1.5
LEAST_GAIN = 0.001  # in the mean log error. The stopping rule alone moves it by about this much.
MOST_STEPS = 4  # of one constant in one round

# These are the shapes of case that a constant can affect. One that is not listed is tried on all of them.
REACH = {
    r".*VOLUME": ("volume",),
    r".*TIME.*": ("movie",),
    r"LOUD_NOISE": ("still",),
    r"LEAST_EDGES|(EDGES|PIXELS)_FOR_NOISE": ("still", "volume"),
}
NEEDS_COILS = r"GAPS_LEFT_BY_COILS|INVERSION_.*|MAP_.*"


@dataclass
class Case:
    name: str  # of its two files, the scan and the true magnitudes
    shape: str
    coils: int
    errors: dict[tuple[float, ...], float] = field(default_factory=dict)

    def depends_on(self, constant: str) -> bool:
        shapes = next((shapes for names, shapes in REACH.items() if re.fullmatch(names, constant)), SHAPES)
        return self.shape in shapes and (self.coils > 1 or not re.fullmatch(NEEDS_COILS, constant))

    def log_error(self, values: Values) -> float:
        key = tuple(value for constant, value in values.items() if self.depends_on(constant))
        if key not in self.errors:
            os.environ.update({f"VOLUTE_{constant}": repr(value) for constant, value in values.items()})
            options = ["--temporal"] if self.shape == "movie" else []
            volute("recon", f"{self.name}.npz", "--device=cpu", *options, "-o", "image.npy")
            self.errors[key] = magnitude_error(np.load(f"{self.name}.npy"))(np.load("image.npy"))
        return float(np.log(self.errors[key]))


def header_values() -> Values:
    header = (ROOT / "src" / "recon" / "fitted.h").read_text()
    return {name: float(value) for name, value in re.findall(r"REFIT\(([A-Z][A-Z_\d]*),[\s\\]*([-+.\de]+)\)", header)}


def draw_scan(shape: str, rng: np.random.Generator) -> list[object]:
    """Returns the options of volute simulate that say what is scanned, and how."""
    if shape == "movie":
        kind, acceleration = rng.choice(["spiral", "vd-spiral", "golden"]), rng.choice([4, 6, 10])
        motion = "--frames=16", "--rotate", f"--beats={rng.uniform(0.7, 2)}", f"--breaths={rng.uniform(0, 0.5)}"
        source = ["--phantom=chest", f"--size={rng.choice([64, 96])}", *motion]
    else:
        if shape == "volume":
            kind, acceleration = rng.choice(["spiral", "kooshball", "cones", "floret"]), rng.choice([1.5, 2, 3])
            image = draw_object(rng, (int(rng.choice([32, 40])),) * 3)[1]
        else:
            kind, side = rng.choice(KINDS), int(rng.choice([96, 112, 144]))
            is_regular = kind in ("spiral", "vd-spiral", "cartesian", "circles")
            acceleration = rng.choice([1.2, 1.7, 2.5] if is_regular else [1.5, 3, 5])
            made_up = rng.choice(["", "", "", "tissue", "angiogram"])
            image = made_up_object(made_up, side, rng) if made_up else draw_object(rng, (side, side))[1]
        np.save("object.npy", image)
        source = ["--image=object.npy", f"--size={size_of(image.shape)}"]
    return [*source, f"--trajectory={kind}", f"--acceleration={acceleration}"]


def draw_cases(constants: list[str], numbers: range, seed: int) -> list[Case]:
    """A case follows from the seed, its shape and its number alone, whichever constants are fitted."""
    cases = []
    for shape in SHAPES:
        for number in numbers:
            rng = np.random.default_rng([seed, SHAPES.index(shape), number])
            case = Case(f"{shape}{number}", shape, 1 if number // 2 % 2 else int(rng.choice([3, 4, 8])))
            if not any(map(case.depends_on, constants)):
                continue
            noise = f"--snr={rng.choice([22, 28, 33, 38, 45])}", f"--seed={number}"
            scan = *draw_scan(shape, rng), *noise, f"--coils={case.coils}", "--model=nufft"
            volute("simulate", *scan, "-o", f"{case.name}.npz")
            with np.load(f"{case.name}.npz") as made:
                shading = np.linalg.norm(made["maps"], axis=0) if case.coils > 1 else 1
                np.save(f"{case.name}.npy", abs(made["image"]) * shading)
            cases.append(case)
    return cases


def mean_log_error(cases: list[Case], values: Values) -> float:
    return float(np.mean([case.log_error(values) for case in cases]))


def search_one(constant: str, factor: float, cases: list[Case], start: Values) -> Values:
    best, affected = start, [case for case in cases if case.depends_on(constant)]
    for step in factor, 1 / factor:
        for _ in range(MOST_STEPS):
            trial = {**best, constant: float(f"{best[constant] * step:.3g}")}
            if mean_log_error(affected, trial) > mean_log_error(affected, best) - LEAST_GAIN:
                break
            best = trial
        if best is not start:
            break
    return best


def error_row(name: str, cases: list[Case], old: Values, new: Values) -> list[str]:
    before, after = (np.array([case.log_error(values) for case in cases]) for values in (old, new))
    means = (f"{np.exp(errors.mean()):.4f}" for errors in (before, after))
    return [name, str(len(cases)), *means, f"{np.exp(max(after - before)):.3f}"]


def main() -> None:
    old = header_values()
    parser = argparse.ArgumentParser(prog="bench/run refit", description=__doc__, epilog=f"constants: {' '.join(old)}")
    parser.add_argument("constants", nargs="*", metavar="CONSTANT", help="those to fit [all]")
    parser.add_argument("--cases", type=int, default=12, help="of each shape to fit on, and as many to check on [12]")
    parser.add_argument("--rounds", type=int, default=3, help="passes over the constants [3]")
    parser.add_argument("--seed", type=int, default=0, help="of the cases [0]")
    asked = parser.parse_args()
    constants = asked.constants or list(old)
    if unknown := set(constants) - set(old):
        parser.error(f"fitted.h has no REFIT constant {', '.join(sorted(unknown))}")
    if asked.cases < 1 or asked.rounds < 1 or asked.seed < 0:
        parser.error("--cases and --rounds must be at least 1, and --seed at least 0")

    with scratch_folder():
        fitted, held_out = (draw_cases(constants, range(i, 2 * asked.cases, 2), asked.seed) for i in (0, 1))
        new = old
        for done in range(asked.rounds):
            for constant in constants:
                new = search_one(constant, FIRST_FACTOR**0.5**done, fitted, new)
                print(f"round {done + 1}: {constant} = {new[constant]:g}", file=sys.stderr)
        print_table(["constant", "old", "new"], [[name, f"{old[name]:g}", f"{new[name]:g}"] for name in constants])
        rows = [
            error_row(f"{shape}s, {use}", alike, old, new)
            for use, cases in (("fitted", fitted), ("held out", held_out))
            for shape in SHAPES
            if (alike := [case for case in cases if case.shape == shape])
        ]
        print_table(["geometric mean of the error", "cases", "old", "new", "worst new over old"], rows)


if __name__ == "__main__":
    main()
