"""A given gradient response corrects the trajectory, as NumPy's filter of the waveforms does."""

import json
from pathlib import Path

import numpy as np
import pypulseq as pp
import pytest
import scanner_files
from mrd_files import header, readouts, write
from PIL import Image
from scipy.io import savemat
from scipy.spatial.transform import Rotation
from serving import serving
from support import (
    blocks,
    distance,
    fixed,
    forward,
    magnitude_distance,
    recon,
    refused,
    report,
    saved,
    simulate,
    volute,
)
from test_stream import client

DWELL, STEP, COUNT = 4e-6, 10e-6, 1000
GIVEN = "--girf=girf.npy", "--dwell-us=4"
QUICK = "--method=gridding", "--as-is"
PIXEL = np.array([0.01, 0.008, 1])  # in metres
FOV = "--fov=230,120"
OBLIQUE = Rotation.from_euler("zyx", [25, 50, -35], degrees=True).as_matrix()
TIME = np.arange(300) / 300
ARMS = 0.47 * TIME**2 * np.exp(2j * np.pi * (2 * TIME**2 + np.arange(5)[:, None] / 5))
K = np.stack([ARMS.real, ARMS.imag], -1).astype(np.float32)


def spectra(hertz, crosses=False):
    """Returns (input, output, frequency), with the outputs B0, x, y and z."""
    eddy, smooth = 1 - 1 / (1 + 2j * np.pi * hertz * 150e-6), np.exp(-((hertz / 15e3) ** 2))
    terms = np.zeros((3, 4, len(hertz)), complex)
    if crosses:
        terms += np.array([[0.02, 0, 0.04, -0.02], [-0.03, -0.01, 0, 0.03], [0.01, 0.05, 0.02, 0]])[..., None] * eddy
    for axis, (delay, share) in enumerate([(3e-6, 0.05), (9e-6, 0.02), (-4e-6, 0.09)]):
        terms[axis, axis + 1] = (1 - share * eddy) * np.exp(-2j * np.pi * hertz * delay)
    return terms * smooth


def response(crosses=False, step=STEP):
    terms = spectra(np.fft.fftshift(np.fft.fftfreq(COUNT, step)), crosses)
    return terms if crosses else terms[[0, 1, 2], [1, 2, 3]]


def filtered(path, axes=None, crosses=False, dwell=DWELL):
    """From a path[..., time, 3] in 1/m that starts at rest, returns the one that is played and the turns of B0."""
    axes, count = np.eye(3) if axes is None else axes, path.shape[-2]
    steps = np.fft.rfft(np.diff(path @ axes, axis=-2, prepend=0), 8 * count, -2)
    moves = np.einsum("...fi,iof->...fo", steps, spectra(np.fft.rfftfreq(8 * count, dwell), crosses))
    out = np.cumsum(np.fft.irfft(moves, axis=-2)[..., :count, :], -2)
    return out[..., 1:] @ axes.T, out[..., 0]


def played(k, axes=None, crosses=False):
    components = k.shape[-1]
    path, turns = filtered(np.pad(k, [(0, 0), (0, 0), (0, 3 - components)]) / PIXEL, axes, crosses)
    return (path * PIXEL)[..., :components], turns


def used(*arguments):
    recon(*arguments, *QUICK, "--save-traj=used.npy")
    return np.load("used.npy")


def assert_near(k, expected, limit=3e-5):
    assert k.shape == expected.shape and abs(k - expected).max() < limit


def ones(k=K, size="23x15"):
    np.save("girf.npy", response())
    return saved(np.full(k.shape[:-1], 1 + 1j), k, size)


def test_every_layout_gives_the_same_trajectory():
    scan, expected = ones(), played(K)[0]
    assert abs(expected - K).max() > 0.02
    in_time = np.fft.ifft(np.fft.ifftshift(response(), -1)).real
    full = np.zeros((3, 4, COUNT), complex)
    full[[0, 1, 2], [1, 2, 3]] = response()
    for layout in response(), response().T, full, full.T, in_time, np.fft.fftshift(in_time, -1).T, in_time / STEP:
        np.save("girf.npy", layout)
        assert_near(used(*scan, *GIVEN), expected)
    np.save("girf.npy", response(step=5e-6))
    assert_near(used(*scan, *GIVEN, "--girf-step-us=5"), expected, 1e-4)
    for others in {}, {"dt": STEP, "frequencies": np.arange(COUNT)}:
        for packs in False, True:
            savemat("girf.mat", {"H": response().T.astype("c8" if packs else "c16"), **others}, do_compression=packs)
            assert_near(used(*scan, "--girf=girf.mat", "--dwell-us=4"), expected)


