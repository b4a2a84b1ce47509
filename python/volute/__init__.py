"""Images from undersampled spiral and other non-Cartesian MRI scans.

    image = volute.reconstruct("meas.dat", "spiral.seq")
    image = volute.reconstruct(samples, traj, size=256)

`reconstruct` does what `volute recon` does, on files or arrays. `read` gives a scan as arrays, and `write` saves an
image. `Plan` serves many scans along one trajectory, and `LiveMovie` takes frames as they come. The library's
remarks, repairs and warnings go to the logger "volute".
"""

from ._devices import Device, check_device, devices
from ._engine import Finding, Result
from ._files import Scan, read, write
from ._geometry import Geometry
from ._help import list_keywords as _list_keywords
from ._library import Error
from ._library import lib as _lib
from ._library import lib_io as _lib_io
from ._live import LiveMovie
from ._plan import Plan, reconstruct
from ._progress import Progress
from ._velocity import velocity

_list_keywords(reconstruct, _lib.volute_option_at)
_list_keywords(write, _lib_io.volute_style_option_at)

__version__: str = _lib.volute_version().decode()
__all__ = [
    "Device",
    "Error",
    "Finding",
    "Geometry",
    "LiveMovie",
    "Plan",
    "Progress",
    "Result",
    "Scan",
    "check_device",
    "devices",
    "read",
    "reconstruct",
    "velocity",
    "write",
]
