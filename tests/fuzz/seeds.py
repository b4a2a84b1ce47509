"""Writes the fuzzer's first inputs into the folder that is its argument."""

import io
import struct
import sys
from pathlib import Path

import numpy as np


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


time = np.arange(8) / 8
z = 0.5 * time * np.exp(2j * np.pi * (time + np.arange(3)[:, None] / 3))
k = np.stack([z.real, z.imag, abs(z)], -1)
s = np.stack([1 / (0.1 + abs(z))] * 2).astype(np.complex64)
table = "".join(f"{x:.3f};{y:.3f}\r\n" for x, y, _ in k.reshape(-1, 3))
CUT = b"\xfd\xfd"
SEQUENCE = b"""[VERSION]\nmajor 1\nminor 4\n[DEFINITIONS]\nFOV 0.2 0.2 0.01\n[BLOCKS]\n1 9 1 0 0 1 0 1\n2 20 0 1 2 0 1 0
[RF]\n1 99 1 1 0 0 5 0\n[GRADIENTS]\n2 9e5 1 0 0\n[TRAP]\n1 2e5 10 80 10 0\n[ADC]\n1 4 9000 10 0 0
[EXTENSIONS]\n1 1 1 2\n2 2 1 0\nextension LABELINC 1\n1 1 SLC\nextension ROTATIONS 2\n1 1 0 0 0
[SHAPES]\nshape_id 1\nnum_samples 9\n0.1\n0.1\n7\n"""
FORM = (
    b'--cut\r\nContent-Disposition: form-data; name="data"; filename="a;b.npy"\r\n\r\n1\r\n--cu\r\n'
    b"--cut \r\ncontent-disposition: form-data; name=traj\r\nContent-Type: text/plain\r\n\r\n\r\n--cut--"
)
PROTOCOL = b"Config\0\nsKSpace.lBaseResolution = 2\nsKSpace.lPhaseEncodingLines = 2\n" + b'."flReadoutOSFactor"> { 2 }'
RAMPS = (
    b"".join(
        b'."%s"> { <Precision> 6 %d 1 }' % pair
        for pair in [
            (b"alRegridMode", 2),
            (b"alRegridRampupTime", 9),
            (b"alRegridFlattopTime", 9),
            (b"aflRegridADCDuration", 18),
        ]
    )
    + b'."tProtocolName"> { "AdjCoilSens" }\nsSliceArray.asSlice[0].dReadoutFOV = 200'
)
NEWER_SEQUENCE = b"""[VERSION]\nmajor 1\nminor 5\n[DEFINITIONS]\nFOV 0.2 0.2 0.01\nOrientationMapping SAG
[BLOCKS]\n1 9 1 0 0 1 0 1\n2 20 0 1 1 0 1 0\n3 20 0 1 0 0 1 2\n[RF]\n1 99 1 1 0 2 0 0 0 5 0 e\n[TRAP]\n1 2e5 10 80 10 0
[ADC]\n1 4 9000 10 0 0 0 0 1\n[EXTENSIONS]\n1 1 1 0\n2 1 2 0\nextension LABELSET 1\n1 1 ONCE\n2 0 ONCE
extension DELAYS 2
[SHAPES]\nshape_id 1\nnum_samples 4\n0.1\n0.2\n0.3\n1\n"""


def saved_stream():
    """A header, a waveform, an array, an image, two readouts of four samples, and the close."""
    xml = b"<h><encoding><encodedSpace><matrixSize><x>4</x><y>2</y></matrixSize></encodedSpace><trajectory>cartesian"
    xml += b"</trajectory></encoding></h>"
    others = struct.pack("<H28xHH12x4HQ8x4H10x3H12xH162x8x2x", 1026, 1, 1, 1030, 5, 0, 1, 2, 1022, 1, 1, 0, 1, 1, 1, 1)
    readouts = [struct.pack("<H34x3H202xH96x", 1008, 4, 1, 1, line) + np.ones(8, "f4").tobytes() for line in range(2)]
    return struct.pack("<HI", 3, len(xml)) + xml + others + b"".join(readouts) + struct.pack("<H", 4)


def twix(is_vb, protocol=PROTOCOL):
    """Two readouts of four samples, and the end."""
    measurement = struct.pack("<II", len(protocol) + 8, 1) + protocol
    for line in range(3):
        head = bytes(20 if is_vb else 40) + struct.pack("<QHHH", line == 2, 4, 1, line)
        measurement += head.ljust(128 if is_vb else 224, b"\0") + np.ones(8, "f4").tobytes()
    return measurement if is_vb else struct.pack("<IIQQQ", 0, 1, 0, 32, len(measurement)) + measurement


seeds = [
    b"\x08" + SEQUENCE,
    b"\x08" + SEQUENCE + CUT + twix(True),
    b"\x08" + CUT + twix(False),
    b"\x08" + CUT + twix(False, PROTOCOL + RAMPS),
    b"\x08" + NEWER_SEQUENCE + CUT + twix(False),
    b"\x08" + CUT + saved_stream(),
    b"\0arm,angle,remark\n0,0,\n1,30,late\n" + CUT + b",0,1\n0,1,2\n1,3,4\n",
    b"\4" + npy(k.astype(">f4")) + CUT + npy(s),
    b"\0" + npy(20 * z.ravel()) + CUT + npy(np.asfortranarray(s.T)),
    b"\4" + npy(k.T.astype("f2")) + CUT + npy(s.view("f4").reshape(2, 24, 2).astype("i2")),
    b"\4" + ("title\nkx;ky\n" + table.replace(".", ",")).encode("utf-16") + CUT + npy(s),
    b"\4" + b'# kx ky w\n"1,234.5" 2D0 3\n(1+-2j) 3-4i 0\n',
    b"\0" + table.encode(),
    b"\5# Dimensions\n3 8 3 1 1\n# Command\n" + CUT + (20 * k).astype(np.complex64).tobytes(),
    b"\2<h><encoding><encodedSpace><matrixSize><x>4</x></matrixSize></encodedSpace><trajectory>a</trajectory></encoding>"
    b"<sequenceParameters><TE>2</TE></sequenceParameters></h>",
    b"\x031:-5:2",
    b"\x0345x34",
    b"\xf0multipart/form-data; boundary=cut\n" + FORM,
    b'\xf6multipart/form-data; charset=utf-8; BOUNDARY="cut"\npreamble\r\n' + FORM + b"epilogue",
]
for number, seed in enumerate(seeds):
    Path(sys.argv[1], f"seed-{number}").write_bytes(seed)