def test_a_short_response_in_time_starts_at_0():
    scan = ones()
    np.save("girf.npy", np.tile([0.0, 0, 1, 0, 0], (3, 1)))
    assert_near(used(*scan, *GIVEN, "--girf-step-us=4")[:, 2:], K[:, :-2], 1e-4)


@pytest.mark.parametrize("posture, flips", [("", [1, 1, 1]), ("HFS", [1, -1, -1]), ("FFS", [-1, -1, 1])])
def test_an_oblique_slice_follows_the_magnets_axes_with_cross_terms_and_b0(posture, flips):
    true, turns = played(K, OBLIQUE * flips, crosses=True)
    assert abs(turns).max() > 0.1 and abs(true - played(K, crosses=True)[0]).max() > 0.005
    clean = forward(blocks(), true)
    place = {name: tuple(row) for name, row in zip(("read_dir", "phase_dir", "slice_dir"), OBLIQUE)}
    lying = f"<measurementInformation><patientPosition>{posture}</patientPosition></measurementInformation>"
    acquisitions = readouts(clean * np.exp(-2j * np.pi * turns), K, sample_time_us=4, **place)
    path = write(acquisitions, header(fov=(230, 120, 5), more=lying))
    np.save("girf.npy", response(crosses=True))
    image = recon(path, "--girf=girf.npy", *fixed(), "--save-traj=used.npy")
    assert_near(np.load("used.npy"), true)
    assert distance(image, recon(*saved(clean, true), *fixed())) < 2e-3
    np.save("girf.npy", response())
    assert_near(used(path, "--girf=girf.npy"), played(K, OBLIQUE)[0])
    assert_near(used(path, "--girf=girf.npy", "--orientation=axial"), played(K)[0])


def test_arrays_take_their_orientation_from_an_option():
    scan = ones()
    assert_near(used(*scan, *GIVEN, "--orientation=sagittal"), played(K, np.eye(3)[[1, 2, 0]])[0])
    six = ",".join(map(str, OBLIQUE[:2].ravel()))
    assert_near(used(*scan, *GIVEN, FOV, f"--orientation={six}"), played(K, OBLIQUE)[0])


def test_turned_arms_kept_samples_and_movies_are_filtered_whole():
    scan, expected = ones(), played(K)[0]
    assert_near(used(*scan, *GIVEN, "--samples=40:200:2", "--arms=1:"), expected[1:, 40:200:2])
    assert_near(used(*scan, *GIVEN, "--frame-arms=2"), expected[:4].reshape(2, 2, 300, 2))
    np.save("k.npy", K[0])
    assert_near(used(*scan, *GIVEN, "--arm-angle=72"), expected)


def test_a_stack_keeps_its_planes_and_a_volume_has_three_gradients():
    stack = np.concatenate([np.dstack([K, np.full(K.shape[:2], z)]) for z in (-0.5, -0.25, 0, 0.25)])
    k = used(*ones(stack, "23x15x4"), *GIVEN, "--orientation=coronal")
    assert np.array_equal(k[..., 2], stack[..., 2])
    assert_near(k[..., :2], np.tile(played(K, np.eye(3)[[0, 2, 1]])[0], (4, 1, 1)))
    cones = np.dstack([K, np.linspace(-0.4, 0.4, 5)[:, None] * TIME**2])
    assert_near(used(*ones(cones, "12x12x12"), *GIVEN), played(cones)[0])


def test_a_spoke_comes_from_a_gradient_that_was_already_on():
    directions = np.stack([np.cos(np.arange(7)), np.sin(np.arange(7))], -1)[:, None]
    spokes = np.linspace(-0.45, 0.45, 91)[:, None] * directions
    scan = ones(spokes)
    np.save("girf.npy", np.tile([0.0, 0.5, 0.5, 0, 0], (3, 1)))
    assert_near(used(*scan, *GIVEN), spokes - 0.01 * 15 / 4 * directions, 1e-4)


@pytest.mark.parametrize("padding", [0, np.nan])
def test_padding_is_no_part_of_the_waveform(padding):
    np.save("girf.npy", response())
    k, samples = np.pad(K, [(0, 0), (0, 20), (0, 0)], constant_values=padding), np.zeros((5, 320), complex)
    samples[:, :300] = 1j
    recon(*saved(samples, k), *GIVEN, "--method=gridding", "--save-traj=used.npy")
    assert_near(np.load("used.npy"), np.pad(played(K)[0], [(0, 0), (0, 20), (0, 0)]))


def test_a_point_past_the_edge_changes_neither_size_nor_units():
    scan = ones(K / abs(K).max() * 12)[:-2]
    np.save("girf.npy", 1.08 * np.ones((3, COUNT), complex))
    assert recon(*scan, *GIVEN, "--save-traj=used.npy").shape == (24, 24)
    assert abs(np.load("used.npy")).max() > 0.53


