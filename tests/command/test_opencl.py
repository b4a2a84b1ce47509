"""Drivers that are absent, small or broken; damaged caches; and every kernel under Oclgrind."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import (
    DEVICES,
    HAS_OPENCL,
    ROOT,
    SANITIZED,
    call,
    distance,
    needs_opencl,
    recon,
    report,
    saved,
    simulate,
    small_scan,
    volute,
)

needs_oclgrind = pytest.mark.skipif(SANITIZED or not HAS_OPENCL, reason="Oclgrind needs a plain OpenCL build")


@pytest.fixture(autouse=True)
def any_job_repays_a_gpu(monkeypatch):
    monkeypatch.setenv("VOLUTE_GPU_STARTUP_SECONDS", "0")


def test_with_no_driver_auto_says_why_and_opencl_fails():
    arguments = saved(*small_scan())
    Path("vendors").mkdir()
    env = {"OCL_ICD_VENDORS": str(Path("vendors").resolve())}
    why = "no OpenCL driver" if HAS_OPENCL else "built without OpenCL"
    assert why in volute("recon", *arguments, "-o", "auto.npy", env=env).stderr
    assert np.array_equal(np.load("auto.npy"), recon(*arguments))
    done = call("recon", *arguments, "--device", "opencl", "-o", "x.npy", env=env)
    assert done.returncode == 1 and why in done.stderr
    assert why in volute("devices", env=env).stdout


@needs_opencl
def test_devices_lists_what_device_takes():
    assert [line.split()[0] for line in volute("devices").stdout.splitlines()][:2] == ["cpu", "opencl:0"]
    done = call("recon", *saved(*small_scan()), "--device", "opencl:99", "-o", "x.npy")
    assert done.returncode == 1 and "no OpenCL device 99" in done.stderr


@needs_opencl
def test_a_damaged_cache_only_costs_a_recompile():
    arguments, env = [*saved(*small_scan()), "--fft=clfft", "--transform=nufft"], {"VOLUTE_CACHE_DIR": "cache"}
    expected = recon(*arguments, device="opencl", env=env)
    binaries = [p for p in Path("cache").rglob("*") if p.is_file() and p.suffix != ".seal" and "passed" not in p.parts]
    assert {p.parts[1] for p in binaries} == {"programs", "clfft"}
    written = [p.stat().st_mtime_ns for p in binaries]
    assert np.array_equal(recon(*arguments, device="opencl", env=env), expected)
    assert [p.stat().st_mtime_ns for p in binaries] == written
    for damage in (lambda b: b[: len(b) // 2], lambda b: b[:40] + bytes(len(b) - 40), lambda b: b"junk" + b[4:]):
        for path in binaries:
            path.write_bytes(damage(path.read_bytes()))
        damaged = [p.read_bytes() for p in binaries]
        assert np.array_equal(recon(*arguments, device="opencl", env=env), expected)
        assert all(p.read_bytes() != old for p, old in zip(binaries, damaged))
    assert np.array_equal(recon(*arguments, device="opencl", env={"VOLUTE_CACHE_DIR": "s.npy/no"}), expected)


@pytest.mark.skipif(not os.environ.get("THOROUGH"), reason="it takes minutes; .ci/run sets THOROUGH to run it")
@needs_oclgrind
@pytest.mark.parametrize(
    "limits", [[], ["--max-wgsize", "64", "--local-mem-size", "8192", "--global-mem-size", "300000"]]
)
def test_every_kernel_is_clean_under_oclgrind(limits):
    checks = ["--data-races", "--uniform-writes", "--check-api", "--inst-counts", "--log", "log.txt"]
    command = ["oclgrind", *checks, *limits, os.environ["VOLUTE_UNIT_TESTS"], "--filter", "kernels/*"]
    env = {**os.environ, "VOLUTE_CACHE_DIR": "cache"}
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=300)
    assert done.returncode == 0, done.stderr
    assert Path("log.txt").read_text() == "" and "Oclgrind" not in done.stderr
    source = "".join(p.read_text() for p in (ROOT / "kernels").glob("*.cl"))
    kernels = set(re.findall(r"^(?:LINEAR|TILED) void (\w+)", source, re.MULTILINE))
    assert kernels and kernels <= set(re.findall(r"for kernel '(\w+)'", done.stdout))


@needs_oclgrind
@pytest.mark.parametrize(
    ("fault", "why"),
    [
        ([], None),
        (["--build-options", "-Dfloat8=broken"], "build the kernels"),
        (["--global-mem-size", "5000"], "allocate"),
    ],
)
def test_auto_takes_a_gpu_and_leaves_one_that_fails(fault, why):
    """Oclgrind calls itself a GPU."""
    arguments = [*saved(*small_scan(3, 20)), "--iterations", 2, "--scale", 1, "--lambda1", 1, "--lambda0", 1]
    arguments.append("--transform=nufft")
    done = volute(
        "recon", *arguments, "-o", "auto.npy", "--report", "auto.json",
        prefix=["oclgrind", *fault], env={"VOLUTE_CACHE_DIR": "cache"},
    )  # fmt: skip
    assert distance(np.load("auto.npy"), recon(*arguments)) < 1e-4
    assert report("auto.json")["device"]["id"] == ("cpu" if why else "opencl:0")
    assert bool(re.search(f"using the CPU: .*{why}", done.stderr)) == bool(why)


@needs_opencl
def test_each_engine_gives_the_image_and_auto_times_them_once():
    arguments = [*saved(*small_scan()), "--iterations=5", "--as-is"]
    expected = recon(*arguments)
    for fft in "clfft", "fused":
        assert distance(recon(*arguments, device="opencl", env={"VOLUTE_FFT": fft}), expected) < 1e-3
        assert report()["settings"]["fft"] == fft
    env = {"VOLUTE_FFT": "clfft", "VOLUTE_CACHE_DIR": "cache"}
    first = recon(*arguments, "--fft=auto", device="opencl", env=env)
    timings = {path: path.read_bytes() for path in Path("cache/timings").glob("*/*") if path.suffix != ".seal"}
    assert sorted(path.name.split("-")[0] for path in timings) == ["engines", "transforms"]
    (engines,) = (np.frombuffer(values)[:2] for path, values in timings.items() if "engines" in path.name)
    assert report()["settings"]["fft"] == ["fused", "clfft"][engines.argmin()] and engines.max() < 1
    assert np.array_equal(recon(*arguments, "--fft=auto", device="opencl", env=env), first)
    assert {path: path.read_bytes() for path in timings} == timings
    done = call("recon", *arguments, "--device=opencl", "-o", "x.npy", env={"VOLUTE_FFT": "fast"})
    assert done.returncode == 2 and "VOLUTE_FFT is 'fast'" in done.stderr


EVERY_TEST_HAS_PASSED = """
#include <fcntl.h>
#include <string.h>
#include <unistd.h>
int access(const char *path, int mode) { return strstr(path, "/passed/") ? 0 : faccessat(AT_FDCWD, path, mode, 0); }
"""


def interposed(source):
    """The environment in which these C functions stand in for a library's."""
    Path("fault.c").write_text(source)
    subprocess.run(["cc", "-shared", "-fPIC", "fault.c", "-o", "fault.so"], check=True)
    return {"LD_PRELOAD": str(Path("fault.so").resolve()), "VOLUTE_CACHE_DIR": "cache", "VOLUTE_FFT": "auto"}


