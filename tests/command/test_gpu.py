"""What volute does on a GPU that is small, broken or not worth starting, and what it asks of one."""

import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import (
    HAS_OPENCL,
    SANITIZED,
    call,
    distance,
    fixed,
    recon,
    report,
    saved,
    simulate,
    small_movie,
    small_scan,
    volute,
)

pytestmark = pytest.mark.skipif(SANITIZED or not HAS_OPENCL, reason="the stand-in needs a plain OpenCL build")

QUICK = *fixed(iterations=3), "--transform=nufft"
IN_TIME = "--axes=time,arm,sample", "--lambda-t=0.7", "--alpha-t=15"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("stand-in") / "gpu.so"
    subprocess.run(["cc", "-shared", "-fPIC", Path(__file__).with_name("stand_in_gpu.c"), "-o", path], check=True)
    return str(path)


@pytest.fixture
def gpu(library):
    """Gives the environment of a run on the stand-in, whose log then starts empty."""

    def environment(**variables):
        Path("gpu.log").write_text("")
        # Spreading rounds its room up to a share of the largest allocation, which would dwarf these scans.
        variables.setdefault("GPU_PIECE_BYTES", 2**19)
        return {"LD_PRELOAD": library, "GPU_LOG": "gpu.log", **{name: str(value) for name, value in variables.items()}}

    return environment


def events():
    return [
        (int(pid), name, int(value)) for pid, name, value in map(str.split, Path("gpu.log").read_text().splitlines())
    ]


def logged(wanted):
    return [value for _, name, value in events() if name == wanted]


def warnings():
    return {found["kind"]: found for found in report()["warnings"]}


def assert_stayed():
    assert report()["device"]["id"] == "opencl:0" and "fallback" not in warnings()


@pytest.mark.parametrize("lazy", [0, 1])
def test_a_series_shrinks_to_the_memory_of_one_frame(gpu, lazy):
    samples, k = small_movie(12)
    recon(*saved(samples[0], k[0]), *QUICK, device="opencl", env=gpu())
    room = max(logged("held"))
    arguments = *saved(samples, k), "--axes=time,arm,sample", *QUICK
    expected = recon(*arguments, device="auto", env=gpu())
    assert report()["settings"]["batch"] == 6 and max(logged("held")) > 2 * room
    assert np.array_equal(recon(*arguments, device="auto", env=gpu(GPU_FREE_BYTES=room, GPU_LAZY=lazy)), expected)
    assert report()["settings"]["batch"] < 3 and report()["settings"]["fft"] == "fused"
    assert_stayed()


def test_a_volume_takes_fewer_planes_at_a_time(gpu):
    simulate("--size=16x16x12", "--model=nufft")
    expected = recon("sim.npz", "--size=16x16x12", *QUICK, device="opencl", env=gpu())
    room = max(logged("held")) * 4 // 5
    for variable in "GPU_FREE_BYTES", "GPU_CLAIMED_BYTES":
        image = recon("sim.npz", "--size=16x16x12", *QUICK, device="opencl", env=gpu(**{variable: room}))
        assert distance(image, expected) < 1e-5 and max(logged("held")) <= room


