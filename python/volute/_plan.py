"""What users call."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ._engine import Engine, Image, Outcome, Result
from ._geometry import Geometry
from ._keywords import Data, Keywords, Option, copied, refuse_stages
from ._library import ERROR_INPUT, ERROR_OPTION, STAGE_CONTEXT, STAGE_PLAN, STAGE_SCAN, Error
from ._progress import Listener, Watch
from ._worker import run_on

RETURNS = (
    "maps",
    "residual",
    "field",
    "trajectory",
    "repairs",
    "results",
    "parameters",
    "frames",
    "fat_fraction",
    "geometry",
)


class Plan:
    """Reconstructs many scans along one trajectory, and keeps the device open in between.

        with volute.Plan(traj, size=256) as plan:
            first = plan.reconstruct(samples)
            smoother = plan.solve(start=first, lambda1=2 * plan.results[0].lambda1)
            second = plan.reconstruct(other_samples)

    The options are those of `volute.reconstruct`, and become the defaults of every call. Arrays are copied, and
    are read together with the first samples. From one single-frame scan to the next, the plan also keeps its
    buffers and all that depends only on the trajectory. Calls on one plan take turns; two plans run at once.

    `results` has a `Result` for each frame of the latest image, and `geometry` says where it lies.
    """

    def __init__(self, traj: Data | None = None, **options: Option) -> None:
        self._defaults = copied({"traj": traj, **options})
        self._latest: Keywords = self._defaults
        self._engine: Engine | None = Engine(self._defaults)
        self._thread = ThreadPoolExecutor(1, "volute")
        self.results: list[Result] = []
        self.geometry: Geometry | None = None

    def reconstruct(self, samples: Data, *, progress: Listener | None = None, **options: Option) -> Image:
        """The image of these samples, as `volute.reconstruct` gives it. The options hold for this scan alone."""
        return self._reconstruct(samples, options, progress, ())[0]

    def _reconstruct(
        self, samples: Data, options: Keywords, progress: Listener | None, wanted: Sequence[str]
    ) -> Outcome:
        refuse_stages(options, STAGE_CONTEXT, "give it to Plan()")
        keywords = self._latest = {**self._defaults, **options}
        return self._run(lambda engine, watch: engine.reconstruct(samples, keywords, watch, wanted), progress)

    def solve(self, *, start: Data | None = None, progress: Listener | None = None, **options: Option) -> Image:
        """Solves the latest scan again without reading it anew, beginning at the image `start` if it is given.

        The scan must have one frame. The options, such as `lambda1`, `method` or `iterations`, replace those of
        its `reconstruct` for this call.
        """
        refuse_stages(options, STAGE_CONTEXT, "give it to Plan()")
        refuse_stages(options, STAGE_SCAN | STAGE_PLAN, "give it to Plan() or reconstruct()")
        keywords = {**self._latest, **options}
        return self._run(lambda engine, watch: engine.solve(start, keywords, watch), progress)[0]

    def residual(self) -> Image:
        """What the latest image leaves unexplained, as (coils, arms, readout). The scan must have one frame."""
        return self._run(lambda engine, _: (engine.detail("residual"), self.results, {}))[0]

    def maps(self) -> Image:
        """The maps that the latest image's coils were combined with, as (coils, [Nz,] Ny, Nx). It must be one frame."""
        return self._run(lambda engine, _: (engine.detail("maps"), self.results, {}))[0]

    def field(self) -> NDArray[np.float32]:
        """The off-resonance that the latest image was corrected for, in Hz, as ([Nz,] Ny, Nx). It must be one frame."""
        return self._run(lambda engine, _: (engine.detail("field"), self.results, {}))[0]

    def trajectory(self) -> NDArray[np.float32]:
        """The corrected k of the latest image in cycles per pixel, as (arms, readout, 2 or 3). It must be one frame."""
        return self._run(lambda engine, _: (engine.detail("trajectory"), self.results, {}))[0]

    def close(self) -> None:
        """Gives back the memory and the device, as leaving a `with` block or dropping the plan does."""
        self._engine = None
        self._thread.shutdown(wait=False)

    def __enter__(self) -> "Plan":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, work: Callable[[Engine, Watch], Outcome], progress: Listener | None = None) -> Outcome:
        engine, watch = self._engine, Watch(progress)
        if engine is None:
            raise Error("the plan is closed", ERROR_INPUT)
        outcome = run_on(self._thread, lambda: work(engine, watch), watch)
        self.geometry = engine.geometry
        self.results = outcome[1]
        return outcome