@pytest.mark.parametrize("ending", ["npy", "npz", "mat", "cfl"])
def test_the_saved_trajectory_has_the_delay_and_can_be_given_back(ending):
    np.save("girf.npy", response())
    true = played(K)[0]
    scan = saved(forward(blocks(), true), K)
    late = used(*scan, *GIVEN, "--gradient-delay=2,0")
    assert_near(late[:, 2:, 0], true[:, :-2, 0])
    assert_near(late[..., 1], true[..., 1])
    image = recon(*scan, *GIVEN, *fixed(), "--gradient-delay=2,0", f"--save-traj=back.{ending}")
    assert distance(recon("s.npy", f"--traj=back.{ending}", "--size=23x15", *fixed()), image) < 1e-4


def prephased_sequence(refocuses):
    """Returns the gradients[time, 3] for each microsecond, and the times of each line's pulses and samples."""
    system = pp.Opts(max_grad=1e9, max_slew=1e15, adc_dead_time=0)
    seq, waves, lines = pp.Sequence(system), [], []

    def block(length, *events, **areas):
        """Trapezoids have ramps of 100 microseconds, and fill the block."""
        time, wave = np.arange(length) + 0.5, np.zeros((length, 3))
        for name, area in areas.items():
            height = round(area / (length - 100) * 1e3) * 1e3
            wave[:, "xyz".index(name)] = height * np.clip(np.minimum(time, length - time) / 100, 0, 1)
            timing = {"rise_time": 1e-4, "flat_time": (length - 200) / 1e6}
            events += (pp.make_trapezoid(name, amplitude=height, system=system, **timing),)
        seq.add_block(pp.make_delay(length / 1e6), *events)
        waves.append(wave)
        return sum(map(len, waves)) - length

    for line in range(-6, 6):
        pulses = [block(200, pp.make_block_pulse(0.3, duration=2e-4, system=system, use="excitation")) + 100]
        block(300, x=50 if refocuses else -50, y=line / 0.12)
        if refocuses:
            pulses.append(block(200, pp.make_block_pulse(np.pi, duration=2e-4, system=system, use="refocusing")) + 100)
        start = block(600, pp.make_adc(100, dwell=4e-6, delay=1e-4, system=system), x=100)
        lines.append((pulses, start + 102 + 4 * np.arange(100)))
        block(300, x=80, z=200)
        block(9000 if line % 2 else 200)
    seq.set_definition("FOV", [0.12, 0.12, 0.005])
    seq.write("scan.seq", check_timing=False)
    return np.concatenate(waves), lines


@pytest.mark.parametrize("refocuses", [False, True])
def test_a_sequence_is_filtered_with_what_comes_before_its_samples(refocuses):
    gradients, lines = prephased_sequence(refocuses)
    path = np.cumsum(np.pad(gradients, [(1, 0), (0, 0)]), 0) / 1e6

    def expected(axes, crosses):
        whole = np.column_stack(filtered(path, axes, crosses, dwell=1e-6))
        at_pulses = [2 * whole[p[1]] - whole[p[0]] if refocuses else whole[p[0]] for p, _ in lines]
        k = np.array([whole[times] - start for (_, times), start in zip(lines, at_pulses)])
        return k[..., :2] * 0.12 / 16, k[..., 3]

    np.save("girf.npy", response())
    np.save("s.npy", np.full((12, 100), 1j))
    arrays = used("s.npy", "--traj=scan.seq", "--size=16", "--girf=girf.npy", "--orientation=coronal")
    assert_near(arrays, expected(np.eye(3)[[0, 2, 1]], False)[0], 2e-4)
    assert abs(arrays - used("s.npy", "--traj=scan.seq", "--size=16")).max() > 0.01

    np.save("girf.npy", response(crosses=True))
    true, turns = expected(np.diag([1.0, 1, -1]), True)
    clean = forward(blocks((16, 16)), true)
    scan = [(row[None], {}) for row in clean * np.exp(-2j * np.pi * turns)]
    raw = scanner_files.write_twix([scan], config='<ParamString."tPatientPosition">  { "HFS"  }\n')
    image = recon(raw, "--traj=scan.seq", "--size=16", "--girf=girf.npy", *fixed(), "--save-traj=used.npy")
    assert_near(np.load("used.npy"), true, 2e-4)
    assert distance(image, recon(*saved(clean, true, 16), *fixed())) < 0.01


def spoilt(value):
    terms = response()
    terms[1, 7] = value
    return terms


