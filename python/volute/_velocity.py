"""Velocity from two flow encodings."""

import numpy as np
from numpy.typing import NDArray

from ._files import image_from
from ._keywords import Data
from ._library import ERROR_INPUT, Error, lib


def velocity(reference: Data, encoded: Data, venc: float, threshold: float = 0.05) -> NDArray[np.float32]:
    """The velocity at each pixel of two complex images or movies, in the unit of `venc`, as `volute velocity` has it.

    Reconstruct both encodings in one call, along an axis named "set", so that they share their coil maps. Where an
    image is below `threshold` times its bright parts, the velocity is 0.
    """
    first, second = image_from(reference), image_from(encoded)
    if first.shape != second.shape or first.ndim < 2 or not (np.iscomplexobj(first) or np.iscomplexobj(second)):
        raise Error(f"expected complex images of one shape, and got {first.shape} and {second.shape}", ERROR_INPUT)
    speeds = np.empty(first.shape, np.float32)
    for index in np.ndindex(first.shape[:-2]):
        a, b = (np.ascontiguousarray(images[index], np.complex64) for images in (first, second))
        lib.volute_velocity(a.size, a.ctypes.data, b.ctypes.data, venc, threshold, speeds[index].ctypes.data)
    return speeds
