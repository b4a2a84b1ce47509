"""Python handles signals only between bytecodes on the main thread, so the library runs on another."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from ._progress import Watch

T = TypeVar("T")


def run_on(thread: ThreadPoolExecutor, work: Callable[[], T], watch: Watch) -> T:
    """After Ctrl-C the work stops at its next iteration, and keeps what it uses alive until then."""
    try:
        job = thread.submit(work)
        while not job.done():
            wait([job], timeout=0.1)  # a signal that lands on another thread does not end a wait
    except BaseException:
        watch.cancelled.set()
        raise
    if watch.failure:
        raise watch.failure
    return job.result()
