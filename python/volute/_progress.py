"""Tells the caller how a solve goes, and stops it."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event, Lock
from typing import Any

import numpy as np

from ._library import ProgressFn, text


@dataclass(frozen=True)
class Progress:
    """The state after one iteration. `stage` is "image", or before it "coil maps", "repairs", "tuning" or "outside".

    `change` is the last step's length over the image's. `seconds_left` is a guess for this solve, or NaN.
    For parameter maps, the stage "dictionary" counts entries in place of iterations, and "matching" pixels.
    """

    stage: str
    iteration: int
    limit: int
    criterion: float
    change: float
    seconds_left: float
    frames_done: int
    frames: int


Listener = Callable[[Progress], object]


class Watch:
    """Goes with one call or movie. An exception cannot pass through C, so it is kept here and ends the solve."""

    def __init__(self, listener: Listener | None) -> None:
        self.cancelled = Event()
        self.failure: BaseException | None = None
        self.frames_done, self.frames = 0, 1
        self._listener, self._turn = listener, Lock()

    def callback(self) -> Any:
        """For the library. The caller holds on to it for as long as the library does."""
        return ProgressFn(lambda _, progress: self.guarded(self._tell, progress[0]))

    def guarded(self, call: Callable[..., None], *arguments: Any) -> bool:
        try:
            call(*arguments)
        except BaseException as failure:
            self.failure = self.failure or failure
            self.cancelled.set()
        return not self.cancelled.is_set()

    def _tell(self, p: Any) -> None:
        if self._listener is None or self.cancelled.is_set():
            return
        state = text(p.stage), p.iteration, p.limit, p.criterion, p.change, p.seconds_left
        with self._turn:
            verdict = self._listener(Progress(*state, self.frames_done, self.frames))
            if isinstance(verdict, bool | np.bool_) and not verdict:
                self.cancelled.set()