def test_a_window_that_has_to_shrink_is_a_warning(gpu):
    arguments = *saved(*small_movie(24)), *IN_TIME, *QUICK
    whole = recon(*arguments, device="auto", env=gpu())
    needed = max(logged("held"))
    assert distance(recon(*arguments, device="auto", env=gpu(GPU_FREE_BYTES=needed - 1)), whole) < 1e-5
    assert "short-window" not in warnings()
    for variables in {"GPU_FREE_BYTES": needed // 3}, {"GPU_CLAIMED_BYTES": 10 * 8 * 8 * 23 * 15}:
        movie = recon(*arguments, device="auto", env=gpu(**variables))
        assert_stayed()
        window = warnings()["short-window"]["count"]
        assert 4 <= window == report()["settings"]["temporal-window"] < 24
        assert distance(movie, recon(*arguments, f"--temporal-window={window}")) < 1e-4 < distance(movie, whole)
    # Where no window fits, the CPU gets the whole one.
    assert distance(recon(*arguments, device="auto", env=gpu(GPU_FREE_BYTES=20000)), whole) < 1e-4
    assert "allocate" in warnings()["fallback"]["message"] and "short-window" not in warnings()
    done = call("recon", *arguments, "--device=opencl", "-o", "x.npy", env=gpu(GPU_FREE_BYTES=20000))
    assert done.returncode == 1 and "allocate" in done.stderr


@pytest.mark.parametrize("fault", [{"GPU_BROKEN": 1}, {"GPU_LAUNCH_CODE": -36}])
@pytest.mark.parametrize("frames", [1, 3])
def test_a_fallback_is_one_warning_and_is_in_the_report(gpu, fault, frames):
    samples, k = small_movie(frames)
    arguments = *saved(samples, k), "--axes=time,arm,sample", "--iterations=3", "--transform=nufft", "--quiet"
    env = gpu(VOLUTE_GPU_STARTUP_SECONDS=0, **fault)
    assert volute("recon", *arguments, "-o", "x.npy", "--report=report.json", env=env).stderr.count("the CPU") == 1
    assert "using the CPU: OpenCL" in warnings()["fallback"]["message"]


def test_auto_loads_no_driver_for_a_small_job(gpu):
    arguments = *saved(*small_scan()), *QUICK
    assert "too small" in volute("recon", *arguments, "-o", "x.npy", "--report=report.json", env=gpu()).stderr
    assert report()["device"]["id"] == "cpu" and not events() and "fallback" not in warnings()
    assert (
        "too small"
        not in volute("recon", *arguments, "--size=512", "--iterations=1", "-o", "x.npy", env=gpu(GPU_BROKEN=1)).stderr
    )
    assert events()
    done = call("recon", *arguments, "-o", "x.npy", env={"VOLUTE_GPU_STARTUP_SECONDS": "soon"})
    assert done.returncode == 2 and "VOLUTE_GPU_STARTUP_SECONDS is 'soon'" in done.stderr


def write_sealed(path, content):
    checksum = 0xCBF29CE484222325
    for byte in content:
        checksum = (checksum ^ byte) * 0x100000001B3 % 2**64
    path.write_bytes(content)
    Path(f"{path}.seal").write_bytes(np.uint64(checksum).tobytes())


def test_no_engine_is_blamed_for_a_lack_of_memory(gpu):
    command = "recon", *saved(*small_scan()), *QUICK, "--fft=auto", "--device=opencl", "-o", "x.npy"
    # CL_OUT_OF_RESOURCES may be the engine's fault, and so it counts only in that run.
    assert "other FFT" in volute(*command, env=gpu(VOLUTE_CACHE_DIR="cache", GPU_LAUNCH_CODE=-5)).stderr
    assert not list(Path("cache").glob("timings/*/engines*"))
    assert "other FFT" not in volute(*command, env=gpu(VOLUTE_CACHE_DIR="cache", GPU_LAUNCH_CODE=-4)).stderr
    (record,) = Path("cache").glob("timings/*/engines*[0-9]")
    assert 0 < np.fromfile(record)[0] < 1
    write_sealed(record, np.array([np.inf, 1e-3, 0, 0]).tobytes())
    volute(*command, env=gpu(VOLUTE_CACHE_DIR="cache"))
    assert 0 < np.fromfile(record)[0] < 1


@pytest.mark.parametrize("fft", ["fused", "clfft"])
def test_a_self_test_that_has_passed_is_not_run_again(gpu, fft):
    def run():
        # Memory that the self-test no longer overwrites holds huge numbers.
        env = gpu(VOLUTE_CACHE_DIR="cache", MALLOC_PERTURB_=1)
        return recon(*saved(*small_scan()), *QUICK, f"--fft={fft}", device="opencl", env=env), sum(logged("down"))

    (first, tested), (second, trusted) = run(), run()
    assert np.array_equal(first, second) and trusted < 2 * first.nbytes < tested - trusted + 1
    shutil.rmtree("cache/passed")
    assert run()[1] == tested


def test_bench_counts_what_is_counted_from_outside(gpu):
    options = "--sizes=16", "--coils=1", "--repeats=1", "--iterations=2", "--transform=nufft", "--seconds=0.001"
    done = volute(
        "bench",
        "--device=opencl",
        *options,
        "--jobs=one-coil,no-maps,volume-with-maps",
        "--report=report.json",
        env=gpu(),
    )
    jobs, log = report()["jobs"], events()
    assert list(jobs) == ["one-coil", "no-maps", "volume-with-maps"]
    assert "a model, not a measurement" in done.stdout
    # Each job has a process, whose last run is the counted one. A run begins with no queue open.
    for (name, job), process in zip(jobs.items(), list(dict.fromkeys(pid for pid, _, _ in log))[-3:]):
        seen, runs = Counter(), []
        for _, event, value in reversed([entry for entry in log if entry[0] == process]):
            seen[event] += value
            if (event, value) == ("queues", 1):
                runs.append([seen[key] for key in ("command", "wait", "up", "down")])
        commands, waits, up, down = (job[key] for key in ("commands", "waits", "bytes_up", "bytes_down"))
        assert [commands, waits, up, down] in runs
        assert [name, str(commands), str(waits)] in [line.split()[:3] for line in done.stdout.splitlines()]
        model = 5e-6 * commands + 15e-6 * waits + job["traffic_bytes"] / 500e9 + (up + down) / 12e9
        assert job["modelled_gpu_seconds"] == pytest.approx(model, rel=1e-4) and job["host_seconds"] > 0


@pytest.mark.parametrize("size, most_commands", [("48", 2600), ("24x24x4", 3800)])
def test_finding_maps_takes_few_commands_and_fewer_waits(gpu, size, most_commands):
    simulate(f"--size={size}", "--coils=8", "--snr=30")
    arguments = "sim.npz", "--iterations=3", "--transform=nufft", "--as-is"
    image = recon(*arguments, device="opencl", env=gpu(GPU_PIECE_BYTES=2**26))
    counts = Counter(name for _, name, _ in events())
    assert 500 < counts["command"] < most_commands and counts["wait"] < counts["command"] / 12
    assert distance(image, recon(*arguments)) < 0.01
