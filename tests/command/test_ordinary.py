"""Input as users have it, and options that get in each other's way."""

import os

import numpy as np
import pytest
from support import (
    DATA,
    DEVICES,
    call,
    distance,
    fixed,
    magnitude_distance,
    needs_data,
    recon,
    refused,
    report,
    saved,
    simulate,
    small_scan,
)


def warned():
    return {finding["kind"]: finding["message"] for finding in report()["warnings"]}


@pytest.mark.parametrize(("text", "kept"), [("2:", np.s_[2:]), (":-9", np.s_[:-9]), ("3:70:2", np.s_[3:70:2])])
def test_kept_samples_keep_their_times_and_weights(text, kept):
    samples, k = small_scan(9)
    weights = 0.1 + np.linalg.norm(k, axis=-1)
    np.save("hz.npy", np.add.outer(np.zeros(15), np.linspace(0, 90, 23)))
    common = "--field-map=hz.npy", "--weights=w.npy", "--method=gridding"
    np.save("w.npy", weights)
    image = recon(*saved(samples, k), *common, "--dwell-us=100", f"--samples={text}")
    np.save("w.npy", weights[:, kept])
    times = f"--dwell-us={100 * (kept.step or 1)}", f"--echo-time-ms={0.1 * (kept.start or 0)}"
    assert distance(image, recon(*saved(samples[:, kept], k[:, kept]), *common, *times)) < 1e-5


def test_a_choice_of_samples_must_keep_some_in_their_order():
    scan = saved(*small_scan())
    refused(*scan, "--samples=90:", says=["--samples", "90 samples"])
    refused(*scan, "--samples=::-1", says="backward", status=2)


def test_averages_give_the_image_of_their_mean():
    samples, k = small_scan()
    repeats = np.stack([0.5 * samples, 1.5 * samples, 0 * samples], 1)
    assert distance(recon(*saved(repeats, k), "--axes=arm,average,sample"), recon(*saved(samples, k))) < 1e-4


@pytest.mark.parametrize(
    ("size", "steps"), [("48", (2, 2)), ("48x32", (4, 4)), ("24x24x8", (1, 2, 2)), ("24x24x8", (2, 2, 2))]
)
def test_coarser_maps_are_interpolated(size, steps):
    scan = simulate("--size", size, "--coils=4", "--snr=40")
    np.save("maps.npy", scan["maps"])
    np.save("coarse.npy", scan["maps"][(..., *(slice(None, None, step) for step in steps))])
    recon("sim.npz", "--maps=coarse.npy", "--iterations=1", "--save-maps=used.npy")
    inside = abs(scan["image"]) > 0.1 * abs(scan["image"]).max()
    assert distance(np.load("used.npy")[:, inside], scan["maps"][:, inside]) < 0.05
    assert "interpolated" in report()["repairs"][0]["message"]


def test_maps_of_another_shape_are_refused():
    np.save("maps.npy", simulate("--size=48", "--coils=4")["maps"][:, ::2, ::4])
    refused("sim.npz", "--maps=maps.npy", says="check --size")


def test_maps_saved_under_compression_can_be_given_back():
    simulate("--phantom=chest", "--size=64", "--coils=8", "--snr=40", "--acceleration=1.2")
    image = recon("sim.npz", "--compress=2", "--save-maps=maps.npy")
    for options in [], ["--compress=2"]:
        assert magnitude_distance(recon("sim.npz", "--maps=maps.npy", *options), image) < 0.03
        assert report()["repairs"] == report()["warnings"] == []


