"""Images from undersampled spiral and other non-Cartesian MRI scans.

    image = volute.reconstruct(samples, traj, size=256)

`reconstruct` does what `volute recon` does, on arrays. `Plan` serves many scans along one trajectory. The
library's remarks, repairs and warnings go to the logger "volute".
"""

from ._devices import Device, check_device, devices
from ._engine import Finding, Result
from ._library import Error
from ._library import lib as _lib
from ._plan import Plan, reconstruct
from ._progress import Progress
from ._velocity import velocity

__version__: str = _lib.volute_version().decode()
__all__ = [
    "Device",
    "Error",
    "Finding",
    "Plan",
    "Progress",
    "Result",
    "check_device",
    "devices",
    "reconstruct",
    "velocity",
]
