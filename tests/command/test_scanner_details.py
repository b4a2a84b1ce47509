"""The signs, flags, labels and definitions that change where a scanner's sample lies, or what it means."""

import re
import struct
from pathlib import Path

import mrd_files
import nibabel
import numpy as np
import pypulseq as pp
import pytest
from scanner_files import spiral_sequence, write_twix, written
from serving import form, serving
from support import distance, magnitude_distance, recon, refused, report, volute
from twixtools.recon_helpers import calc_regrid_traj, perform_regrid

GRIDDING = "--method=gridding", "--as-is"
SPOT = np.array([50.0, -30.0, 0.0])  # in mm, along read, phase and slice


def spot(k, place=SPOT, width=9):
    """Siemens' signal[..., 1, sample] of a Gaussian, for k[..., sample, 3] in 1/mm."""
    return np.exp(2j * np.pi * (k @ place) - 2 * (np.pi * width) ** 2 * (k**2).sum(-1))[..., None, :]


def grid(columns=24, planes=1, oversampling=1):
    z, y, x = np.meshgrid(*(np.arange(n) - n // 2 for n in (planes, 24, columns)), indexing="ij")
    return np.stack([x / oversampling, y, z], -1).reshape(-1, columns, 3) / 240


LINES = grid(48, oversampling=2)


def cartesian(samples=None, more=lambda line: {}, before=(), earlier_scans=(), **settings):
    samples = spot(LINES) if samples is None else samples
    lines = [(one, {"Lin": line, "centre": (24, 12), **more(line)}) for line, one in enumerate(samples)]
    return write_twix([*earlier_scans, [*before, *lines]], sequence="gre", **settings)


def parameters(**values):
    return "".join(f'<ParamLong."{name}">\n{{\n <Precision> 6 \n {value} \n}}\n' for name, value in values.items())


def warnings():
    return " ".join(finding["message"] for finding in report()["warnings"])


def brightest(*arguments):
    """In mm along read, phase and slice, which are the patient's left, front and head in these files."""
    volute("recon", *arguments, *GRIDDING, "--device=cpu", "-o", "out.nii")
    image = nibabel.load("out.nii")
    values = image.get_fdata()
    return (image.affine @ [*np.unravel_index(values.argmax(), values.shape), 1])[:3] * [-1, 1, 1]


def converted(samples, vendor, k=None, flags=lambda line: ()):
    planes = len(samples) // 24
    xml = mrd_files.header((24, 24, planes), (240, 240, 10 * planes), trajectory="cartesian" if k is None else "other")
    system = f"<acquisitionSystemInformation><systemVendor>{vendor}</systemVendor></acquisitionSystemInformation>"
    place = {"read_dir": (1, 0, 0), "phase_dir": (0, -1, 0), "slice_dir": (0, 0, 1)}
    readouts = [
        mrd_files.readout(
            one,
            None if k is None else 10 * k[i, :, :2],
            flags(i),
            {"kspace_encode_step_1": i % 24, "kspace_encode_step_2": i // 24},
            **place,
        )
        for i, one in enumerate(samples)
    ]
    return readouts, xml.replace("<encoding>", system + "<encoding>", 1)


def test_positions_from_siemens_counters_have_a_plus_unless_the_user_says_otherwise():
    assert brightest(cartesian()) == pytest.approx(SPOT, abs=0.1)
    assert brightest("meas.dat", "--fourier-sign=-") == pytest.approx(-SPOT, abs=0.1)


@pytest.mark.parametrize(
    ("vendor", "is_stored", "signs"),
    [("SIEMENS", False, (1, 1, 1)), ("Siemens", True, (-1, -1, 1)), ("Other", False, (-1, -1, -1))],
)
def test_the_sign_of_mrd_follows_its_vendor_on_each_axis_that_is_counted(vendor, is_stored, signs):
    k, place = grid(planes=24), SPOT + [0, 0, 40]
    mrd_files.write(*converted(spot(k * signs, place), vendor, k if is_stored else None))
    assert brightest("scan.h5") == pytest.approx(place, abs=0.1)


def test_flag_29_marks_imaging_lines():
    expected = recon(mrd_files.write(*converted(spot(grid()), "SIEMENS")), *GRIDDING)
    flagged = mrd_files.write(*converted(spot(grid()), "SIEMENS", flags=lambda line: [29] * (8 < line < 15)))
    assert distance(recon(flagged, *GRIDDING), expected) == 0


def test_a_marker_of_one_sample_with_flag_29_is_skipped():
    readouts, xml = converted(spot(grid()), "SIEMENS")
    expected = recon(mrd_files.write(readouts, xml), *GRIDDING)
    marker = mrd_files.readout(np.full((1, 1), 1000j), None, [29], {})
    assert distance(recon(mrd_files.write([*readouts, marker], xml), *GRIDDING), expected) == 0


@pytest.mark.parametrize("lengths", [(0, 0), (None, 0), (None, 1 << 40)])
def test_a_measurement_without_a_true_length_runs_to_its_end_mark(lengths):
    expected = recon(cartesian(earlier_scans=[[(np.ones((1, 48)), {})]]), *GRIDDING)
    raw = bytearray(Path("meas.dat").read_bytes())
    for index, length in enumerate(lengths):
        if length is not None:
            struct.pack_into("<Q", raw, 24 + 152 * index, length)
    Path("whole.dat").write_bytes(raw)
    assert distance(recon("whole.dat", *GRIDDING), expected) == 0
    start, length = struct.unpack_from("<QQ", Path("meas.dat").read_bytes(), 16 + 152)
    for missing in 352, 3000:  # just the end mark, and some lines
        Path("cut.dat").write_bytes(raw[: start + length - missing])
        refused("cut.dat", says="cut short")


RAMPS = {"RampupTime": 150, "FlattopTime": 200, "RampdownTime": 150, "DelaySamplesTime": 20, "DestSamples": 48}


@pytest.mark.parametrize("shift", [0, 40])
@pytest.mark.parametrize("mode", [2, 4])
def test_samples_on_the_ramps_lie_where_twixtools_has_them(mode, shift):
    values = {"alRegridMode": mode, "aflRegridADCDuration": 460, **{"alRegrid" + n: v for n, v in RAMPS.items()}}
    yaps = {"sKSpace": {"lBaseResolution": 24}, "sSliceArray": {"asSlice": [{"dReadoutFOV": 240}]}}
    along = calc_regrid_traj({"Meas": {name: [value] for name, value in values.items()}, "MeasYaps": yaps})
    k = LINES.copy()
    k[..., 0] = np.interp(along, along[[0, -1]], k[0, [0, -1], 0])
    samples = spot(k, width=5) * np.exp(-2j * np.pi * shift * ((along[25] - along[24]) * np.arange(48) - along))
    regridded = np.array([perform_regrid(one, along, shift) for one in samples])
    expected = recon(cartesian(spot(LINES, width=5)), *GRIDDING)
    assert magnitude_distance(recon(cartesian(regridded), *GRIDDING), expected) < 0.2
    config = parameters(**{name: f"{value} 1" for name, value in values.items()})
    assert (
        magnitude_distance(recon(cartesian(samples, lambda _: {"shift": shift}, config=config), *GRIDDING), expected)
        < 0.03
    )
    assert magnitude_distance(recon(cartesian(samples), *GRIDDING), expected) > 0.3
    even = cartesian(spot(LINES, width=5), lambda _: {"flags": ["SKIP_REGRIDDING"]}, config=config)
    assert distance(recon(even, *GRIDDING), expected) == 0


def test_ramps_of_an_unknown_kind_are_refused():
    refused(cartesian(config=parameters(alRegridMode="8 1")), says=["ramp-sampled", "--traj"])


@pytest.mark.parametrize(
    ("dwell", "config", "is_earlier"),
    [
        (7680 / 128, {}, False),
        (7680 / 128, {"tProtocolName": '"AdjFre"'}, True),
        (5, {"SoftwareVersions": '"syngo MR XA61"'}, False),
        (5, {"tProtocolName": '"AdjCoilSens"'}, True),
        (4, {"tProtocolName": '"AdjQuietCoilSens"'}, True),
    ],
)
def test_a_noise_scan_has_a_dwell_time_of_its_own(dwell, config, is_earlier):
    def hiss(*shape):
        return random.normal(0, 0.01 / np.sqrt(2), (*shape, 2)) @ [1, 1j]

    random = np.random.default_rng(0)
    noise = [(one * np.sqrt(5 / dwell), {"flags": ["NOISEADJSCAN"]}) for one in hiss(32, 1, 128)]
    text = parameters(**config)
    where = {"earlier_scans": [noise], "earlier": text} if is_earlier else {"before": noise, "config": text}
    recon(cartesian(spot(LINES) + hiss(24, 1, 48), **where), "--iterations=1")
    assert report()["noise"] == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize(
    ("more", "says"),
    [
        (lambda line: {"flags": ["RAWDATACORRECTION"] * (line < 9)}, "RAWDATACORRECTION"),
        (lambda line: {"flags": ["SIGNREV"] * (line % 2)}, "SIGNREV"),
        (lambda line: {"flags": ["REFLECT"] * (line % 2)}, "EPI"),
        (lambda line: {"Idb": line % 2}, "Ida to Ide"),
        (lambda line: {"flags": ["RAWDATACORRECTION"]}, ""),
    ],
)
def test_a_flag_that_is_not_applied_is_named(more, says):
    recon(cartesian(more=more), *GRIDDING)
    assert says in warnings() if says else not warnings()


def test_multi_band_is_named():
    lines = [(one, {"Lin": line, "centre": (24, 12)}) for line, one in enumerate(spot(LINES))]
    recon(write_twix([lines], sequence="gre", more="sSliceAcceleration.lMultiBandFactor = 2\n"), *GRIDDING)
    assert "2 slices at once" in warnings()


def played(k, gains=1):
    """The raw file of a sequence whose k is given in 1/m along read, phase and slice."""
    return write_twix([[(one, {}) for one in spot(-k / 1e3) * gains]]), "--traj=scan.seq"


def edit_sequence(change):
    Path("scan.seq").write_text(change(Path("scan.seq").read_text()))


def test_a_pulse_of_a_higher_frequency_excites_a_lower_slice():
    k = written(spiral_sequence(slices=(-6, 0, 6)))
    assert brightest(*played(k, np.tile([1, 2, 3], 4)[:, None, None])) == pytest.approx(SPOT - [0, 0, 6], abs=0.1)


@pytest.mark.parametrize(("name", "directions"), [("AX", [0, 1, 2]), ("SAG", [2, 1, 0]), ("COR", [1, 2, 0])])
def test_orientation_mapping_says_which_direction_each_gradient_has(name, directions):
    sequence = spiral_sequence()
    sequence.set_definition("OrientationMapping", name)
    assert brightest(*played(written(sequence)))[directions] == pytest.approx(SPOT, abs=0.1)


def test_an_adc_phase_shape_is_removed():
    k, phase = written(spiral_sequence()), 9 * np.linspace(0, 1, 400) ** 2
    expected = recon(*played(k), *GRIDDING)
    shape = "shape_id 99\nnum_samples 400\n" + "".join(f"{value}\n" for value in phase)
    edit_sequence(
        lambda text: re.sub(r"(?m)(\[ADC\]\n.*) 0$", r"\1 99", text).replace("[SHAPES]\n", "[SHAPES]\n" + shape)
    )
    assert distance(recon(*played(k, np.exp(1j * phase)), *GRIDDING), expected) < 1e-5
    np.save("s.npy", spot(-k / 1e3)[:, 0])
    recon("s.npy", "--traj=scan.seq", *GRIDDING)
    assert "phase shape" in warnings()


@pytest.mark.parametrize("runs", [1, 3])
def test_blocks_that_are_played_once(runs):
    """Of six arms, the first has ONCE = 1 and the last ONCE = 2."""
    plain, sequence, arm = spiral_sequence(arms=6), pp.Sequence(), 0
    for index in plain.block_events:
        block = plain.get_block(index)
        once = [pp.make_label("ONCE", "SET", {0: 1, 5: 2}.get(arm, 0))] * (block.rf is not None)
        arm += len(once)
        sequence.add_block(*(e for e in (block.rf, block.gx, block.gy, block.gz, block.adc) if e is not None), *once)
    sequence.set_definition("FOV", [0.24, 0.24, 0.005])
    k = written(sequence)
    parts = [k] if runs == 1 else [k[:5], k[1:5], k[1:]]
    images = recon(*played(np.concatenate(parts)), *GRIDDING).reshape(runs, 24, 24)
    for image, part in zip(images, parts):
        np.savez("part.npz", data=spot(-part / 1e3)[:, 0], traj=part[..., :2] / 100)
        assert distance(image, recon("part.npz", "--size=24", *GRIDDING)) < 2e-3


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("0 REP", "1 SMS", "label SMS"),
        ("0 REP", "1 NOROT", "NOROT"),
        ("0 REP", "1 WARP", "label WARP is unknown"),
        ("0 REP", "1 LIN", ""),
        ("[SHAPES]", "extension TWIST 9\n1 2\n\n[SHAPES]", "extension TWIST is unknown"),
        ("[SHAPES]", "extension TRIGGERS 9\n1 2\n\n[SHAPES]", ""),
        ("FOV 0.24 0.24", "FOV 0.04 0.04", "only a few pixels"),
    ],
)
def test_what_a_sequence_has_that_is_not_applied_is_named(old, new, says):
    k = written(spiral_sequence())
    assert old in Path("scan.seq").read_text()
    edit_sequence(lambda text: text.replace(old, new))
    recon(*played(k), *GRIDDING)
    assert says in warnings() if says else not warnings()


def test_forms_that_volute_does_not_read_are_named():
    inputs = played(written(spiral_sequence()))
    edit_sequence(lambda text: text.replace("FOV", "OrientationMapping OBLIQUE\nFOV"))
    refused(*inputs, says="OrientationMapping OBLIQUE")
    Path("scan.seq").write_bytes(b"\1pulseq\2" + bytes(24))
    refused(*inputs, says="binary Pulseq")
    Path("scan.mrd").write_bytes(b"yardl\1\0\0\0\2{}")
    refused("scan.mrd", says="MRD v2")


def test_a_stream_that_was_saved_to_a_file():
    readouts, xml = converted(spot(grid()), "SIEMENS")
    expected = recon(mrd_files.write(readouts, xml), *GRIDDING)
    messages = [struct.pack("<H", 1008) + r.to_bytes() for r in readouts]
    messages[3:3] = struct.pack("<H28xHH8x24x", 1026, 3, 2), struct.pack("<4H2Q24x", 1030, 5, 0, 2, 2, 3)
    body = struct.pack("<HI", 3, len(xml)) + xml.encode() + b"".join(messages)
    close, config = struct.pack("<H", 4), struct.pack("<H1024s", 1, b"default.xml")
    for content, says in (
        (body + close, ""),
        (body, "no closing"),
        (body + body, "first series"),
        (config + body + close, ""),
    ):
        Path("scan.mrd").write_bytes(content)
        assert distance(recon("scan.mrd", *GRIDDING), expected) == 0
        assert says in warnings() if says else not warnings()
    with serving() as server:
        assert (
            distance(server.image("/v1/recon?method=gridding&as-is=true", form(("data", "scan.mrd"))), expected) < 1e-5
        )
    Path("scan.mrd").write_bytes(body[:-9])
    refused("scan.mrd", says="cut short")