@overload
def reconstruct(
    samples: Data,
    traj: Data | None = None,
    *,
    returns: None = None,
    progress: Listener | None = None,
    **options: Option,
) -> Image: ...


@overload
def reconstruct(
    samples: Data,
    traj: Data | None = None,
    *,
    returns: Sequence[str],
    progress: Listener | None = None,
    **options: Option,
) -> tuple[Any, ...]: ...


def reconstruct(
    samples: Data,
    traj: Data | None = None,
    *,
    returns: Sequence[str] | None = None,
    progress: Listener | None = None,
    **options: Option,
) -> Image | tuple[Any, ...]:
    """Reconstructs a scan as `volute recon` does, and returns a complex64 image in the samples' units.

        image = volute.reconstruct("meas.dat", "spiral.seq")
        image = volute.reconstruct(samples, traj, size=256)

    Wherever an array goes, so does a path to a file of any format that the command reads, as a `str` or a `Path`.
    "FILE:NAME" picks one variable. `traj` is left out if the samples' file has the trajectory.

    The image is (Ny, Nx), or (Nz, Ny, Nx) if the trajectory has a kz. Several frames add a first axis, and
    `coil_images=True` one for several coils after it. In its place, `basis` or `dictionary` adds one for the K
    coefficients, and `water_fat=True` one for water and fat.

    `samples` is typically ([frames,] [coils,] arms, readout), and `traj` (arms, readout, 2), or complex as
    kx + i ky. Any order of axes, memory layout and type of number will do. The library works out axes and units,
    and if they could mean two things its error names the keyword that settles it.

    The keywords are listed at the end. Each takes the command line's text, or None for the default, or:

        numbers     lambda1=0.5, iterations=50, size=256
        a shape     size=([Nz,] Ny, Nx), in NumPy's order; the text is "NXxNY[xNZ]"
        a box       region=np.s_[80:144, 120:200], in NumPy's order too
        booleans    tune=True, temporal=True
        slices      arms=slice(0, None, 2), frames=3; sample_range=np.s_[2:]
        sequences   axes=("coil", "arm", "sample"), echo_time_ms=(0, 4.6)
        pairs       shift=(X, Y), gradient_delay=(X, Y), in the command line's order
        a share     part=(I, N), counted from 1
        arrays      maps, noise, weights, field_map, r2star, girf, basis, dictionary and dictionary_values;
                    field_map="auto" finds the field, and girf="auto" the gradients' response

    `returns` names what to return after the image, in a tuple: "maps", "residual", "field" (in Hz) and "trajectory"
    (as corrected) as arrays with the image's frames, "repairs" as a list of each `Finding` with the warnings, and
    "results" as a `Result` for each frame. "geometry" is what `volute.write` takes. With `dictionary` and
    `dictionary_values`, "parameters" is a map of each value and then the density. With a basis or a dictionary,
    "frames" is the image at each step in time. With `water_fat`, "fat_fraction" is |fat| / (|water| + |fat|).

    `progress` gets a `Progress` after each iteration, on another thread. If it returns False the solve is
    cancelled, and if it raises, so does this call.

    Other Python threads run meanwhile, and Ctrl-C raises KeyboardInterrupt. A failure raises `volute.Error`.
    """
    wanted = [returns] if isinstance(returns, str) else list(returns or ())
    for name in wanted:
        if name not in RETURNS:
            raise Error(f"returns has '{name}'; expected any of {', '.join(RETURNS)}", ERROR_OPTION)
    with Plan(traj, **options) as plan:
        image, results, details = plan._reconstruct(samples, {}, progress, wanted)
    repairs = list(dict.fromkeys(finding for result in results for finding in result.findings))
    found: dict[str, Any] = {**details, "repairs": repairs, "results": results, "geometry": plan.geometry}
    return image if returns is None else (image, *(found[name] for name in wanted))
