"""Races BART and SigPy on one simulated scan and plots error against time; then FINUFFT, for D and G.

usage: bench/run race [PICTURE]

Each peer gets total variation, with the weight that gives it the lowest error on a short grid, and every core.
volute gets nothing but the files. BART and volute are timed as whole processes; SigPy as one call, after its imports
and compilation.
"""

import functools
import itertools
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import finufft
import matplotlib.pyplot as plt
import numpy as np
import sigpy.mri
from common import ROOT, Target, bench_case, judge, print_table, scratch_folder, volute

SIZE = 256
SCAN = ["--phantom=resolution", "--model=analytic", "--arms=12", "--samples=2048", f"--turns={128 / 24}", "--snr=40"]
Solver = Callable[[int], Any]


def write_cfl(stem: str, values: Any) -> None:
    Path(f"{stem}.hdr").write_text("# Dimensions\n" + " ".join(map(str, values.shape[::-1])) + "\n")
    values.astype(np.complex64).tofile(f"{stem}.cfl")


def read_image(stem: str) -> Any:
    return np.fromfile(f"{stem}.cfl", np.complex64).reshape(SIZE, SIZE)


def by_volute(iterations: int) -> Any:
    limit = [f"--iterations={iterations}", "--tolerance=0"] if iterations else []
    volute("recon", "d.cfl", "--traj=t.cfl", f"--size={SIZE}", "--device=cpu", *limit, "-o", "v.cfl")
    return read_image("v")


def by_bart(weight: float, iterations: int) -> Any:
    command = f"bart pics -S -i {iterations} -R T:3:0:{weight} -R I:0:{weight} -t t d m b"
    subprocess.run(command.split(), check=True, capture_output=True)
    return read_image("b")


def by_sigpy(weight: float, iterations: int) -> Any:
    scan = np.load("scan.npz")
    data, k = scan["data"].reshape(1, -1) / 255, scan["traj"].reshape(-1, 2)[:, ::-1] * SIZE
    maps = np.ones((1, SIZE, SIZE), np.complex64)
    # SigPy's preconditioner in k-space, without which the primal-dual method is far slower. The balance of
    # the primal and dual steps was found by trial.
    steps = sigpy.mri.kspace_precond(maps, coord=k).ravel().real
    sigma = np.concatenate([steps, np.full(2 * SIZE**2, 1 / 8, np.float32)]) / 20
    return sigpy.mri.app.TotalVariationRecon(
        data, maps, weight, coord=k, sigma=sigma, tau=9, max_iter=iterations, show_pbar=False
    ).run()


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def error(image: Any) -> float:
    """Of the magnitude, after the best gain."""
    a, truth = abs(image).astype(float), abs(np.load("scan.npz")["image"])
    return float(np.linalg.norm(a * np.sum(a * truth) / np.sum(a * a) - truth) / np.linalg.norm(truth))


def with_best_weight(solver: Callable[[float, int], Any], first: float, iterations: int) -> Solver:
    """Goes on by factors of 1.5 until the best weight has a worse one on either side."""
    errors = {0: error(solver(first, iterations))}
    while untried := {(best := min(errors, key=errors.__getitem__)) - 1, best + 1} - set(errors):
        errors |= {power: error(solver(first * 1.5**power, iterations)) for power in untried}
    print(
        solver.__name__,
        {f"{first * 1.5**power:.2g}": round(errors[power], 3) for power in sorted(errors)},
        file=sys.stderr,
    )
    return functools.partial(solver, first * 1.5**best)


def race_solvers(picture: Path) -> None:
    scan = np.load("scan.npz")
    write_cfl("d", scan["data"].reshape(12, -1, 1))
    write_cfl("t", np.pad(scan["traj"] * SIZE, [(0, 0), (0, 0), (0, 1)]))
    write_cfl("m", np.ones((SIZE, SIZE)))
    runners: dict[str, tuple[Solver, list[int], int]] = {
        "volute": (by_volute, [5, 10, 20, 40, 80, 160], 7),
        "BART": (with_best_weight(by_bart, 0.002, 100), [20, 50, 100, 200, 400], 1),
        "SigPy": (with_best_weight(by_sigpy, 0.005, 100), [20, 50, 100, 200], 1),
    }
    figure, axis = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
    seconds, image = timed(lambda: by_volute(0), 7)
    axis.plot(seconds, error(image), "k*", markersize=10, label="volute, default", zorder=3)
    rows = [["volute", "default", f"{seconds:.3f}", f"{error(image):.3f}"]]
    for name, (solver, counts, repeats) in runners.items():
        runs = [timed(functools.partial(solver, n), repeats) for n in counts]
        times, errors = [t for t, _ in runs], [error(image) for _, image in runs]
        axis.semilogx(times, errors, "o-", markersize=4, label=name)
        rows += [[name, str(n), f"{t:.3f}", f"{e:.3f}"] for n, t, e in zip(counts, times, errors)]
    axis.set(xlabel="seconds", ylabel="NRMSE of the magnitude", ylim=(0, None))
    axis.legend()
    figure.savefig(picture)
    print_table(["program", "iterations", "seconds", "error"], rows)


def finufft_seconds(size: int, accuracy: float) -> tuple[float, float]:
    """With a warm plan, of the precision, oversampling and threads that are fastest at this accuracy."""
    scan = np.load("scan.npz")
    k = 2 * np.pi * scan["traj"].reshape(-1, 2).astype(float).T.copy()
    values = np.exp(2j * np.pi * np.random.default_rng(0).random(k.shape[1]))
    exact = finufft.nufft2d1(*k, values, (size, size), eps=1e-12)
    found = []
    for (real, kind), factor, threads in itertools.product(
        [("f4", "complex64"), ("f8", "complex128")], (1.25, 2), (1, 0)
    ):
        for eps in 1e-5, 3e-6, 1e-6, 3e-7, 1e-7:
            with warnings.catch_warnings(action="ignore"):
                plan = finufft.Plan(
                    1, (size, size), eps=eps, dtype=kind, upsampfac=factor, nthreads=threads, showwarn=0, fftw=0
                )
            plan.setpts(*k.astype(real))
            seconds, image = timed(functools.partial(plan.execute, values.astype(kind)), 15)
            missed = float(np.linalg.norm(image - exact) / np.linalg.norm(exact))
            found.append((seconds, missed))
    return min(run for run in found if run[1] <= 1.5 * accuracy)


def race_transforms() -> list[Target]:
    ours = bench_case("--device=cpu", f"--sizes={SIZE}", "--coils=1", "--samples=2048", "--transform=nufft")
    rows, targets = [], []
    for name, size, key in ("D", SIZE, "adjoint_seconds"), ("G", 2 * SIZE, "psf_seconds"):
        seconds, missed = finufft_seconds(size, ours["adjoint_error"])
        rows.append([name, f"{1e3 * ours[key]['median']:.2f}", f"{1e3 * seconds:.2f}", f"{missed:.0e}"])
        targets.append(Target(f"time for {name}, over FINUFFT's", ours[key]["median"] / seconds, 1))
    print(
        f"volute's error in D: {ours['adjoint_error']:.0e}. Its time for G includes the spectra that the solver uses."
    )
    print_table(["", "volute, ms", "FINUFFT, ms", "FINUFFT's error"], rows)
    return targets[:1]


def main() -> None:
    picture = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "docs" / "images" / "race.png").resolve()
    with scratch_folder():
        volute("simulate", *SCAN, "-o", "scan.npz")
        race_solvers(picture)
        judge(race_transforms())


if __name__ == "__main__":
    main()
