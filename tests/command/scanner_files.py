"""Writes Pulseq sequences with pypulseq, and Siemens raw files with twixtools' description of the headers."""

import struct
import warnings

import numpy as np
import pypulseq as pp
from support import blocks, forward
from twixtools import mdh_def

PATIENT = "Mustermann^Erika"
SYSTEM = pp.Opts(max_grad=60, grad_unit="mT/m", max_slew=400, slew_unit="T/m/s", adc_dead_time=0)


def spiral_sequence(
    size=24, arms=4, fov=0.24, slices=(0,), repetitions=1, partitions=1, echoes=1, refocuses=False, turns=False
):
    """Slices are in mm, and have no labels. With `turns`, each repetition goes on by the golden angle."""
    seq = pp.Sequence(SYSTEM)
    depth = 0.005 * partitions
    rf, select, rephase = pp.make_sinc_pulse(
        0.3, duration=1e-3, slice_thickness=depth, return_gz=True, system=SYSTEM, use="excitation"
    )
    time = np.linspace(0, 1, 201) ** 1.5
    arm = 0.495 * size / fov * time * np.exp(1j * np.pi * size / arms * time)
    adc = pp.make_adc(400, dwell=5e-6, system=SYSTEM)
    loose = pp.Opts(max_grad=1e9, max_slew=1e15)
    for repetition, partition, number, height in np.ndindex(repetitions, partitions, arms, len(slices)):
        rf.freq_offset = select.amplitude * slices[height] / 1e3
        seq.add_block(rf, select, pp.make_label("REP", "SET", repetition))
        area = rephase.area + (partition - partitions // 2) / depth
        seq.add_block(pp.make_trapezoid("z", area=area, duration=1e-3, system=SYSTEM))
        if refocuses:
            seq.add_block(pp.make_trapezoid("x", area=7, duration=5e-4, system=SYSTEM))
            seq.add_block(pp.make_block_pulse(np.pi, duration=5e-4, system=SYSTEM, use="refocusing"))
            seq.add_block(pp.make_trapezoid("x", area=7, duration=5e-4, system=SYSTEM))
        k = arm * np.exp(1j * (2 * np.pi * number / arms + turns * 2.39996 * repetition / arms))
        wave = np.r_[np.diff(k) / 1e-5, np.linspace(1, 0, 10) * (k[-1] - k[-2]) / 1e-5]
        parts = {"x": wave.real, "y": wave.imag}
        for _ in range(echoes):
            seq.add_block(adc, *(pp.make_arbitrary_grad(a, w, first=0, last=0, system=loose) for a, w in parts.items()))
            seq.add_block(
                *(pp.make_trapezoid(a, area=-w.sum() * 1e-5, duration=1e-3, system=SYSTEM) for a, w in parts.items())
            )
    seq.set_definition("FOV", [fov, fov, depth])
    return seq


def written(seq, path="scan.seq", **keywords):
    """Returns k[readout, sample, 3] in 1/m, as pypulseq finds it in the file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seq.write(path, check_timing=False, **keywords)
    return oracle(path).reshape(-1, 400, 3)


def oracle(path):
    seq = pp.Sequence()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seq.read(str(path), detect_rf_use=True)
        return seq.calculate_kspace()[0].T


def protocol(size=24, lines=24, fov=(240, 240, 5), sequence="pulseq", more="", config=""):
    settings = {
        "tSequenceFileName": f'"%CustomerSeq%\\{sequence}"',
        "sKSpace.lBaseResolution": size,
        "sKSpace.lPhaseEncodingLines": lines,
        "sKSpace.ucTrajectory": "0x1",
        "sRXSPEC.alDwellTime[0]": 5000,
        **{f"sSliceArray.asSlice[0].d{name}": mm for name, mm in zip(("ReadoutFOV", "PhaseFOV", "Thickness"), fov)},
    }
    listed = "".join(f"{name}\t = \t{value}\n" for name, value in settings.items())
    buffers = {
        "Config": f'<ParamString."tPatientName">  {{ "{PATIENT}"  }}\n' + config + " " * 10000,
        "MeasYaps": f"### ASCCONV BEGIN ###\n{listed}{more}### ASCCONV END ###\n",
    }
    text = b"".join(f"{n}\0".encode() + struct.pack("<I", len(t)) + t.encode() for n, t in buffers.items())
    text += bytes(-(len(text) + 8) % 32)
    return struct.pack("<II", len(text) + 8, len(buffers)) + text


def readout(samples, is_vb, flags=(), position=(0, 0, 0), centre=(0, 0), shift=0, **counters):
    """From samples[channel, sample]. The slice is transverse, and read along the patient's left."""
    head = (mdh_def.VB17_header if is_vb else mdh_def.Scan_header)()
    head.UsedChannels, head.SamplesInScan = samples.shape
    head.CenterCol, head.CenterLin = centre
    head.ReadOutOffcentre = shift
    head.SliceData.SlicePos = mdh_def.SlicePos(*position)
    head.SliceData.Quaternion[:] = np.sqrt(0.5), 0, 0, -np.sqrt(0.5)
    for flag in flags:
        mdh_def.add_flag(head, flag)
    for name, value in counters.items():
        setattr(head.Counter, name, value)
    own = b"" if is_vb else bytes(mdh_def.Channel_header())
    head.FlagsAndDMALength = (
        (len(bytes(head)) * (len(samples) if is_vb else 1)) + len(samples) * len(own) + 8 * samples.size
    )
    channels = [(bytes(head) if is_vb else own) + channel.astype("c8").tobytes() for channel in samples]
    return (b"" if is_vb else bytes(head)) + b"".join(channels)


def write_twix(measurements, is_vb=False, path="meas.dat", earlier="", **settings):
    """Each measurement is a list of (samples, the keywords of readout()). `earlier` configures all but the last."""
    ending = [(np.zeros((1, 16)), {"flags": ["ACQEND"]})]
    texts = [protocol(**{**settings, "config": earlier})] * (len(measurements) - 1) + [protocol(**settings)]
    blocks = [t + b"".join(readout(s, is_vb, **more) for s, more in m + ending) for t, m in zip(texts, measurements)]
    table, offset = struct.pack("<II", 0, len(blocks)), 10240
    for i, block in enumerate(blocks):
        table += struct.pack("<IIQQ64s64s", i, i, offset, len(block), PATIENT.encode(), b"scan")
        offset += len(block) + -len(block) % 512
    with open(path, "wb") as file:
        file.write(
            blocks[-1] if is_vb else table.ljust(10240, b"\0") + b"".join(b + bytes(-len(b) % 512) for b in blocks)
        )
    return path


def write_raw_pair():
    """Writes meas.dat and spiral.seq, and returns the object and k in cycles per pixel."""
    image, k = blocks((24, 24)), written(spiral_sequence(), "spiral.seq")[..., :2] * 0.01
    write_twix([[(arm[None], {"Lin": line}) for line, arm in enumerate(forward(image, k))]])
    return image, k
