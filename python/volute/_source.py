"""The files and arrays of one scan."""

import ctypes as c
import weakref
from typing import Any

from ._geometry import geometry_from, image_shape
from ._keywords import Data, Keywords, array_view, as_array, gives_array, is_path, path_bytes, role_of
from ._library import GeometryInfo, lib, lib_io


def framing_of(options: c.c_void_p) -> list[bytes | None]:
    """The options of a solve that move or crop its image."""
    return [lib.volute_options_get(options, name) for name in (b"region", b"shift")]


class Source:
    """It keeps its arrays alive, and its files open, until it is dropped."""

    def __init__(self, samples: Data | None, keywords: Keywords) -> None:
        self.handle = c.c_void_p()
        self._held: list[Any] = []
        lib_io.volute_source_create(c.byref(self.handle))
        weakref.finalize(self, lib_io.volute_source_destroy, self.handle).atexit = False
        if samples is not None:
            self._add(b"data", "samples", samples)
        for keyword, value in sorted(keywords.items(), key=lambda item: item[0] != "traj"):
            if gives_array(keyword, value):
                self._add(role_of(keyword), keyword, value)

    def _add(self, role: bytes, keyword: str, value: Any) -> None:
        if is_path(value):
            lib_io.volute_source_add_file(self.handle, role, path_bytes(value))
        else:
            self._held.append(as_array(keyword, value))
            lib_io.volute_source_add_array(self.handle, role, array_view(keyword, self._held[-1]))

    def read(self, options: c.c_void_p) -> None:
        """Finds the scan. `options` then has what the files add, and `box` cuts the output from a solved image."""
        self.framing: list[bytes | None] = []
        lib_io.volute_source_read(self.handle, options)
        self.info = lib_io.volute_source_describe(self.handle)[0]
        self.options = c.c_void_p(lib_io.volute_source_options(self.handle))
        self.shape = image_shape(self.info.size)
        found = c.POINTER(GeometryInfo)()
        lib_io.volute_source_geometry(self.handle, c.byref(found))
        try:
            g = found[0]
            self.geometry, self.all_frames = geometry_from(g), int(g.all_frames)
            self.part = range(g.first_frame, g.first_frame + g.frames)
            sides = [slice(first, first + length) for first, length in zip(g.first_pixel, g.size)]
        finally:
            lib_io.volute_geometry_destroy(found)
        self.box: tuple[Any, ...] = (..., *sides[: len(self.shape)][::-1])
        self.framing = framing_of(options)

    def seek(self, index: int) -> tuple[c.c_void_p, int]:
        """A scan, which lasts until the next call, and the frame's place in it."""
        scan, frame = c.c_void_p(), c.c_size_t()
        lib_io.volute_source_seek(self.handle, index, c.byref(scan), c.byref(frame))
        return scan, frame.value
