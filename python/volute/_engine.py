"""The calls that make images. They block, so they run on a plan's own thread."""

import ctypes as c
import math
import weakref
from contextlib import ExitStack
from dataclasses import dataclass, field
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._devices import Device, describe, logger, open_contexts
from ._keywords import Keywords, options_from, scan_from
from ._library import ERROR_INPUT, Error, FrameFn, ProgressFn, ScanInfo, SeekFn, created, lib, text

Image = NDArray[np.complex64]


@dataclass(frozen=True)
class Finding:
    """A repair that was made, or a warning that the image may be wrong. `count` and `values` depend on the kind."""

    kind: str
    is_warning: bool
    message: str
    count: int
    values: tuple[float, ...]


@dataclass(frozen=True)
class Result:
    """How one frame was solved: the settings as used, and in `criterion` J after each iteration.

    `residual` is the size of what the image leaves unexplained, over that of the noise. `lambda_t` and
    `alpha_t` are NaN unless the frame was solved together with others, and then the rest describes that solve.
    """

    device: Device
    transform: str
    lambda1: float
    alpha1: float
    lambda0: float
    alpha0: float
    scale: float
    iterations: int
    converged: bool
    criterion: tuple[float, ...] = field(repr=False)
    residual: float = math.nan
    findings: tuple[Finding, ...] = ()
    lambda_t: float = math.nan
    alpha_t: float = math.nan


def _findings_of(plan: c.c_void_p) -> tuple[Finding, ...]:
    found: list[Finding] = []
    while pointer := lib.volute_plan_finding(plan, len(found)):
        f = pointer[0]
        found.append(Finding(text(f.kind), f.is_warning, text(f.message), f.count, tuple(f.values)))
    return tuple(found)


def _logged(results: list[Result]) -> list[Result]:
    """Tells of each kind of finding once."""
    told = set()
    for index, result in enumerate(results):
        for finding in result.findings:
            if finding.kind not in told:
                told.add(finding.kind)
                where = f"first in frame {index}: " if len(results) > 1 else ""
                (logger.warning if finding.is_warning else logger.info)("%s%s", where, finding.message)
    return results


def _result_of(plan: c.c_void_p) -> Result:
    r = lib.volute_plan_result(plan)[0]
    settings = r.lambda1, r.alpha1, r.lambda0, r.alpha0, r.scale
    criterion = tuple(r.criterion[: r.iterations])
    outcome = r.iterations, r.converged, criterion, r.residual, _findings_of(plan)
    return Result(describe(r.device[0]), text(r.transform), *settings, *outcome, r.lambda_t, r.alpha_t)


def _frame_shape(coils: int, ny: int, nx: int, options: c.c_void_p) -> tuple[int, ...]:
    return (coils, ny, nx) if coils > 1 and lib.volute_options_get(options, b"coil-images") == b"true" else (ny, nx)


class Engine:
    """Owns the contexts and the C plan, and frees them when the last call that uses it has let go."""

    def __init__(self, keywords: Keywords) -> None:
        owned = ExitStack()
        weakref.finalize(self, owned.close)
        with options_from(keywords) as options:
            self.contexts = open_contexts(options, owned)
        self.plan = c.c_void_p()
        owned.callback(lib.volute_plan_destroy, self.plan)
        self.loaded: tuple[int, int, int] | None = None  # coils, ny, nx
        self.arms_and_readout = 0, 0

    def reconstruct(self, samples: ArrayLike, keywords: Keywords, cancelled: Event) -> tuple[Image, list[Result]]:
        self.loaded = None
        with options_from(keywords) as options, scan_from(samples, keywords, options) as scan:
            info = lib.volute_scan_describe(scan)[0]
            logger.info(text(info.summary))
            first, count = c.c_size_t(), c.c_size_t()
            lib.volute_series_part(options, info.frames, first, count)
            if info.frames > 1:
                return self._series(scan, info, range(first.value, first.value + count.value), options, cancelled)
            lib.volute_plan_load_scan(c.byref(self.plan), self.contexts[0], scan, 0, options)
            self.loaded = info.coils, info.size[1], info.size[0]
            self.arms_and_readout = info.arms, info.readout
        return self.solve(None, keywords, cancelled)

    def solve(self, start: ArrayLike | None, keywords: Keywords, cancelled: Event) -> tuple[Image, list[Result]]:
        if self.loaded is None:
            raise Error("there is nothing to solve again; first reconstruct a scan of one frame", ERROR_INPUT)
        with options_from(keywords) as options:
            shape = _frame_shape(*self.loaded, options)
            image = np.empty(shape, np.complex64) if start is None else np.array(start, np.complex64, order="C")
            if image.shape != shape:
                raise Error(f"start has the shape {image.shape}; expected {shape}", ERROR_INPUT)
            address = image.ctypes.data
            progress = ProgressFn(lambda *_: not cancelled.is_set())
            lib.volute_plan_set_progress(self.plan, progress, None)
            try:
                lib.volute_plan_solve(self.plan, options, None if start is None else address, address)
            finally:
                lib.volute_plan_set_progress(self.plan, ProgressFn(), None)
        return image, _logged([_result_of(self.plan)])

    def residual(self) -> Image:
        if self.loaded is None:
            raise Error("there is no residual; first reconstruct a scan of one frame", ERROR_INPUT)
        left = np.empty((self.loaded[0], *self.arms_and_readout), np.complex64)
        lib.volute_plan_residual(self.plan, left.ctypes.data)
        return left

    def _series(
        self, scan: c.c_void_p, info: ScanInfo, part: range, options: c.c_void_p, cancelled: Event
    ) -> tuple[Image, list[Result]]:
        images = np.empty((len(part), *_frame_shape(info.coils, info.size[1], info.size[0], options)), np.complex64)
        results: list[Result] = []

        def keep(index: int, image: int, plan: c.c_void_p) -> bool:
            c.memmove(images[part.index(index)].ctypes.data, image, images[0].nbytes)
            results.append(_result_of(plan))
            return not cancelled.is_set()

        def seek(_: int, index: int, found: Any, frame: Any) -> int:
            found[0], frame[0] = scan, index
            return 0

        deliver = FrameFn(lambda _, frame: keep(frame[0].index, frame[0].image, frame[0].plan))
        progress = ProgressFn(lambda *_: not cancelled.is_set())
        contexts = (c.c_void_p * len(self.contexts))(*self.contexts)
        with created("series", contexts, len(contexts), info.frames, options, deliver, None) as series:
            lib.volute_series_set_progress(series, progress, None)
            lib.volute_series_run(series, info.frames, SeekFn(seek), None)
        return images, _logged(results)
