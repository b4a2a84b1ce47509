"""Scans that disobey the model are repaired or warned of, and clean ones are left alone."""

import json
import re

import numpy as np
import pytest
from PIL import Image
from serving import form, serving
from support import (
    DATA,
    DEVICES,
    SANITIZED,
    distance,
    forward,
    magnitude_distance,
    needs_data,
    recon,
    refused,
    report,
    saved,
    simulate,
    small_scan,
    volute,
)

CHEST = ["--phantom=chest", "--size=64", "--snr=40", "--acceleration=1.2"]
SEEDS = range(2)
searches_long = pytest.mark.skipif(SANITIZED, reason="a search with several coils takes minutes under a sanitizer")


def shaded(*options):
    """Simulates, and gives the object with the shading that estimated maps leave in it."""
    scan = simulate(*options)
    return scan["image"] * (np.linalg.norm(scan["maps"], axis=0) if "maps" in scan else 1)


def kinds(which="repairs"):
    return [finding["kind"] for finding in report()[which]]


def repair(kind):
    (found,) = (finding for finding in report()["repairs"] if finding["kind"] == kind)
    return found


def errors(truth, *options):
    """As it is, and then repaired."""
    return [magnitude_distance(recon("sim.npz", *options, *flag), truth) for flag in (["--as-is"], [])]


def clean_error(*options):
    truth = shaded(*options)
    return magnitude_distance(recon("sim.npz"), truth)


@pytest.mark.parametrize("coils", [1, 4])
@pytest.mark.parametrize("kind", ["spiral", "vd-spiral", "radial", "cartesian"])
def test_a_clean_scan_is_left_alone(kind, coils):
    simulate(*CHEST, "--trajectory", kind, "--coils", coils)
    image = recon("sim.npz")
    assert kinds() == kinds("warnings") == []
    assert report()["residual"]["over_noise"] < 2
    assert np.array_equal(image, recon("sim.npz", "--as-is"))


@pytest.mark.parametrize("kind", ["spiral", "radial", "cartesian"])
@pytest.mark.parametrize("seed", SEEDS)
def test_points_and_pure_noise_are_left_alone(kind, seed):
    random = np.random.default_rng(seed)
    k = simulate("--size=32", "--trajectory", kind, "--acceleration=1")["traj"]
    points = np.zeros((32, 32))
    points[tuple(random.integers(4, 28, (2, 1 + seed)))] = 1
    noise = random.normal(size=k.shape).view(complex)[..., 0]
    for samples in forward(points, k) + 1e-4 * noise, noise:
        recon(*saved(samples, k, "32"))
        assert kinds() == kinds("warnings") == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind, coils", [("spiral", 1), ("spiral", 4), ("radial", 1)])
def test_spikes_are_left_out(kind, coils, seed):
    scan = [*CHEST, "--trajectory", kind, "--coils", coils, "--seed", seed]
    clean = clean_error(*scan)
    plain, repaired = errors(shaded(*scan, "--spikes=5"))
    assert repaired < 1.15 * clean < plain / 2
    assert repair("spikes")["count"] in (4, 5)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind, coils", [("spiral", 1), ("spiral", 4), ("radial", 1), ("radial", 4)])
def test_delays_are_found(kind, coils, seed):
    delays = np.random.default_rng(seed).uniform(0.5, 1.5, 2).round(2)
    scan = [*CHEST, "--trajectory", kind, "--coils", coils]
    clean = clean_error(*scan)
    plain, repaired = errors(shaded(*scan, "--gradient-delay={},{}".format(*delays)))
    assert repaired < 1.3 * clean < plain
    assert repair("gradient-delay")["values"] == pytest.approx(
        list(delays), abs=0.1 if kind == "spiral" or coils == 1 else 0.03
    )