def test_a_trajectory_may_pass_the_edge_a_little_if_its_units_are_stated():
    samples, k = small_scan(9)
    k *= 0.52 / abs(k).max()
    refused(*saved(samples, k), says="--traj-units")
    recon(*saved(samples, k), "--traj-units=normalized", "--as-is")
    assert "by 4%" in report()["repairs"][0]["message"]
    refused(*saved(samples, 1.1 * k), "--traj-units=normalized", says="the edge")
    recon(*saved(samples, 1.1 * k), "--traj-units=normalized", "--samples=:70", "--as-is")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--maps=maps.npy --coil-images", "--maps has no effect with --coil-images"),
        ("--temporal --lambda-t=2", "--temporal, --lambda-t have no effect on a single frame"),
        ("--tune --method=gridding", "--tune has no effect with --method gridding"),
        ("--weights=w.npy", "--weights has no effect"),
        ("--scale=1 --largest-grid=2", "--largest-grid has no effect with --scale"),
        ("--tune --lambda1=1 --alpha1=1 --lambda0=1 --alpha0=1", "--tune has no effect"),
        ("--flip-field-map", "--flip-field-map has no effect without --field-map"),
        ("--maps=maps.npy --shift=0.1,0", "--shift moves the image and not --maps"),
        ("--weights=w.npy --method=gridding --iterations=300", ""),
        ("--maps=maps.npy --tune --lambda1=1", ""),
    ],
)
def test_an_option_without_effect_is_named(options, says):
    scan = simulate("--size=24", "--coils=2", "--snr=30", "--acceleration=1")
    np.save("maps.npy", scan["maps"])
    np.save("w.npy", np.ones(scan["traj"].shape[:2]))
    recon("sim.npz", *options.split())
    assert says in " ".join(warned().values()) if says else not warned()


@pytest.mark.parametrize(
    "second", ["--report=a.npy", "--output=./a.npy", "--save-residual=here/a.npy", "--report=b.hdr"]
)
def test_one_name_for_two_outputs_is_refused(second):
    os.symlink(".", "here")
    refused(*saved(*small_scan()), "-o", "a.npy", "-o", "b.cfl", second, says="two outputs", status=2)


def test_a_mat_file_beyond_its_limit_is_refused_before_any_work():
    samples, k = small_scan()
    series = saved(np.stack([samples] * 300), k, "1024")
    refused(*series, "--axes=frame,arm,sample", "--iterations=100000", "--tolerance=0", "-o", "a.mat", says="2 GB")


@pytest.mark.parametrize(("size", "arms"), [(96, 8), (200, 40)])
def test_the_size_suggested_for_a_spiral_is_that_of_its_turns(size, arms):
    """Samples lie further apart along these arms than across them."""
    time = np.sqrt(np.linspace(0, 1, int(0.55 * size * size / arms)))
    k = 0.5 * time * np.exp(2j * np.pi * (size / 2 / arms * time + np.arange(arms)[:, None] / arms))
    refused(*saved(np.exp(-50 * abs(k)) * (1 + 1j), k)[:3], says=f"suggests about {size})")


@needs_data
def test_the_size_suggested_for_the_public_phantom_holds_it():
    assert "about 360" in call("recon", DATA / "spiral_phantom_8ch.mat", "-o", "a.npy").stderr


@pytest.mark.parametrize("more", [[], ["--temporal"]])
def test_frames_whose_phase_drifts_share_their_maps(more):
    scan = simulate("--phantom=chest", "--size=48", "--coils=4", "--snr=40")
    truth = np.stack([scan["image"] * np.linalg.norm(scan["maps"], axis=0)] * 16)
    errors = []
    for turns in 0, 1:
        series = scan["data"] * np.exp(2j * np.pi * turns * np.arange(16) / 16)[:, None, None, None]
        weak = ["--lambda-t=1e-6"] * len(more)
        errors.append(
            magnitude_distance(
                recon(*saved(series, scan["traj"], "48"), "--axes=time,coil,arm,sample", *more, *weak), truth
            )
        )
    assert errors[1] < 1.1 * errors[0]


@pytest.mark.parametrize("device", DEVICES)
def test_a_coarse_field_cannot_make_a_solve_diverge(device):
    np.save("hz.npy", np.add.outer(np.linspace(-80, 80, 48), np.linspace(0, 60, 48)))
    field = "--field-map=hz.npy", "--dwell-us=20"
    truth = simulate("--size=48", "--snr=40", *field)["image"]
    weak = fixed(lambda1=1e-4, lambda0=0, iterations=300)
    assert distance(recon("sim.npz", *field, *weak), truth) < 0.7
    coarse = recon("sim.npz", *field, *weak, "--field-accuracy=0.03", device=device)
    assert distance(coarse, truth) < 0.7
    assert not [w for w in report()["warnings"] if w["kind"] == "diverged"]
