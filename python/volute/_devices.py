"""The devices that the option `device` can name, and contexts on them."""

import ctypes as c
import logging
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

from ._library import LOG_WARNING, CheckFn, DeviceFn, DeviceInfo, Error, LogFn, lib, sentence, text

MAX_CONTEXTS = 16

logger = logging.getLogger("volute")
_log = LogFn(
    lambda _, level, line: logger.log(logging.WARNING if level == LOG_WARNING else logging.INFO, sentence(line))
)


@dataclass(frozen=True)
class Device:
    """`id` is a value for the option `device`. `kind` is "native", or for OpenCL "gpu", "cpu" or "accelerator"."""

    id: str
    name: str
    kind: str
    driver: str


def describe(info: DeviceInfo) -> Device:
    return Device(text(info.id), text(info.name), text(info.kind), text(info.driver))


def devices() -> list[Device]:
    """The native CPU path and then each OpenCL device, if there are any, GPUs first."""
    found: list[Device] = []
    with suppress(Error):
        lib.volute_list_devices(DeviceFn(lambda _, info: found.append(describe(info[0]))), None)
    return found


def check_device(device: str = "opencl") -> dict[str, str | None]:
    """Runs every kernel on a device against the CPU. Returns what went wrong with each FFT engine, or None.

    The native path has one entry, "native". If no engine works, it raises Error.
    """
    found: dict[str, str | None] = {}

    def note(_: object, check: Any) -> None:
        found[text(check[0].fft) or "native"] = text(check[0].failure) or None

    lib.volute_check_device(device.encode(), None, CheckFn(note), None)
    return found


def open_contexts(options: c.c_void_p, owner: ExitStack) -> list[c.c_void_p]:
    """A context for each device that the options name. They live until `owner` closes."""
    found, count = (c.c_void_p * MAX_CONTEXTS)(), c.c_size_t()
    lib.volute_contexts_create(found, MAX_CONTEXTS, c.byref(count), options, _log, None)
    contexts = [c.c_void_p(address) for address in found[: count.value]]
    for context in contexts:
        owner.callback(lib.volute_context_destroy, context)
    return contexts