@needs_oclgrind
@pytest.mark.parametrize(
    ("code", "why"), [(-44, "cannot compile clFFT's kernel"), (0, "clFFT gives a wrong transform")]
)
def test_auto_takes_the_other_engine_before_it_leaves_the_device(code, why):
    env = interposed(f"int clfftBakePlan() {{ return 0; }} int clfftGetTmpBufSize() {{ return 0; }} "
                     f"int clfftEnqueueTransform() {{ return {code}; }}")  # fmt: skip
    arguments = [*saved(*small_scan()), "--iterations=5", "--as-is"]
    command = "recon", *arguments, "--device=opencl", "-o", "x.npy"
    assert re.search(f"using the other FFT: .*{why}", volute(*command, env=env).stderr)
    assert distance(np.load("x.npy"), recon(*arguments)) < 1e-3
    assert "other FFT" not in volute(*command, env=env).stderr
    done = call(*command, "--fft=clfft", env=env)
    assert done.returncode == 1 and why in done.stderr
    # The cache now seems to hold a pass for every self-test, which the check must not trust.
    env = interposed(Path("fault.c").read_text() + EVERY_TEST_HAS_PASSED)
    assert re.search(f"fused +ok.*clfft +FAILED: [^\n]*{why}", volute("devices", "--check", env=env).stdout, re.DOTALL)


