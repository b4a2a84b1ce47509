"""What follows from the images of a scan with several unknowns."""

import ctypes as c
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import ERROR_OPTION, Error, created, lib
from ._progress import Watch

# It takes one frame's (unknowns, pixels), and returns (planes, pixels) or (pixels,).
Maker = Callable[[NDArray[np.complex64]], NDArray[Any]]


def _parameters(scan: c.c_void_p, options: c.c_void_p, watch: Watch, owned: ExitStack) -> Maker:
    progress = watch.callback()
    matcher = owned.enter_context(created("matcher", scan, options, progress, None))

    def match(images: NDArray[np.complex64]) -> NDArray[Any]:
        maps = np.empty((lib.volute_matcher_parameters(matcher) + 1, images.shape[1]), np.float32)
        lib.volute_matcher_run(matcher, images.shape[1], images.ctypes.data, maps.ctypes.data, progress, None)
        return maps

    return match


def _frames(scan: c.c_void_p) -> Maker:
    info = lib.volute_scan_describe(scan)[0]
    basis = np.empty((info.unknowns, info.steps), np.complex64)
    try:
        lib.volute_scan_read_extra(scan, b"basis", 0, basis.ctypes.data)
    except Error:
        raise Error("returns has 'frames', which needs a basis or a dictionary", ERROR_OPTION) from None
    return lambda images: basis.T @ images


def _fat_fraction(images: NDArray[np.complex64]) -> NDArray[Any]:
    fraction = np.empty(images.shape[1], np.float32)
    lib.volute_fat_fraction(fraction.size, images.ctypes.data, fraction.ctypes.data)
    return fraction


def makers_for(
    wanted: Sequence[str], scan: c.c_void_p, options: c.c_void_p, watch: Watch, owned: ExitStack
) -> dict[str, Maker]:
    """Raises before any solve if the scan cannot give what is wanted. The makers last as long as `owned`."""
    makers: dict[str, Maker] = {}
    if "fat_fraction" in wanted:
        if lib.volute_options_get(options, b"water-fat") != b"true":
            raise Error("returns has 'fat_fraction', which needs water_fat=True", ERROR_OPTION)
        makers["fat_fraction"] = _fat_fraction
    if "frames" in wanted:
        makers["frames"] = _frames(scan)
    if "parameters" in wanted:
        makers["parameters"] = _parameters(scan, options, watch, owned)
    return makers


def quantity(make: Maker, images: NDArray[Any], axes: int) -> NDArray[Any]:
    """Applies a maker to one frame's images, whose last `axes` axes are those of space."""
    space = images.shape[-axes:]
    made = make(np.ascontiguousarray(images).reshape(-1, int(np.prod(space))))
    return made.reshape(*made.shape[:-1], *space)
