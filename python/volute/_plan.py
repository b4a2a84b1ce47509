"""What users call."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from ._engine import Engine, Image, Result
from ._keywords import Keywords, Option, is_array, refuse_stages
from ._library import ERROR_INPUT, STAGE_CONTEXT, STAGE_PLAN, STAGE_SCAN, Error


class Plan:
    """Reconstructs many scans along one trajectory, and keeps the device open in between.

        with volute.Plan(traj, size=256) as plan:
            first = plan.reconstruct(samples)
            smoother = plan.solve(start=first, lambda1=2 * plan.results[0].lambda1)
            second = plan.reconstruct(other_samples)

    The options are those of `volute.reconstruct`, and become the defaults of every call. Arrays are copied, and
    are read together with the first samples. From one single-frame scan to the next, the plan also keeps its
    buffers and all that depends only on the trajectory. Calls on one plan take turns; two plans run at once.

    `results` has a `Result` for each frame of the latest image.
    """

    def __init__(self, traj: ArrayLike, **options: Option) -> None:
        self._defaults: dict[str, Option] = {
            keyword: np.array(value) if value is not None and is_array(keyword) else value
            for keyword, value in {"traj": traj, **options}.items()
        }
        self._latest: Keywords = self._defaults
        self._engine: Engine | None = Engine(self._defaults)
        self._thread = ThreadPoolExecutor(1, "volute")
        self.results: list[Result] = []

    def reconstruct(self, samples: ArrayLike, **options: Option) -> Image:
        """The image of these samples, as `volute.reconstruct` gives it. The options hold for this scan alone."""
        refuse_stages(options, STAGE_CONTEXT, "give it to Plan()")
        keywords = self._latest = {**self._defaults, **options}
        return self._run(lambda engine, cancelled: engine.reconstruct(samples, keywords, cancelled))

    def solve(self, *, start: ArrayLike | None = None, **options: Option) -> Image:
        """Solves the latest scan again without reading it anew, beginning at the image `start` or else at zero.

        The scan must have one frame. The options, such as `lambda1`, `method` or `iterations`, replace those of
        its `reconstruct` for this call.
        """
        refuse_stages(options, STAGE_CONTEXT, "give it to Plan()")
        refuse_stages(options, STAGE_SCAN | STAGE_PLAN, "give it to Plan() or reconstruct()")
        keywords = {**self._latest, **options}
        return self._run(lambda engine, cancelled: engine.solve(start, keywords, cancelled))

    def residual(self) -> Image:
        """What the latest image leaves unexplained, as (coils, arms, readout). The scan must have one frame."""
        return self._run(lambda engine, _: (engine.residual(), self.results))

    def close(self) -> None:
        """Gives back the memory and the device, as leaving a `with` block or dropping the plan does."""
        self._engine = None
        self._thread.shutdown(wait=False)

    def __enter__(self) -> "Plan":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, work: Callable[[Engine, Event], tuple[Image, list[Result]]]) -> Image:
        # Python handles signals only between bytecodes on the main thread, so the library runs on another.
        # After Ctrl-C that one stops at its next iteration, and keeps what it uses alive until then.
        if self._engine is None:
            raise Error("the plan is closed", ERROR_INPUT)
        cancelled = Event()
        try:
            job = self._thread.submit(work, self._engine, cancelled)
            while not job.done():
                wait([job], timeout=0.1)  # a signal that lands on another thread does not end a wait
        finally:
            cancelled.set()
        image, self.results = job.result()
        return image


def reconstruct(samples: ArrayLike, traj: ArrayLike, **options: Option) -> Image:
    """Reconstructs a scan as `volute recon` does, and returns a complex64 image in the samples' units.

    The image is (Ny, Nx). Several frames add a first axis, and `coil_images=True` one for several coils after it.

    `samples` is typically ([frames,] [coils,] arms, readout), and `traj` (arms, readout, 2), or complex as
    kx + i ky. Any order of axes, memory layout and type of number will do. The library works out axes and units,
    and if they could mean two things its error names the keyword that settles it.

    The keywords are the options that `volute recon --help` lists for reading the scan, reconstruction and
    computing, with "_" for "-". Each takes the command line's text, or None for the default, or:

        numbers     lambda1=0.5, iterations=50, size=256
        a shape     size=(Ny, Nx), in NumPy's order; the text is "NXxNY"
        booleans    tune=True, temporal=True
        slices      arms=slice(0, None, 2), frames=3
        sequences   axes=("coil", "arm", "sample")
        pairs       shift=(X, Y), gradient_delay=(X, Y), in the command line's order
        a share     part=(I, N), counted from 1
        arrays      maps, noise, weights, field_map and r2star, in place of files

    Other Python threads run meanwhile, and Ctrl-C raises KeyboardInterrupt. A failure raises `volute.Error`.
    """
    with Plan(traj, **options) as plan:
        return plan.reconstruct(samples)
