"""Off-resonance through HTTP and the MRD stream."""

import json

import nibabel
import numpy as np
from mrd_files import readouts, write
from scanner_files import write_raw_pair
from serving import serving
from support import distance, recon, saved, simulate, small_scan
from test_field_maps import RAMP, nifti
from test_stream import client

FIND = "field-map=auto&force-repairs=found-field"


def test_http_returns_the_field_that_it_corrected():
    scan = saved(*small_scan())
    hertz = np.broadcast_to(np.linspace(-40, 40, 23), (15, 23))
    np.save("hz.npy", hertz)
    with serving() as server:
        files = ("data", "s.npy"), ("traj", "k.npy")
        plain, mapped = server.upload(*files), server.upload(*files, ("field-map", "hz.npy"))
        field = server.image(f"{mapped}/field?size=23x15&dwell-us=10&field-offset-hz=7&region=2:9,1:6")
        assert field.dtype == np.float32 and np.allclose(field, hertz[1:6, 2:9] + 7, atol=1e-4)
        assert not server.image(f"{plain}/field?size=23x15").any()
        assert server.request("POST", f"{mapped}/field?size=23x15&dwell-us=10&format=png").body[1:4] == b"PNG"

        found = recon(*scan, *(f"--{option}" for option in FIND.split("&")))
        assert distance(server.image(f"{plain}/recon?size=23x15&{FIND}"), found) < 1e-3
        told = server.request("POST", f"{plain}/recon?size=23x15&{FIND}&format=json").json
        assert told["settings"]["field-map"] == "auto"
        assert server.image(f"{plain}/field?size=23x15&dwell-us=10&{FIND}").any()
        asked = server.request("POST", f"{plain}/field?size=23x15&{FIND}")
        assert asked.status == 422 and asked.json["question"]["option"] == "dwell-us"
        both = server.request("POST", f"{mapped}/recon?size=23x15&dwell-us=10&{FIND}")
        assert both.status == 400 and "a map was given too" in both.json["error"]


def test_http_takes_nifti_with_its_sidecar():
    saved(*small_scan())
    sidecar = "field-map", "hz.json", b'{"Units": "rad/s"}'
    files = ("data", "s.npy"), ("traj", "k.npy"), ("field-map", nifti("hz.nii.gz", 2 * np.pi * RAMP.T)), sidecar
    with serving() as server:
        assert np.allclose(server.image(f"{server.upload(*files)}/field?size=23x15&dwell-us=10"), RAMP, atol=1e-4)


def test_a_stream_finds_the_field_and_takes_an_offset():
    acquisitions = readouts(*small_scan(), {"contrast": 1}, sample_time_us=100)
    path = write(acquisitions)
    cases = [
        ({"field_map": "auto", "force_repairs": "found-field"}, ["--field-map=auto", "--force-repairs=found-field"]),
        ({"field_offset_hz": 40, "echo_time_ms": [1, 4]}, ["--field-offset-hz=40", "--echo-time-ms=4"]),
    ]
    with serving() as server:
        for parameters, options in cases:
            with client(server) as c:
                c.start()
                c.send(json.dumps({"parameters": parameters}), *acquisitions)
                (image,) = c.images()
            assert distance(image.data[0, 0], recon(path, *options)) < 1e-3 < distance(image.data[0, 0], recon(path))


def test_http_returns_the_coil_maps_and_the_geometry():
    simulate("--size=24", "--coils=3", "--snr=30")
    recon("sim.npz", "--save-maps=maps.npy")
    write_raw_pair()
    recon("meas.dat", "--traj=spiral.seq", "-o", "placed.nii")
    affine = nibabel.load("placed.nii").affine[:3, :3] * [[-1], [-1], [1]]
    with serving() as server:
        scan = server.upload(("data", "sim.npz"))
        assert distance(server.image(f"{scan}/maps"), np.load("maps.npy")) < 1e-3
        assert server.request("GET", scan).json["geometry"] == {"voxel_mm": None, "directions": None}
        placed = server.request("GET", server.upload(("data", "meas.dat"), ("traj", "spiral.seq"))).json["geometry"]
        assert np.allclose(np.transpose(placed["directions"]) * placed["voxel_mm"], affine, atol=1e-4)