def test_a_delay_that_is_not_proven_is_suspected_and_its_option_applies_it():
    """In this much noise, a spiral fits nearly as well without its delay."""
    delays = 1.1, 0.8
    truth = shaded(*CHEST, "--coils=4", "--snr=28", "--gradient-delay={},{}".format(*delays))
    plain, default = errors(truth)
    assert default == plain and kinds() == [] and kinds("warnings") == ["suspected"]
    (option,) = re.findall(r"(--\S+) applies it", report()["warnings"][0]["message"])
    assert report()["warnings"][0]["values"] == pytest.approx(list(delays), abs=0.2)
    given = recon("sim.npz", option)
    assert magnitude_distance(given, truth) < 0.6 * plain
    assert distance(recon("sim.npz", "--force-repairs=gradient-delay"), given) < 1e-4
    refused("sim.npz", "--force-repairs=grid,delay", says=["'delay'", "gradient-delay"], status=2)


@pytest.mark.parametrize("coils", [1, 4])
@pytest.mark.parametrize("kind", ["first-samples", "arm-gains"])
def test_the_plainer_cause_is_found(kind, coils):
    """Damped first samples look like a delay, and arms that disagree like an object beyond the view."""
    truth = shaded(*CHEST, "--coils", coils)
    clean, scan = magnitude_distance(recon("sim.npz"), truth), np.load("sim.npz")
    arms, readout = scan["traj"].shape[:2]
    random = np.random.default_rng(0)
    factors = {
        "first-samples": np.r_[0.3, 0.8, np.ones(readout - 2)],
        "arm-gains": np.exp(random.normal(0, 0.1, (arms, 1)) + 0.4j * random.normal(size=(arms, 1))),
    }
    inputs = saved(scan["data"] * factors[kind], scan["traj"], "64")
    plain = magnitude_distance(recon(*inputs, "--as-is"), truth)
    assert magnitude_distance(recon(*inputs), truth) < min(1.7 * clean, plain / 1.2)
    assert kinds() == [kind]


def test_the_ghost_of_a_zigzag_is_no_object_beyond_the_view():
    """A larger grid explains all of it, and ruins the image."""
    line, sign = (np.arange(1, 127) - 64) / 128, (-1) ** np.arange(64)
    k = np.stack([np.stack([line[::s], np.full(126, (y - 32) / 64)], -1) for y, s in enumerate(sign)])
    np.save("played.npy", k - sign[:, None, None] * [1 / 128, 0])
    scan = simulate("--phantom=chest", "--size=64", "--snr=35", "--coils=4", "--traj=played.npy")
    recon(*saved(scan["data"], k, "64"))
    assert kinds() == []


@needs_data
@pytest.mark.parametrize("device", DEVICES)
def test_a_real_spiral_gets_no_false_delay(device):
    k = np.load(DATA / "spiral_philips_traj.npy")
    for samples in np.load(DATA / "spiral_philips.npy"):
        truth = recon(*saved(samples, k, "300"), "--method=gridding")
        inputs = *saved(samples, k, "300"), "--arms=::2"
        plain = magnitude_distance(recon(*inputs, "--as-is"), truth)
        assert magnitude_distance(recon(*inputs, device=device), truth) < 1.02 * plain
        assert set(kinds()) <= {"first-samples"}


@searches_long
def test_a_volume_beyond_the_view_is_cropped_though_its_noise_is_overestimated():
    truth = shaded("--size=32x32x32", "--trajectory=kooshball", "--coils=4", "--snr=35", "--beyond=30")
    assert errors(truth)[1] < 0.5 * magnitude_distance(recon("sim.npz", "--method=gridding"), truth)


def test_delays_can_be_given_or_turned_off():
    simulate(*CHEST, "--gradient-delay=1,0.7")
    found = recon("sim.npz")
    assert (
        distance(recon("sim.npz", "--gradient-delay={},{}".format(*repair("gradient-delay")["values"])), found) < 1e-5
    )
    assert kinds() == []
    assert distance(recon("sim.npz", "--gradient-delay=off"), found) > 0.1
    assert "gradient-delay" not in kinds()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind, coils", [("radial", 1), ("spiral", 4)])
