"""Off-resonance through HTTP and the MRD stream."""

import numpy as np
from serving import serving
from support import distance, recon, saved, small_scan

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
