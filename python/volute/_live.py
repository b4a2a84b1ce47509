"""A movie whose frames come one at a time."""

import ctypes as c
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

from ._devices import logger, open_contexts
from ._engine import Image, Result, frame_shape, log_findings, result_of
from ._geometry import Geometry
from ._keywords import Data, Keywords, Option, copied, options_from, refuse_stages
from ._library import (
    ERROR_INPUT,
    ERROR_OPTION,
    STAGE_CONTEXT,
    STAGE_PLAN,
    STAGE_SOLVE,
    Error,
    FrameFn,
    lib,
    lib_io,
    text,
)
from ._progress import Listener, Watch
from ._source import Source
from ._worker import run_on


class _Feed:
    """Owns the contexts and the C series, and frees them when the last call that uses it has let go."""

    def __init__(self, keywords: Keywords, watch: Watch) -> None:
        self.owned, self.watch = ExitStack(), watch
        weakref.finalize(self, self.owned.close)
        with options_from(keywords) as options:
            self.contexts = open_contexts(options, self.owned)
        self.series = c.c_void_p()
        self.ready: list[tuple[Image, Result]] = []
        self.geometry: Geometry | None = None
        self.frames = self.arms = 0

    def _begin(self, first: Source) -> None:
        logger.info(text(first.info.summary))
        self.layout = first.shape, first.info.coils, first.info.unknowns
        self.geometry = Geometry(
            first.geometry.size, first.geometry.voxel_mm, frame_seconds=first.geometry.frame_seconds
        )
        whole = np.empty(frame_shape(first.info.coils, first.info.unknowns, first.shape, first.options), np.complex64)
        ready, box, watch = self.ready, first.box, self.watch

        def keep(image: int, plan: c.c_void_p) -> None:
            c.memmove(whole.ctypes.data, image, whole.nbytes)
            ready.append((whole[box].copy(), result_of(plan)))
            watch.frames_done += 1

        deliver = FrameFn(lambda _, frame: watch.guarded(keep, frame[0].image, frame[0].plan))
        self.callbacks = deliver, watch.callback()
        lib.volute_series_create(c.byref(self.series), c.byref(self.contexts[0]), 1, 0, first.options, deliver, None)
        self.owned.callback(lib.volute_series_destroy, self.series)
        lib.volute_series_set_progress(self.series, self.callbacks[1], None)
        lib.volute_series_solve_in_turn(self.series)

    def add(self, samples: Data, keywords: Keywords) -> None:
        is_turned = any(keywords.get(name) is not None for name in ("arm_angle", "arm_angles"))
        with options_from(keywords) as options:
            if is_turned:
                first = int(lib.volute_options_get(options, b"first-arm")) + self.arms
                lib.volute_options_set(options, b"first-arm", str(first).encode())
            source = Source(samples, keywords)
            lib_io.volute_source_set_time(source.handle, self.frames)
            source.read(options)
        if not self.series:
            self._begin(source)
        if (source.shape, source.info.coils, source.info.unknowns) != self.layout:
            first_had = f"{self.layout[1]} and {self.layout[0]}"
            raise Error(
                f"this frame has {source.info.coils} coils and the size {source.shape}; the first had {first_had}",
                ERROR_INPUT,
            )
        for index in source.part:
            self.watch.frames = self.frames + 1
            lib.volute_series_add(self.series, *source.seek(index))
            self.frames += 1
            self.arms += source.info.arms

    def finish(self) -> None:
        if self.series:
            lib.volute_series_finish(self.series)


class LiveMovie:
    """Solves a movie while its frames come, as `volute recon --live` does.

        with volute.LiveMovie(traj, size=128) as movie:
            for samples in scanner:
                for image in movie.add(samples):
                    show(image)
            last_two = movie.finish()

    A frame's image is ready once two more frames have come. With `temporal=False` each is solved alone, and is ready
    at once. With `arm_angle`, `traj` is one arm, and each frame's arms go on turning from those of the frame before.
    The options are those of `volute.reconstruct`, except those that pick frames or arms.

    `results` has a `Result` for each image that the latest call returned. `geometry` serves `volute.write`.
    """

    def __init__(self, traj: Data | None = None, *, progress: Listener | None = None, **options: Option) -> None:
        self._defaults = copied({"traj": traj, "live": True, **options})
        self._refuse_picking(options)
        self._feed: _Feed | None = _Feed(self._defaults, Watch(progress))
        self._thread = ThreadPoolExecutor(1, "volute")
        self._told: set[str] = set()
        self.results: list[Result] = []
        self.geometry: Geometry | None = None

    @staticmethod
    def _refuse_picking(options: Keywords) -> None:
        for keyword in ("part", "frames", "frame_arms", "frame_step", "arms"):
            if options.get(keyword) is not None:
                raise Error(f"a live movie takes no {keyword}; add just the frames and arms to solve", ERROR_OPTION)

    def add(self, samples: Data, traj: Data | None = None, **options: Option) -> list[Image]:
        """Takes the next frame, or several, and returns the images that are now ready.

        `traj` and the options for reading a scan hold for this call alone. A frame that cannot be read leaves the
        movie as it was.
        """
        refuse_stages(options, STAGE_CONTEXT | STAGE_PLAN | STAGE_SOLVE, "give it to LiveMovie()")
        self._refuse_picking(options)
        keywords = {**self._defaults, **options, **({} if traj is None else {"traj": traj})}
        return self._run(lambda feed: feed.add(samples, keywords))

    def finish(self) -> list[Image]:
        """Returns the images that are left, and closes the movie."""
        try:
            return self._run(_Feed.finish)
        finally:
            self.close()

    def close(self) -> None:
        """Gives back the memory and the device, and abandons the frames that are left."""
        self._feed = None
        self._thread.shutdown(wait=False)

    def __enter__(self) -> "LiveMovie":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, work: Callable[[_Feed], None]) -> list[Image]:
        feed = self._feed
        if feed is None:
            raise Error("the movie is closed", ERROR_INPUT)

        def take() -> list[tuple[Image, Result]]:
            work(feed)
            ready = feed.ready.copy()
            feed.ready.clear()
            return ready

        try:
            ready = run_on(self._thread, take, feed.watch)
        finally:
            if feed.watch.cancelled.is_set():
                self.close()
        self.results, self.geometry = log_findings([result for _, result in ready], self._told), feed.geometry
        return [image for image, _ in ready]