def test_an_object_beyond_the_view_is_cropped(kind, coils, seed):
    beyond = np.random.default_rng(seed).uniform(30, 80)
    truth = shaded(*CHEST, "--trajectory", kind, "--coils", coils, "--beyond", beyond)
    size = f"--size={len(truth)}"
    plain, repaired = errors(truth, size)
    assert repaired < min(plain / 3, magnitude_distance(recon("sim.npz", size, "--method=gridding"), truth))


@searches_long
def test_maps_of_a_grown_grid_can_be_given_back():
    truth = shaded(*CHEST, "--coils=4", "--beyond=60")
    image = recon("sim.npz", "--size=40", "--save-maps=maps.npy")
    assert np.load("maps.npy").shape == (4, *truth.shape)
    assert repair("grid")["values"][0] > 40
    assert magnitude_distance(recon("sim.npz", "--size=40", "--maps=maps.npy"), image) < 0.1


@pytest.mark.parametrize(("fade", "found"), [(20, []), (90, ["arm-gains"])])
@pytest.mark.parametrize("cropped", [False, True])
def test_given_maps_clear_a_scan_only_of_what_needs_no_repair(fade, found, cropped):
    """A fading signal leaves a misfit in each coil alone, which is when the maps are tried."""
    scan = "--size=96", "--snr=30", "--coils=4", "--model=nufft", "--trajectory=radial", "--acceleration=1"
    maps = simulate(*scan, "--fade", fade)["maps"]
    maps[:, np.hypot(*(np.indices(maps.shape[1:]) - 48)) > (46 if cropped else 99)] = 0
    np.save("maps.npy", maps)
    for options in [], ["--maps=maps.npy"]:
        recon("sim.npz", *options)
        assert kinds() == found


def test_a_wrong_fit_names_given_maps():
    np.save("maps.npy", simulate(*CHEST, "--coils=4")["maps"][::-1])
    recon("sim.npz", "--maps=maps.npy")
    assert "(--maps), and whether a field map is missing (--field-map auto)" in report()["warnings"][-1]["message"]


def test_real_samples_are_warned_of():
    samples, k = small_scan()
    recon(*saved(abs(samples), k))
    assert "samples are real" in report()["warnings"][0]["message"]


@pytest.mark.parametrize(("size", "warns"), [("32", True), ("28", True), ("32x32x8", False), ("32x32x16", False)])
def test_a_stack_that_is_taken_for_a_cube_is_warned_of(size, warns):
    scan = simulate("--size=32x32x8")
    recon(*saved(scan["data"], scan["traj"], size))
    assert any(f"--size {size}x{size}x8" in finding["message"] for finding in report()["warnings"]) == warns


def test_shift_moves_the_centre():
    samples, k = small_scan(9)
    image = recon(*saved(samples, k))
    assert distance(recon(*saved(samples * np.exp(-2j * np.pi * k @ [7, -2.5]), k), "--shift=7,-2.5"), image) < 1e-2


@pytest.mark.parametrize("seed", SEEDS)
def test_padding_is_no_measurement(seed):
    scan = simulate(*CHEST, "--coils=2", "--padding=40", "--seed", seed)
    image, padded = recon("sim.npz"), scan["data"][0] == 0
    assert repair("padding")["count"] == padded.sum()
    scan["traj"][padded] = np.nan
    assert distance(recon(*saved(scan["data"], scan["traj"], "64")), image) < 0.02
    scan["traj"][0, 5] = np.nan
    refused(*saved(scan["data"], scan["traj"], "64"), says="must be finite")


