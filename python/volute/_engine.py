"""The calls that make images. They block, so they run on a plan's own thread."""

import ctypes as c
import math
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._devices import Device, describe, logger, open_contexts
from ._keywords import Keywords, options_from, scan_from
from ._library import ERROR_INPUT, ERROR_OPTION, Error, FrameFn, ProgressFn, ScanInfo, SeekFn, created, lib, text
from ._progress import Watch
from ._quantities import makers_for, quantity

Image = NDArray[np.complex64]
Shape = tuple[int, ...]
Wanted = Sequence[str]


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


Details = dict[str, NDArray[Any]]
Outcome = tuple[NDArray[Any], list[Result], Details]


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


def _image_shape(info: ScanInfo) -> Shape:
    nx, ny, nz = info.size
    return (nz, ny, nx) if nz > 1 else (ny, nx)


def _frame_shape(coils: int, unknowns: int, image: Shape, options: c.c_void_p) -> Shape:
    if unknowns > 1:
        return unknowns, *image
    return (coils, *image) if coils > 1 and lib.volute_options_get(options, b"coil-images") == b"true" else image


def _region(image: Shape, options: c.c_void_p) -> tuple[Any, ...]:
    """Indexes the box within a whole image. The library checks its bounds."""
    given = text(lib.volute_options_get(options, b"region"))
    box = []
    for word in [*given.split(","), ":"][: len(image)] if given else []:
        try:
            ends = [int(end) if end.strip() else None for end in word.split(":")]
        except ValueError:
            raise Error(f"region is '{given}'; expected slices, or X0:X1,Y0:Y1[,Z0:Z1]", ERROR_OPTION) from None
        box.append(slice(*ends[:2]) if len(ends) > 1 else slice(ends[0], (ends[0] or 0) + 1 or None))
    return ..., *box[::-1]


def _details_of(plan: c.c_void_p, coils: int, image: Shape, samples: Shape, wanted: Wanted) -> Details:
    shapes = {"maps": (coils, *image), "residual": (coils, *samples), "field": image}
    shapes["trajectory"] = (*samples, len(image))
    types = {"maps": np.complex64, "residual": np.complex64, "field": np.float32, "trajectory": np.float32}
    details: Details = {name: np.empty(shapes[name], types[name]) for name in wanted if name in shapes}
    for name, array in details.items():
        getattr(lib, f"volute_plan_{name}")(plan, array.ctypes.data)
    return details


class Engine:
    """Owns the contexts and the C plan, and frees them when the last call that uses it has let go."""

    def __init__(self, keywords: Keywords) -> None:
        owned = ExitStack()
        weakref.finalize(self, owned.close)
        with options_from(keywords) as options:
            self.contexts = open_contexts(options, owned)
        self.plan = c.c_void_p()
        owned.callback(lib.volute_plan_destroy, self.plan)
        self.loaded: tuple[int, Shape, Shape] | None = None  # the coils, an image's shape and one coil's samples'
        self.unknowns = 1
        self.whole: Image | None = None  # the latest image, if only a region of it was returned

    def reconstruct(self, samples: ArrayLike, keywords: Keywords, watch: Watch, wanted: Wanted = ()) -> Outcome:
        self.loaded = self.whole = None
        with options_from(keywords) as options, ExitStack() as owned:
            with scan_from(samples, keywords, options) as scan:
                info = lib.volute_scan_describe(scan)[0]
                logger.info(text(info.summary))
                first, count = c.c_size_t(), c.c_size_t()
                lib.volute_series_part(options, info.frames, first, count)
                makers, axes = makers_for(wanted, scan, options, watch, owned), len(_image_shape(info))
                if info.frames > 1:
                    part = range(first.value, first.value + count.value)
                    images, results, details = self._series(scan, part, options, watch, wanted)
                    for name, make in makers.items():
                        details[name] = np.stack([quantity(make, image, axes) for image in images])
                    return images, results, details
                lib.volute_plan_load_scan(c.byref(self.plan), self.contexts[0], scan, 0, options)
                loaded = self.loaded = info.coils, _image_shape(info), (info.arms, info.readout)
                self.unknowns = info.unknowns
            image, results, _ = self.solve(None, keywords, watch)
            derived = {name: quantity(make, image, axes) for name, make in makers.items()}
        return image, results, _details_of(self.plan, *loaded, wanted) | derived

    def solve(self, start: ArrayLike | None, keywords: Keywords, watch: Watch) -> Outcome:
        if self.loaded is None:
            raise Error("there is nothing to solve again; first reconstruct a scan of one frame", ERROR_INPUT)
        with options_from(keywords) as options:
            coils, plane, _ = self.loaded
            shape, box = _frame_shape(coils, self.unknowns, plane, options), _region(plane, options)
            image = np.empty(shape, np.complex64) if start is None else np.array(start, np.complex64, order="C")
            if self.whole is not None and self.whole.shape == shape != image.shape == self.whole[box].shape:
                self.whole[box] = image
                image = self.whole
            if image.shape != shape:
                raise Error(f"start has the shape {image.shape}; expected {shape}", ERROR_INPUT)
            address, progress = image.ctypes.data, watch.callback()
            lib.volute_plan_set_progress(self.plan, progress, None)
            try:
                lib.volute_plan_solve(self.plan, options, None if start is None else address, address)
            finally:
                lib.volute_plan_set_progress(self.plan, ProgressFn(), None)
        self.whole = image if len(box) > 1 else None
        return image[box].copy() if len(box) > 1 else image, _logged([_result_of(self.plan)]), {}

    def detail(self, name: str) -> NDArray[Any]:
        if self.loaded is None:
            raise Error(f"there is no {name}; first reconstruct a scan of one frame", ERROR_INPUT)
        return _details_of(self.plan, *self.loaded, [name])[name]

    def _series(self, scan: c.c_void_p, part: range, options: c.c_void_p, watch: Watch, wanted: Wanted) -> Outcome:
        info = lib.volute_scan_describe(scan)[0]
        shape, box = _image_shape(info), _region(_image_shape(info), options)
        whole = np.empty(_frame_shape(info.coils, info.unknowns, shape, options), np.complex64)
        images = np.empty((len(part), *whole[box].shape), np.complex64)
        results: list[Result] = []
        details: list[Details] = []

        def keep(index: int, image: int, plan: c.c_void_p) -> None:
            c.memmove(whole.ctypes.data, image, whole.nbytes)
            images[part.index(index)] = whole[box]
            results.append(_result_of(plan))
            details.append(_details_of(plan, info.coils, shape, (info.arms, info.readout), wanted))
            watch.frames_done += 1

        def seek(_: int, index: int, found: Any, frame: Any) -> int:
            found[0], frame[0] = scan, index
            return 0

        watch.frames, progress = len(part), watch.callback()
        deliver = FrameFn(lambda _, frame: watch.guarded(keep, frame[0].index, frame[0].image, frame[0].plan))
        contexts = (c.c_void_p * len(self.contexts))(*self.contexts)
        with created("series", contexts, len(contexts), info.frames, options, deliver, None) as series:
            lib.volute_series_set_progress(series, progress, None)
            lib.volute_series_run(series, info.frames, SeekFn(seek), None)
        stacked = {name: np.stack([each[name] for each in details]) for name in (details[0] if details else ())}
        return images, _logged(results), stacked
