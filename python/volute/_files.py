"""Reads scans and images, and writes images."""

import ctypes as c
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._devices import logger
from ._geometry import Geometry, Shape, geometry_for
from ._keywords import Data, Option, Path, is_path, options_from, path_bytes, spell
from ._library import ERROR_INPUT, Error, Images, lib, lib_io, sentence, text
from ._source import Source
from ._wording import option_of


@dataclass(frozen=True, eq=False)
class Scan:
    """A scan as volute understood it. Several frames add a first axis to `samples`, and to `traj` if it changes.

    `samples` is (coils, arms, readout), and `traj` is (arms, readout, 2 or 3) in cycles per pixel of an image of
    `size`, which is ([Nz,] Ny, Nx). `geometry` is that of the images that `reconstruct` makes with the same
    arguments, after any crop. `echo_time_ms` has each frame's time of the first sample. What the files do not
    give is None.
    """

    samples: NDArray[np.complex64] | None = field(repr=False)
    traj: NDArray[np.float32] = field(repr=False)
    size: Shape
    geometry: Geometry = field(repr=False)
    dwell_us: float | None
    echo_time_ms: NDArray[np.float64] = field(repr=False)
    noise_covariance: NDArray[np.complex64] | None = field(repr=False)
    summary: str


def _tell_findings(scan: c.c_void_p) -> None:
    index = 0
    while found := lib.volute_scan_finding(scan, index):
        (logger.warning if found[0].is_warning else logger.info)("%s", sentence(found[0].message))
        index += 1


def read(samples: Data | None = None, traj: Data | None = None, **options: Option) -> Scan:
    """Reads a scan as `reconstruct` does with the same arguments, and solves nothing.

    scan = volute.read("meas.dat", "spiral.seq")
    k = volute.read(traj="spiral.seq").traj
    """
    keywords = {"traj": traj, **options}
    source = Source(samples, keywords)
    with options_from(keywords) as given:
        source.read(given)
    info, frames = source.info, len(source.part)
    shape = info.coils, info.arms, info.readout
    values = np.empty((frames, *shape), np.complex64)
    k = np.empty((frames, *shape[1:], len(source.shape)), np.float32)
    times, seconds = np.empty(frames), c.c_double()
    noise = np.empty((info.coils, info.coils), np.complex64) if info.has_noise else None
    for at, index in enumerate(source.part):
        scan, frame = source.seek(index)
        own = lib.volute_scan_describe(scan)[0]
        if (own.coils, own.arms, own.readout) != shape or tuple(own.size) != tuple(info.size):
            raise Error("the frames differ in shape, so they make no array; pick one with frames", ERROR_INPUT)
        lib.volute_scan_read(scan, frame, k[at].ctypes.data, values[at].ctypes.data if info.coils else None)
        lib.volute_scan_first_sample(scan, frame, c.byref(seconds))
        times[at] = 1e3 * seconds.value
        if at == 0:
            _tell_findings(scan)
        if at == 0 and noise is not None:
            lib.volute_scan_read_extra(scan, b"noise", frame, noise.ctypes.data)
    return Scan(
        samples=None if not info.coils else values if frames > 1 else values[0],
        traj=k[0].copy() if (k == k[0]).all() else k,
        size=source.shape,
        geometry=source.geometry,
        dwell_us=1e6 * info.dwell_seconds if info.dwell_seconds > 0 else None,
        echo_time_ms=times,
        noise_covariance=noise,
        summary=text(info.summary),
    )


def image_from(value: Any) -> NDArray[Any]:
    """An array as it is, or a file's images as ([images,] Ny, Nx)."""
    if not is_path(value):
        return np.asarray(value)
    found = c.POINTER(Images)()
    lib_io.volute_images_read(c.byref(found), path_bytes(value))
    try:
        g = found[0].geometry[0]
        images = np.empty((g.frames, g.size[1], g.size[0]), np.complex64)
        c.memmove(images.ctypes.data, found[0].values, images.nbytes)
    finally:
        lib_io.volute_images_destroy(found)
    return images if len(images) > 1 else images.squeeze(0)


def write(path: Path, image: Data, geometry: Geometry | None = None, **style: Option) -> None:
    """Saves an image as `volute recon -o` does, in the format that the path's ending names.

        image, geometry = volute.reconstruct("meas.dat", "spiral.seq", returns=["geometry"])
        volute.write("image.nii.gz", image, geometry)

    The image is ([frames,] [planes,] [Nz,] Ny, Nx), where planes are coils or unknowns. It is a volume only if the
    geometry says so. A real image keeps its sign. The file appears whole or not at all.
    """
    values = image_from(image)
    if values.ndim < 2 or values.dtype.kind not in "buifc":
        raise Error(
            f"image holds {values.dtype} of the shape {values.shape}; expected ([...,] Ny, Nx) numbers", ERROR_INPUT
        )
    info = geometry_for(geometry or Geometry(values.shape[-2:]), values.shape)
    info.is_real = values.dtype.kind != "c"
    words = []
    for keyword, value in style.items():
        if value is not None:
            spelt = spell(value).replace(",", ":") if keyword == "window" else spell(value)
            words += [option_of(keyword).encode(), spelt.encode()]
    packed = np.ascontiguousarray(values, np.complex64)
    lib_io.volute_write(path_bytes(path), info, packed.ctypes.data, (c.c_char_p * (len(words) + 1))(*words))