def test_an_empty_arm_is_as_good_as_none():
    scan = simulate(*CHEST, "--coils=4")
    without = recon("sim.npz", "--arms=1:")
    scan["data"][:, 0] = 0
    assert magnitude_distance(recon(*saved(scan["data"], scan["traj"], "64")), without) < 0.02
    assert repair("padding")["values"][0] == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_measured_field_map_is_conditioned(seed):
    np.save("hz.npy", np.add.outer(np.linspace(-40, 40, 64), np.linspace(0, 30, 64)))
    timing = "--dwell-us=20", "--field-map"
    scan = simulate("--size=64", "--snr=40", "--acceleration=1", *timing, "hz.npy", "--measure-field", "--seed", seed)
    np.save("measured.npy", scan["measured_field"])
    exact = magnitude_distance(recon("sim.npz", *timing, "hz.npy"), scan["image"])
    assert kinds() == []
    assert magnitude_distance(recon("sim.npz", *timing, "measured.npy"), scan["image"]) < 1.3 * exact + 0.01
    assert kinds() == ["field-map"]


def test_crowded_samples_count_less_when_each_coil_sees_another_change():
    truth = shaded(*CHEST, "--trajectory=radial", "--acceleration=0.5", "--coils=2")
    scan = np.load("sim.npz")
    drift = np.exp(0.7j * np.linspace(-1, 1, len(scan["traj"])) * [[1], [-1]])[..., None]
    inputs = saved(
        scan["data"] * (1 + (drift - 1) * np.exp(-40 * np.linalg.norm(scan["traj"], axis=-1))), scan["traj"], "64"
    )
    plain = magnitude_distance(recon(*inputs, "--as-is"), truth)
    assert magnitude_distance(recon(*inputs), truth) < plain
    assert kinds() == ["crowding"]


@searches_long
def test_a_slight_disagreement_at_the_centre_is_weighted_down():
    scan = simulate("--phantom=chest", "--size=96", "--snr=40", "--coils=4", "--trajectory=radial", "--arms=100")
    truth = scan["image"] * np.linalg.norm(scan["maps"], axis=0)
    drift = np.exp(0.38j * np.linspace(-1, 1, 100) * [[1], [-1], [1], [-1]])[..., None]
    central = np.exp(-40 * np.linalg.norm(scan["traj"], axis=-1))
    inputs = saved(scan["data"] * (1 + (drift - 1) * central), scan["traj"], "96")
    plain = magnitude_distance(recon(*inputs, "--as-is"), truth)
    assert magnitude_distance(recon(*inputs), truth) < 0.6 * plain
    assert 0.08 < repair("crowding")["values"][0] < 0.15


@pytest.mark.parametrize("cycles", [(17.8, -12.3), (-9.4, 20.1), (23.2, 6.6)])
def test_a_true_peak_with_no_twin_is_no_spike(cycles):
    scan = simulate("--phantom=chest", "--size=96", "--snr=40")
    stripes = 0.6 + 0.4 * np.exp(2j * np.pi * np.tensordot(cycles, np.indices((96, 96)), 1) / 96)
    recon(*saved(forward(scan["image"] * stripes, scan["traj"]).astype(np.complex64), scan["traj"], "96"))
    assert "spikes" not in kinds()


def test_a_repair_that_is_skipped_leaves_the_image_as_it_is_without_it():
    scan = simulate(*CHEST, "--trajectory=radial")
    scan["data"][..., 3, 20] += 5 * abs(scan["data"]).max()
    inputs = saved(scan["data"], scan["traj"], "64")
    mended = recon(*inputs)
    assert kinds() == ["spikes"] and np.array_equal(recon(*inputs, "--skip-repairs=grid"), mended)
    skipped = recon(*inputs, "--skip-repairs=spikes")
    assert kinds() == [] and distance(skipped, recon(*inputs, "--as-is")) < 1e-3 < distance(skipped, mended)


def test_a_stack_with_its_components_in_the_wrong_order_is_warned_of():
    simulate("--size=16x16x4")
    recon("sim.npz", "--traj-order=zyx", "--as-is", "--iterations=1")
    assert "--traj-order" in report()["warnings"][0]["message"]


