"""The calls that make images. They block, so they run on a plan's own thread."""

import ctypes as c
import math
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._devices import Device, describe, logger, open_contexts
from ._files import image_from
from ._geometry import Geometry, Shape
from ._keywords import Data, Keywords, is_path, options_from, take_solve_options
from ._library import ERROR_INPUT, Error, FrameFn, ProgressFn, created, lib, lib_io, sentence, text
from ._progress import Watch
from ._quantities import makers_for, quantity
from ._source import Source, framing_of

Image = NDArray[np.complex64]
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
        found.append(Finding(text(f.kind), f.is_warning, sentence(f.message), f.count, tuple(f.values)))
    return tuple(found)


def log_findings(results: list[Result], told: set[str]) -> list[Result]:
    """Tells of each kind of finding once."""
    for index, result in enumerate(results):
        for finding in result.findings:
            if finding.kind not in told:
                told.add(finding.kind)
                where = f"first in frame {index}: " if len(results) > 1 else ""
                (logger.warning if finding.is_warning else logger.info)("%s%s", where, finding.message)
    return results


def result_of(plan: c.c_void_p) -> Result:
    r = lib.volute_plan_result(plan)[0]
    settings = r.lambda1, r.alpha1, r.lambda0, r.alpha0, r.scale
    criterion = tuple(r.criterion[: r.iterations])
    outcome = r.iterations, r.converged, criterion, r.residual, _findings_of(plan)
    return Result(describe(r.device[0]), text(r.transform), *settings, *outcome, r.lambda_t, r.alpha_t)


def frame_shape(coils: int, unknowns: int, image: Shape, options: c.c_void_p) -> Shape:
    if unknowns > 1:
        return unknowns, *image
    return (coils, *image) if coils > 1 and lib.volute_options_get(options, b"coil-images") == b"true" else image


def _details_of(plan: c.c_void_p, source: Source, wanted: Wanted) -> Details:
    coils, image, samples = source.info.coils, source.shape, (source.info.arms, source.info.readout)
    shapes = {"maps": (coils, *image), "residual": (coils, *samples), "field": image}
    shapes["trajectory"] = (*samples, len(image))
    types = {"maps": np.complex64, "residual": np.complex64, "field": np.float32, "trajectory": np.float32}
    details: Details = {name: np.empty(shapes[name], types[name]) for name in wanted if name in shapes}
    result = lib.volute_plan_result(plan) if details else None
    for name, array in details.items():
        is_ragged = result and name in ("residual", "trajectory") and result[0].samples != math.prod(samples)
        if is_ragged or (result and name in ("maps", "residual") and result[0].coils != coils):
            raise Error(f"the frames differ in shape, so '{name}' makes no array; pick one with frames", ERROR_INPUT)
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
        self.loaded: Source | None = None  # the scan of one frame that the plan has
        self.geometry: Geometry | None = None
        self.whole: Image | None = None  # the latest image, if only a part of it was returned

    def reconstruct(self, samples: Data, keywords: Keywords, watch: Watch, wanted: Wanted = ()) -> Outcome:
        self.loaded = self.whole = self.geometry = None
        with options_from(keywords) as options, ExitStack() as owned:
            source = Source(samples, keywords)
            source.read(options)
            logger.info(text(source.info.summary))
            scan, frame = source.seek(0)
            makers, axes = makers_for(wanted, scan, source.options, watch, owned), len(source.shape)
            if source.all_frames > 1:
                images, results, details = self._series(source, watch, wanted)
                for name, make in makers.items():
                    details[name] = np.stack([quantity(make, image, axes) for image in images])
                return images, results, details
            lib.volute_plan_load_scan(c.byref(self.plan), self.contexts[0], scan, frame, source.options)
            self.loaded = source
            image, results, _ = self.solve(None, keywords, watch)
            derived = {name: quantity(make, image, axes) for name, make in makers.items()}
        return image, results, _details_of(self.plan, source, wanted) | derived

    def solve(self, start: Data | None, keywords: Keywords, watch: Watch) -> Outcome:
        source = self.loaded
        if source is None:
            raise Error("there is nothing to solve again; first reconstruct a scan of one frame", ERROR_INPUT)
        with options_from(keywords) as given:
            if source.framing != framing_of(given):
                source.read(given)
            with created("options", source.options) as options:
                take_solve_options(options, given)
                shape, box = frame_shape(source.info.coils, source.info.unknowns, source.shape, options), source.box
                image = np.empty(shape, np.complex64) if start is None else self._start(start, shape, box)
                address, progress = image.ctypes.data, watch.callback()
                lib.volute_plan_set_progress(self.plan, progress, None)
                try:
                    lib.volute_plan_solve(self.plan, options, None if start is None else address, address)
                finally:
                    lib.volute_plan_set_progress(self.plan, ProgressFn(), None)
        self.whole, self.geometry = image if image[box].shape != shape else None, source.geometry
        return image if self.whole is None else image[box].copy(), log_findings([result_of(self.plan)], set()), {}

    def _start(self, start: Data, shape: Shape, box: tuple[Any, ...]) -> Image:
        image = np.array(image_from(start), np.complex64, order="C")
        if is_path(start) and image.shape[-2:] == shape[-2:] and image.size == math.prod(shape):
            return image.reshape(shape)
        if self.whole is not None and self.whole.shape == shape != image.shape == self.whole[box].shape:
            self.whole[box] = image
            return self.whole
        if image.shape != shape:
            raise Error(f"start has the shape {image.shape}; expected {shape}", ERROR_INPUT)
        return image

    def detail(self, name: str) -> NDArray[Any]:
        if self.loaded is None:
            raise Error(f"there is no {name}; first reconstruct a scan of one frame", ERROR_INPUT)
        return _details_of(self.plan, self.loaded, [name])[name]

    def _series(self, source: Source, watch: Watch, wanted: Wanted) -> Outcome:
        info, shape, box, part, options = source.info, source.shape, source.box, source.part, source.options
        whole = np.empty(frame_shape(info.coils, info.unknowns, shape, options), np.complex64)
        images = np.empty((len(part), *whole[box].shape), np.complex64)
        results: list[Result] = []
        details: list[Details] = []

        def keep(index: int, image: int, plan: c.c_void_p) -> None:
            c.memmove(whole.ctypes.data, image, whole.nbytes)
            images[part.index(index)] = whole[box]
            results.append(result_of(plan))
            details.append(_details_of(plan, source, wanted))
            watch.frames_done += 1

        watch.frames, progress = len(part), watch.callback()
        deliver = FrameFn(lambda _, frame: watch.guarded(keep, frame[0].index, frame[0].image, frame[0].plan))
        contexts = (c.c_void_p * len(self.contexts))(*self.contexts)
        with created("series", contexts, len(contexts), source.all_frames, options, deliver, None) as series:
            lib.volute_series_set_progress(series, progress, None)
            lib.volute_series_run(
                series, source.all_frames, c.cast(lib_io.volute_source_seek, c.c_void_p), source.handle
            )
        self.geometry = source.geometry
        stacked = {name: np.stack([each[name] for each in details]) for name in (details[0] if details else ())}
        return images, log_findings(results, set()), stacked
