"""Where and when images lie."""

import ctypes as c
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ._library import ERROR_INPUT, Error, GeometryInfo

Shape = tuple[int, ...]
READOUT_BYTES = 340


@dataclass(frozen=True, eq=False)
class Geometry:
    """Says where and when images lie, for `volute.write`. Zeros and None stand for what is not known.

    `size` is ([Nz,] Ny, Nx), and `voxel_mm` is along x, y and z. `affines` is (frames, 4, 4), or (4, 4) for all
    frames. Each takes a pixel's (x, y, z, 1) to millimetres toward the right, anterior and superior, as in NIfTI.
    Without `frames`, an image's first axis counts them. The other fields carry a raw file's headers to MRD and DICOM,
    and so may name the patient.
    """

    size: Shape
    voxel_mm: ArrayLike = (0.0, 0.0, 0.0)
    affines: ArrayLike | None = None
    frames: int | None = None
    frame_seconds: float = 0.0
    frames_per_moment: int = 0
    has_unknowns: bool = field(default=False, repr=False)
    is_part: bool = field(default=False, repr=False)
    first_frame: int = field(default=0, repr=False)
    mrd_header: bytes | None = field(default=None, repr=False)
    mrd_readouts: bytes | None = field(default=None, repr=False)
    patient: bytes | None = field(default=None, repr=False)


_SHARED = "frame_seconds", "frames_per_moment", "has_unknowns", "is_part", "first_frame", "mrd_header", "patient"


def image_shape(size: "c.Array[c.c_size_t]") -> Shape:
    nx, ny, nz = size
    return (nz, ny, nx) if nz > 1 else (ny, nx)


def geometry_from(g: GeometryInfo) -> Geometry:
    affines = None
    if g.affines:
        affines = np.tile(np.eye(4), (g.frames, 1, 1))
        affines[:, :3] = np.frombuffer(c.string_at(g.affines, g.frames * 12 * 8)).reshape(-1, 3, 4)
    readouts = c.string_at(g.mrd_readouts, g.frames * READOUT_BYTES) if g.mrd_readouts else None
    shared = {name: getattr(g, name) for name in _SHARED}
    return Geometry(image_shape(g.size), np.array(g.voxel_mm), affines, g.frames, mrd_readouts=readouts, **shared)


def _frames_and_planes(g: Geometry, shape: Shape) -> tuple[int, int]:
    size, outer = tuple(g.size), shape[: -len(g.size)]
    frames = g.frames if g.frames is not None else outer[0] if outer else 1
    planes = outer[1:] if outer[:1] == (frames,) else outer
    if len(size) not in (2, 3) or shape[-len(size) :] != size or len(planes) > 1 or (frames != 1 and planes == outer):
        expected = f"{frames} frame{'s' * (frames != 1)} of {size}"
        raise Error(f"the image has the shape {shape}, and the geometry is for {expected}", ERROR_INPUT)
    return frames, math.prod(planes)


def geometry_for(g: Geometry, shape: Shape) -> GeometryInfo:
    """The library's description of an image of that shape. It owns what it points to."""
    frames, planes = _frames_and_planes(g, shape)
    info = GeometryInfo(c.sizeof(GeometryInfo), frames=frames, planes=planes, **{n: getattr(g, n) for n in _SHARED})
    info.size[:] = (*g.size[::-1], 1)[:3]
    try:
        info.voxel_mm[:] = np.broadcast_to(np.asarray(g.voxel_mm, float), 3).tolist()
        if g.affines is not None:
            rows = np.broadcast_to(np.asarray(g.affines, float), (frames, 4, 4))[:, :3]
            info.affines = (c.c_double * rows.size)(*rows.flat)
    except ValueError:
        raise Error(
            f"voxel_mm must have 1 or 3 numbers, and affines be (4, 4) or ({frames}, 4, 4)", ERROR_INPUT
        ) from None
    if g.mrd_readouts is not None:
        if len(g.mrd_readouts) != frames * READOUT_BYTES:
            raise Error(f"mrd_readouts is not that of {frames} frames; set it to None", ERROR_INPUT)
        info.mrd_readouts = c.create_string_buffer(g.mrd_readouts)
    return info
