"""Holds volute to its targets for speed and memory. Each is a ratio of things measured in turn, a few times over.

usage: bench/run targets
"""

import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from common import VOLUTE, Target, bench_case, judge, scratch_folder, volute

ROUNDS = 5
FIXED = ["--device=cpu", "--iterations=30", "--tolerance=0"]


def ratio(top: Callable[[], float], bottom: Callable[[], float]) -> float:
    return statistics.median(top() / bottom() for _ in range(ROUNDS))


def stage(name: str, size: int = 256, coils: int = 1, samples: int = 2048) -> Callable[[], float]:
    options = [
        f"--sizes={size}",
        f"--coils={coils}",
        f"--samples={samples}",
        "--transform=nufft",
        "--repeats=3",
        *FIXED,
    ]
    return lambda: float(bench_case(*options)[f"{name}_seconds"]["median"])


def series(frames: int, *options: str) -> tuple[float, float]:
    """Seconds and peak kilobytes of the whole process."""
    if not Path(f"{frames}.npy").exists():
        volute("simulate", "--arms=12", "--samples=2048", "--model=nufft", "--frames", frames, "-o", f"{frames}.npy")
    command = [
        VOLUTE,
        "recon",
        f"{frames}.npy",
        f"--traj={frames}_traj.npy",
        "--size=256",
        "--axes=frame,coil,arm,sample",
        *FIXED,
        *options,
        "-o",
        "out.npy",
    ]
    start = time.perf_counter()
    subprocess.run(["/usr/bin/time", "-f%M", "-o", "peak", *command], check=True, capture_output=True)
    return time.perf_counter() - start, float(Path("peak").read_text())


def on_the_cpu() -> list[Target]:
    case = ["--device=cpu", "--threads=1", "--sizes=256", "--coils=1", "--transform=nufft"]
    alone = [bench_case(*case) for _ in range(ROUNDS)]
    floor = statistics.median(c["iteration_seconds"]["median"] / c["fft_floor_seconds"]["median"] for c in alone)
    threads = ratio(lambda: series(100, "--threads=1")[0], lambda: series(100, "--threads=2")[0])
    return [
        Target("iteration at 256² on one thread, over the FFT floor", floor, 2.5),
        Target("speed of a series on two threads, over one", threads, 1.6, at_least=True),
        Target("frame with 10 times the samples", ratio(stage("frame", samples=20480), stage("frame")), 11),
        Target("frame with 30 coils, over 3", ratio(stage("frame", coils=30), stage("frame", coils=3)), 11),
        Target("series with 10 times the frames", ratio(lambda: series(100)[0], lambda: series(10)[0]), 11),
        Target("its peak memory", series(100)[1] / series(10)[1], 1.25),
        Target("iteration at 810², over 256²", ratio(stage("iteration", size=810), stage("iteration")), 15),
    ]


def total(work: dict[str, dict[str, float]], key: str) -> float:
    return sum(entry[key] for name, entry in work.items() if name not in ("read", "write", "allocate"))


def on_opencl() -> list[Target]:
    """These are counts, which are the same on any device."""
    targets = []
    for coils, megabytes in (1, 22.5), (8, 109):
        options = "--sizes=256", f"--coils={coils}", "--transform=nufft", "--repeats=1", "--seconds=100"
        case = bench_case("--device=opencl", "--fft=fused", *options)
        iteration, frame = case["per_iteration"], case["per_series_frame"]
        given, image = 8 * (coils + 1) * case["samples"], 8 * 256**2
        figures = [
            ("launches in an iteration", total(iteration, "calls"), 13),
            ("reads in an iteration", iteration["read"]["calls"], 1.1),
            ("MB moved in an iteration", total(iteration, "traffic_bytes") / 1e6, megabytes),
            ("launches for a frame in a batch of 16", total(frame, "calls"), 100),
            ("bytes up, over the samples and the trajectory", frame["write"]["bytes"] / given, 1.5),
            ("bytes down, over the image", frame["read"]["bytes"] / image, 1.1),
            ("the busiest load in spreading, over the mean", case["per_frame"]["spread"]["imbalance"], 4),
            ("seconds to a plan with warm caches", case["cached_plan_seconds"], 0.5),
        ]
        targets += [Target(f"OpenCL, {coils} coils: {name}", value, most) for name, value, most in figures]
    return targets


if __name__ == "__main__":
    with scratch_folder():
        judge(on_the_cpu() + on_opencl())
