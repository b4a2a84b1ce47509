"""What `volute bench` reports. Its times are for bench/ to judge."""

import pytest
from support import DEVICES, call, report, volute


def launches(work):
    return sum(entry["calls"] for name, entry in work.items() if name not in ("read", "write", "allocate"))


def assert_feeds_the_device(case):
    iteration, frame = case["per_iteration"], case["per_series_frame"]
    assert case["fft"] == "fused" and 7 <= launches(iteration) <= 13
    assert 1 <= iteration["read"]["calls"] < 1.1
    if case["transform"] == "nufft":
        assert case["batch"] == 16 and 20 < launches(frame) <= 100
        assert 1 <= frame["write"]["bytes"] / (8 * (case["coils"] + 1) * case["samples"]) < 1.6
        assert 1 <= frame["read"]["bytes"] / (8 * case["size"] ** 2) < 1.2
        assert 1 <= case["per_frame"]["spread"]["imbalance"] < 4


@pytest.mark.parametrize("device", DEVICES)
def test_every_case_is_measured(device):
    done = volute(
        "bench",
        "--device",
        device,
        "--sizes=32",
        "--samples=128",
        "--coils=1,2",
        "--repeats=2",
        "--iterations=8",
        "--seconds=100",
        "--jobs=none",
        "--report=report.json",
    )
    cases = report()["cases"]
    assert sorted((c["coils"], c["transform"]) for c in cases) == [
        (1, "exact"),
        (1, "nufft"),
        (2, "exact"),
        (2, "nufft"),
    ]
    assert done.stdout.count("nufft") == 2
    for case in cases:
        assert case["device"]["id"].startswith(device)
        assert 0 < case["adjoint_error"] < 1e-5
        assert 0.05 < case["image_nrmse"] < 0.5
        assert case["frames_per_second"] == pytest.approx(1 / case["frame_seconds"]["median"])
        assert all(case[f"{stage}_seconds"]["median"] > 0 for stage in ("psf", "adjoint", "iteration"))
        if device == "opencl":
            assert_feeds_the_device(case)
            assert 0 < sum(work["bytes"] for work in case["per_iteration"].values()) < 4096


def test_whole_jobs_make_good_images():
    done = volute("bench", "--device=cpu", "--sizes=40", "--coils=1", "--repeats=1", "--report=report.json")
    jobs = report()["jobs"]
    shapes = {name: (job["size"], job["frames"], job["coils"]) for name, job in jobs.items()}
    assert shapes == {
        "one-coil": ("40x40", 1, 1),
        "volume-with-maps": ("40x40x10", 1, 8),
        "no-maps": ("40x40", 1, 8),
        "movie": ("40x40", 24, 8),
        "volume": ("40x40x10", 1, 8),
    }
    for name, job in jobs.items():
        assert name in done.stdout and job["seconds"]["median"] > 0
        assert 0.005 < job["image_nrmse"] < (0.5 if name == "one-coil" else 0.15) and "commands" not in job


@pytest.mark.parametrize("option", ["--jobs=film", "--sizes=3", "--sizes=64,x", "--coils=0"])
def test_a_bad_list_is_refused(option):
    done = call("bench", "--device=cpu", option)
    assert done.returncode == 2
    assert option.split("=")[0] in done.stderr