@needs_oclgrind
def test_the_check_outlives_a_driver_that_crashes():
    done = call("devices", "--check", env=interposed("int clCreateContext() { __builtin_trap(); }"))
    assert done.returncode == 1 and "do not use: opencl:0" in done.stderr
    assert done.stdout.count("FAILED: its process failed") == 2 and "vectors ok" in done.stdout


# Lists each device twice, calls them GPUs of that version, and fails the first `failures` contexts that do work.
TWO_GPUS = """
#include <dlfcn.h>
#include <string.h>
#define REAL(name) ((int (*)())dlsym(dlopen("libOpenCL.so.1", RTLD_LAZY), #name))
int clGetDeviceIDs(void *platform, long type, unsigned room, void **ids, unsigned *count) {
    REAL(clGetDeviceIDs)(platform, type, room, ids, count);
    ids[1] = ids[0];
    *count = 2;
    return 0;
}
int clGetDeviceInfo(void *id, unsigned name, size_t size, void *value, size_t *written) {
    int code = REAL(clGetDeviceInfo)(id, name, size, value, written);
    if (name == 0x1000) *(long *)value = 4;
    if (name == 0x102F) strcpy(value, "OpenCL %s");
    return code;
}
int clFlush(void *queue) {
    static int failures = %d;
    return failures-- > 0 ? -5 : REAL(clFlush)(queue);
}
"""


@needs_oclgrind
@pytest.mark.parametrize(
    ("version", "failures", "device", "said"),
    [
        ("1.2", 1, "opencl:1", "using opencl:1: .*CL_OUT_OF_RESOURCES"),
        ("3.0", 2, "cpu", "using opencl:1: .*\n.*using the CPU: .*CL_OUT_OF_RESOURCES"),
        ("1.1", 0, "cpu", "using the CPU: .*needs OpenCL 1.2"),
    ],
)
def test_auto_ranks_gpus_by_a_timing_and_tries_the_next_before_the_cpu(version, failures, device, said):
    env = interposed(TWO_GPUS % (version, failures)) | {"VOLUTE_FFT": "fused"}
    arguments = [*saved(*small_scan()), "--iterations=5", "--as-is", "--transform=nufft"]
    assert re.search(said, volute("recon", *arguments, "-o", "x.npy", "--report=report.json", env=env).stderr)
    assert report()["device"]["id"] == device
    assert distance(np.load("x.npy"), recon(*arguments)) < 1e-3
    assert len(list(Path("cache").glob("timings/*/device"))) == (version != "1.1")


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("kind", ["time", "slice"])
def test_a_frame_is_the_same_in_any_batch(device, kind):
    """Frames in time share their maps, and slices have their own. One frame is empty, and one is far stronger."""
    made = simulate("--size=40", "--coils=3", "--arms=4", "--frames=5", "--rotate", "--snr=30", "--model=nufft")
    samples = made["data"] * np.array([1, 0, 1, 40, 1])[:, None, None, None].astype(np.float32)
    arguments = [*saved(samples, made["traj"], "40"), f"--axes={kind},coil,arm,sample", "--threads=1"]
    alone, iterations = recon(*arguments, "--batch=1", device=device), report()["iterations_by_frame"]
    assert len(set(iterations)) > 2
    for batch in 3, 5:
        # The CPU adds up the coils of a lone frame in another order.
        assert distance(recon(*arguments, "--batch", batch, device=device), alone) <= (1e-3 if device == "cpu" else 0)
        assert report()["settings"]["batch"] == batch
        assert abs(np.subtract(report()["iterations_by_frame"], iterations)).max() <= (device == "cpu")
