"""Every pair of options, on every kind of scan, gives a finite image or a clear error."""

import os
import random
import re
from itertools import combinations

import numpy as np
import pytest
from support import SANITIZED, call, simulate, volute

SCANS = {
    "slice": ["--size=16"],
    "movie": ["--size=16", "--frames=5", "--rotate"],
    "stack": ["--size=12x12x4"],
    "volume": ["--size=8x8x6", "--trajectory=kooshball"],
}
OPTIONS = """
    arms=1: samples=2: frames=:4 frame-arms=2 frame-step=1 frame-time-ms=40 first-arm=3 traj-units=normalized fov=200
    traj-order=yx fourier-sign=+ weights=weights.npy maps=maps.npy noise=noise.npy field-map=hz.npy flip-field-map
    r2star=decay.npy echo-time-ms=2 method=gridding coil-images lambda1=0.01 alpha1=5 lambda0=0 alpha0=3 temporal
    lambda-t=2 alpha-t=9 temporal-window=4 cyclic live tune scale=3 tolerance=0 region=2:7,1:6 shift=1,-2.5
    gradient-delay=0.4,0.2 largest-grid=1.5 force-repairs=grid,gradient-delay,arm-gains as-is part=1/2  compress=2
    skip-repairs=grid,spikes
    share-maps=none ignore-noise field-accuracy=0.01 transform=exact batch=2 threads=2 simd=portable profile
    save-maps=saved.npy save-residual=residual.npy report=report.json arm-angle=golden
    field-map=auto field-offset-hz=30 save-field=field.npy
    girf=girf.npy girf=auto girf-step-us=8 orientation=sagittal position=10,0,40 save-traj=used.npy
    concomitant girf-delay-us=2,3,1 girf-eddy=5,6,4
    basis=basis.npy dictionary=signals.npy dictionary-values=values.npy rank=2 water-fat shot-phase
    save-parameters=parameters.npy save-frames=frames.npy save-fat-fraction=fraction.npy
""".split()
# Every run has the first of these. The others say what a file is, or how a picture looks or a device is used.
NOT_PAIRED = """
    output quiet device iterations dwell-us tesla size traj axes traj-axes arm-angles kz-planes view window bits montage
    mrd-image copy-patient fft help
""".split()
MOST_IN_A_RUN = 10
# Trying every pair takes minutes, and is done if the variable THOROUGH is set, as .ci/run does.
SOME_RUNS = 8


def prepare(kind):
    scan = simulate(*SCANS[kind], "--coils=3", "--snr=30")
    shape = scan["maps"].shape[1:]
    np.save("maps.npy", scan["maps"])
    np.save("weights.npy", 0.01 + np.linalg.norm(scan["traj"], axis=-1))
    np.save("noise.npy", np.random.default_rng(0).normal(size=(3, 64, 2)) @ [1, 1j])
    np.save("hz.npy", np.broadcast_to(np.linspace(-40, 40, shape[-1]), shape))
    np.save("decay.npy", np.full(shape, 20.0))
    steps = len(scan["data"]) if kind == "movie" else scan["data"].shape[-2]
    signals = np.exp(-np.outer([0.1, 0.5, 1, 2], np.arange(steps) / steps))
    np.save("basis.npy", np.linalg.svd(signals)[2][:2])
    np.save("signals.npy", signals)
    np.save("values.npy", [0.1, 0.5, 1, 2])
    np.save("girf.npy", [[0.8, 0.2, 0, 0, 0], [0.7, 0.3, 0, 0, 0], [0.9, 0.1, 0, 0, 0]])


def gives_an_image(group):
    common = "--quiet", "--device=cpu", "--iterations=4", "--dwell-us=10", "--tesla=3"
    done = call("recon", "sim.npz", *common, "-o", "out.npy", *(f"--{option}" for option in group))
    if done.returncode == 0:
        image = np.load("out.npy")
        assert np.isfinite(image).all() and image.any(), group
    else:
        assert done.returncode in (1, 2), (group, done.stderr)
        assert any(f"--{option.split('=')[0]}" in done.stderr for option in group), (group, done.stderr)
    return done.returncode == 0


def test_every_option_is_paired_or_set_aside():
    offered = re.findall(r"^  (?:-\w, )?--([\w-]+)", volute("recon", "--help").stdout, re.MULTILINE)
    assert len(offered) > 50
    assert set(offered) <= {option.split("=")[0] for option in OPTIONS} | set(NOT_PAIRED)


@pytest.mark.parametrize("kind", ["movie", "stack"] if SANITIZED else SCANS)
def test_every_pair_of_options_gives_an_image_or_names_its_fault(kind):
    """One run tries many pairs. An error could hide a fault, so a pair that is refused counts only on its own."""
    prepare(kind)
    rng = random.Random(kind)
    usable = [option for option in OPTIONS if gives_an_image([option])]
    assert len(usable) > 45
    untried, refused = {frozenset(pair) for pair in combinations(usable, 2)}, set()
    for _ in range(len(untried) if os.environ.get("THOROUGH") else SOME_RUNS):
        if not untried:
            break
        group = list(rng.choice(sorted(map(sorted, untried))))
        while len(group) < MOST_IN_A_RUN:
            fitting = [o for o in usable if o not in group and not any({o, g} in refused for g in group)]
            group.append(max(fitting, key=lambda o: sum({o, g} in untried for g in group) + rng.random()))
        while not gives_an_image(group):
            if len(group) == 2:
                refused.add(frozenset(group))
                break
            group = group[: max(2, len(group) // 2)]
        untried -= {frozenset(pair) for pair in combinations(group, 2)}