@pytest.mark.parametrize("kind", ["spiral", "radial"])
def test_density_weighted_samples_are_warned_of(kind):
    simulate(*CHEST, "--trajectory", kind, "--density-weighted")
    assert "density-weighted" in volute("recon", "sim.npz", "--device=cpu", "-q", "-o", "a.npy").stderr


def test_density_weights_show_on_an_object_far_from_the_centre():
    image = np.zeros((64, 64))
    image[2:12, 2:12] = 1
    k = simulate(*CHEST)["traj"]
    recon(*saved((forward(image, k) * np.linalg.norm(k, axis=-1)).astype(np.complex64), k, "64"))
    assert "density-weighted" in kinds("warnings")


@searches_long
def test_a_wrong_order_and_an_empty_scan_are_warned_of():
    scan = simulate(*CHEST, "--coils=4")
    recon(*saved(scan["data"][..., ::-1], scan["traj"], "64"))
    assert "--traj-order" in report()["warnings"][-1]["message"]
    recon(*saved(0 * scan["data"], scan["traj"], "64"))
    assert kinds("warnings") == ["no-signal"]


@searches_long
def test_a_sparse_series_finds_its_delays_once():
    simulate(
        "--size=64",
        "--snr=40",
        "--coils=4",
        "--frames=8",
        "--rotate",
        "--arms=4",
        "--trajectory=golden",
        "--gradient-delay=1,1",
    )
    recon("sim.npz")
    assert repair("gradient-delay")["frames"] == 8
    assert repair("gradient-delay")["values"] == pytest.approx([1, 1], abs=0.1)


@pytest.mark.parametrize("device", DEVICES[1:])
@searches_long
def test_the_back_ends_repair_alike(device):
    simulate(*CHEST, "--coils=2", "--spikes=3", "--padding=9", "--gradient-delay=1,1")
    image, found = recon("sim.npz"), kinds()
    assert distance(recon("sim.npz", device=device), image) < 0.02
    assert kinds() == found == ["padding", "spikes", "gradient-delay"]


def test_info_and_the_service_give_the_findings_of_recon():
    simulate(*CHEST, "--spikes=3", "--gradient-delay=1,1")
    said = volute("recon", "sim.npz", "--device=cpu", "-o", "a.npy", "--report=report.json", "--save-residual=r.npy")
    messages = [finding["message"] for finding in report()["repairs"]]
    assert len(messages) == 2
    assert all(message in said.stderr and message in volute("info", "sim.npz").stdout for message in messages)
    with serving() as server:
        reply = server.request("POST", "/v1/recon", form(("data", "sim.npz")))
        assert [finding["message"] for finding in json.loads(reply.headers["Volute-Findings"])] == messages
        assert np.array_equal(server.image(server.upload(("data", "sim.npz")) + "/residual"), np.load("r.npy"))


def test_the_residual_is_drawn_by_arm_and_sample():
    samples, k = small_scan(9)
    samples[4] *= 0.7
    image = recon(*saved(samples, k), "--as-is", "--save-residual=r.npy")
    assert distance(np.load("r.npy"), abs(samples - forward(image, k))) < 1e-2
    recon(*saved(samples, k), "--as-is", "--save-residual=r.png")
    assert np.array(Image.open("r.png")).reshape(9, -1).mean(1).argmax() == 4
    refused(*saved(samples, k), "--method=gridding", "--save-residual=r.npy", says="no residual", status=2)


@needs_data
@pytest.mark.parametrize(
    "name, size", [("spiral_phantom_1ch.mat:d1", 256), ("spiral_phantom_8ch.mat", 360), ("spiral_cardiac_8ch.mat", 320)]
)
def test_sound_public_scans_get_at_most_weights_for_crowding(name, size):
    recon(DATA / name, "--size", size)
    assert kinds() == (["crowding"] if "phantom_8ch" in name else [])
    assert kinds("warnings") == ["blur"]