@pytest.mark.parametrize(
    "given, options, says, status",
    [
        (2 * response(), GIVEN, "gain of x at 0 Hz is 2", 1),
        (np.fft.ifftshift(response(), -1), GIVEN, "fftshift", 1),
        (abs(response()), GIVEN, "response in time", 1),
        (response() * [[1], [1], [0]], GIVEN, "gain of z at 0 Hz is 0", 1),
        (response()[:2], GIVEN, "has the shape 2 x 1000", 1),
        (spoilt(np.nan), GIVEN, "value 7 of the axis y is not finite", 1),
        (response(), GIVEN[:1], "--dwell-us", 1),
        (response(crosses=True), GIVEN, "--fov", 1),
        (response(), [*GIVEN, "--girf=auto"], "one was given too", 2),
        (response(), [*GIVEN, "--orientation=oblique"], "axial, coronal, sagittal", 2),
        (response(), [*GIVEN, "--orientation=1,0,0,1,0,0"], "right angles", 2),
        (response(), [*GIVEN, "--position=1,2"], "X,Y,Z", 2),
        (response(), [*GIVEN, "--save-traj=k.png"], "--save-traj writes", 2),
    ],
)
def test_bad_input_is_named(given, options, says, status):
    scan = ones()
    np.save("girf.npy", given)
    refused(*scan, *options, says=says, status=status)


def test_a_step_without_a_response_is_named():
    recon(*ones(), "--girf-step-us=5")
    assert any("--girf-step-us has no effect" in warning["message"] for warning in report()["warnings"])


def test_info_shows_both_trajectories():
    scan = ones()
    cells = np.linalg.norm((played(K)[0] - K) * [23, 15], axis=-1)
    said = volute("info", *scan, *GIVEN, "--quick", "-o", "both.png").stdout
    assert f"{np.sqrt(np.mean(cells**2)):.2f} cells" in said and f"at most {cells.max():.2f}" in said
    assert "corrected" not in volute("info", *scan, "--quick", "-o", "one.png").stdout
    both, nominal = (np.array(Image.open(name)) > 0 for name in ("both.png", "one.png"))
    assert both[nominal].all() and both.sum() > 1.5 * nominal.sum()


def test_simulate_plays_the_trajectory_through_a_response():
    ones()
    np.save("girf.npy", response(crosses=True))
    np.save("image.npy", blocks())
    made = simulate("--image=image.npy", "--traj=k.npy", *GIVEN, FOV, "--orientation=sagittal")
    true, turns = played(K, np.eye(3)[[1, 2, 0]], crosses=True)
    assert np.array_equal(made["traj"], K)
    assert distance(made["data"], forward(blocks(), true) * np.exp(-2j * np.pi * turns)) < 1e-3
    refused("--eddy-currents=3", says="--dwell-us", status=2, command="simulate")
    refused("--girf=auto", says="--eddy-currents", status=2, command="simulate")


def test_the_built_in_response_spoils_the_image_and_mends_it():
    scan = "--size=48", "--arms=6", "--acceleration=1", "--max-gradient=30", "--snr=35"
    truth = simulate(*scan)["image"]
    clean = magnitude_distance(recon("sim.npz"), truth)
    simulate(*scan, "--eddy-currents=5")
    assert magnitude_distance(recon("sim.npz", "--as-is"), truth) > 1.5 * clean
    assert magnitude_distance(recon("sim.npz", "--girf=sim.npz", "--dwell-us=4"), truth) < 1.25 * clean


def test_the_service_takes_a_response_and_the_word_auto():
    scan, true = ones(), played(K)[0]
    saved(forward(blocks(), true), K)
    with serving() as server:
        stored = server.upload(("data", "s.npy"), ("traj", "k.npy"), ("girf", "girf.npy"))
        query = "size=23x15&dwell-us=4"
        assert distance(server.image(f"{stored}/recon?{query}"), recon(*scan, *GIVEN)) < 1e-3
        assert_near(server.image(f"{stored}/trajectory?{query}&as-is=true"), true @ [1, 1j], 1e-4)
        Path("nominal.npy").write_bytes(server.request("GET", f"{stored}/trajectory?{query}").body)
        assert_near(np.load("nominal.npy"), K @ [1, 1j], 1e-7)
        plain = server.upload(("data", "s.npy"), ("traj", "k.npy"))
        assert server.request("POST", f"{plain}/recon?{query}&girf=auto&format=json").json["settings"]["girf"] == "auto"
        acquisitions = readouts(np.load("s.npy"), K, sample_time_us=4)
        with client(server) as c:
            c.start()
            c.send(json.dumps({"parameters": {"girf": "auto"}}), *acquisitions)
            (image,) = c.images()
        assert distance(image.data[0, 0], recon(write(acquisitions), "--girf=auto")) < 1e-3
