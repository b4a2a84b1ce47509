"""The C API as ctypes sees it. Structs that the libraries hand out are declared only as far as they are read."""

import ctypes as c
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._wording import keyword_of, respell

MAX_RANK = 16
ERROR_OPTION, ERROR_INPUT = 1, 2
OPTION_FLAG, OPTION_SIZE, OPTION_ARRAY, OPTION_SHARE = 3, 4, 7, 9
STAGE_CONTEXT, STAGE_SCAN, STAGE_PLAN, STAGE_SOLVE = 1, 2, 4, 8
LOG_WARNING = 1
NUMBER_TYPES = ("f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2")


class Error(Exception):
    """A failure, with the library's message, which names options by their keywords.

    `status` is the C API's volute_status. If the input could mean two things, `option` is the keyword that
    settles it and `choices` are its likely values.
    """

    def __init__(self, message: str, status: int, option: str | None = None, choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.status, self.option, self.choices = status, option, choices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.status, self.option, self.choices)


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Question(c.Structure):
    _fields_ = _fields((c.c_char_p, "option choices"))


class OptionInfo(c.Structure):
    _fields_ = _fields(
        (c.c_char_p, "name"),
        (c.c_int, "type stage"),
        (c.c_char_p, "placeholder fallback choices"),
        (c.c_double, "minimum maximum"),
        (c.c_char_p, "help"),
    )


class DeviceInfo(c.Structure):
    _fields_ = _fields((c.c_char_p, "id name kind driver"), (c.c_int, "compute_units"), (c.c_size_t, "memory_bytes"))


class Array(c.Structure):
    _fields_ = _fields(
        (c.c_size_t, "struct_size"),
        (c.c_char_p, "source name"),
        (c.c_int, "type"),
        (c.c_bool, "swapped"),
        (c.c_void_p, "real imag"),
        (c.c_int, "rank"),
        (c.c_size_t * MAX_RANK, "shape"),
        (c.c_ssize_t * MAX_RANK, "strides"),
        (c.c_int * MAX_RANK, "axes"),
    )


class ScanInfo(c.Structure):
    _fields_ = _fields(
        (c.c_size_t * 3, "size"),
        (c.c_size_t, "coils frames arms readout"),
        (c.c_bool, "shared_trajectory"),
        (c.c_char_p, "units"),
        (c.c_double, "k_max"),
        (c.c_char_p, "summary"),
        (c.c_bool, "has_weights has_maps has_noise has_field_map has_r2star"),
        (c.c_size_t, "plan_bytes"),
        (c.c_double, "first_sample_seconds dwell_seconds"),
        (c.c_bool, "has_related_frames"),
        (c.c_double, "frame_seconds"),
        (c.c_double * 3, "stored_reach voxel_mm"),
        (c.c_bool, "has_response"),
        (c.c_size_t, "steps unknowns"),
    )


class SolveResult(c.Structure):
    _fields_ = _fields(
        (c.POINTER(DeviceInfo), "device"),
        (c.c_char_p, "transform"),
        (c.c_int, "threads"),
        (c.c_double, "lambda1 alpha1 lambda0 alpha0 scale"),
        (c.c_int, "iterations"),
        (c.c_bool, "converged"),
        (c.POINTER(c.c_double), "criterion"),
        (c.c_double * 6, "seconds"),
        (c.c_size_t, "coils virtual_coils"),
        (c.c_double, "compression_loss"),
        (c.c_bool, "whitened"),
        (c.c_double, "tolerance noise tune_seconds"),
        (c.c_int, "segments"),
        (c.c_double, "field_error residual residual_share repair_seconds"),
        (c.c_size_t, "samples"),
        (c.c_double, "lambda_t alpha_t"),
    )


class CheckInfo(c.Structure):
    _fields_ = _fields((c.c_char_p, "fft failure limits"), (c.c_double, "error seconds"))


class FindingInfo(c.Structure):
    _fields_ = _fields(
        (c.c_char_p, "kind"),
        (c.c_bool, "is_warning"),
        (c.c_char_p, "message"),
        (c.c_size_t, "count"),
        (c.c_double * 2, "values"),
    )


class ProgressInfo(c.Structure):
    _fields_ = _fields(
        (c.c_int, "iteration limit"),
        (c.c_double, "criterion change"),
        (c.c_char_p, "stage"),
        (c.c_double, "expected seconds_left"),
    )


class Frame(c.Structure):
    _fields_ = _fields(
        (c.c_size_t, "index"), (c.c_size_t * 3, "size"), (c.c_size_t, "planes"), (c.c_void_p, "image plan")
    )


class GeometryInfo(c.Structure):
    _fields_ = _fields(
        (c.c_size_t, "struct_size"),
        (c.c_size_t * 3, "size"),
        (c.c_size_t, "planes frames"),
        (c.c_double * 3, "voxel_mm"),
        (c.POINTER(c.c_double), "affines"),
        (c.c_double, "frame_seconds"),
        (c.c_size_t, "frames_per_moment"),
        (c.c_bool, "is_real has_unknowns is_part"),
        (c.c_size_t, "first_frame all_frames"),
        (c.c_size_t * 3, "first_pixel"),
        (c.c_char_p, "mrd_header"),
        (c.POINTER(c.c_char), "mrd_readouts"),
        (c.c_char_p, "patient"),
    )


class Images(c.Structure):
    _fields_ = _fields((c.POINTER(GeometryInfo), "geometry"), (c.c_void_p, "values"))


LogFn = c.CFUNCTYPE(None, c.c_void_p, c.c_int, c.c_char_p)
DeviceFn = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(DeviceInfo))
CheckFn = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(CheckInfo))
ProgressFn = c.CFUNCTYPE(c.c_bool, c.c_void_p, c.POINTER(ProgressInfo))
FrameFn = c.CFUNCTYPE(c.c_bool, c.c_void_p, c.POINTER(Frame))

# CDLL lets go of the GIL for the length of each call.
lib = c.CDLL(str(Path(__file__).with_name("libvolute.so")))
lib_io = c.CDLL(str(Path(__file__).with_name("libvolute-io.so")))


def text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


def choices_of(option: str) -> list[str]:
    row = lib.volute_option_find(option.encode())
    return text(row[0].choices).split("|") if row and row[0].choices else []


def sentence(value: bytes | None) -> str:
    """A message of the library's, with keywords for its flags."""
    return respell(text(value), choices_of)


def _raise_failure(status: int, *_: Any) -> Any:
    if not status:
        return status
    message, question = sentence(lib.volute_last_error()), lib.volute_last_question()
    if not question:
        raise Error(message, status)
    choices = tuple(filter(None, text(question[0].choices).split("|")))
    raise Error(message, status, keyword_of(text(question[0].option)), choices)


def _declare() -> None:
    status, pointer, string, size = c.c_uint, c.c_void_p, c.c_char_p, c.c_size_t
    signatures: dict[str, list[Any]] = {
        "version": [string],
        "last_error": [string],
        "last_question": [c.POINTER(Question)],
        "option_find": [c.POINTER(OptionInfo), string],
        "options_create": [status, pointer, pointer],
        "options_set": [status, pointer, string, string],
        "options_get": [string, pointer, string],
        "options_is_set": [c.c_bool, pointer, string],
        "list_devices": [status, DeviceFn, pointer],
        "check_device": [status, string, string, CheckFn, pointer],
        "contexts_create": [status, pointer, size, pointer, pointer, LogFn, pointer],
        "option_at": [c.POINTER(OptionInfo), size],
        "scan_read": [status, pointer, size, pointer, pointer],
        "scan_first_sample": [status, pointer, size, pointer],
        "scan_finding": [c.POINTER(FindingInfo), pointer, size],
        "scan_describe": [c.POINTER(ScanInfo), pointer],
        "plan_load_scan": [status, pointer, pointer, pointer, size, pointer],
        "plan_set_progress": [None, pointer, ProgressFn, pointer],
        "plan_solve": [status, pointer, pointer, pointer, pointer],
        "plan_result": [c.POINTER(SolveResult), pointer],
        "plan_finding": [c.POINTER(FindingInfo), pointer, size],
        "plan_maps": [status, pointer, pointer],
        "plan_field": [status, pointer, pointer],
        "plan_trajectory": [status, pointer, pointer],
        "plan_residual": [status, pointer, pointer],
        "series_create": [status, pointer, pointer, size, size, pointer, FrameFn, pointer],
        "series_set_progress": [None, pointer, ProgressFn, pointer],
        "series_solve_in_turn": [None, pointer],
        "series_add": [status, pointer, pointer, size],
        "series_finish": [status, pointer],
        "velocity": [status, size, pointer, pointer, c.c_double, c.c_double, pointer],
        "scan_read_extra": [status, pointer, string, size, pointer],
        "matcher_create": [status, pointer, pointer, pointer, ProgressFn, pointer],
        "matcher_parameters": [size, pointer],
        "matcher_run": [status, pointer, size, pointer, pointer, ProgressFn, pointer],
        "fat_fraction": [None, size, pointer, pointer],
        "series_run": [status, pointer, size, pointer, pointer],
    }
    of_io: dict[str, list[Any]] = {
        "source_create": [status, pointer],
        "source_add_file": [status, pointer, string, string],
        "source_add_array": [status, pointer, string, c.POINTER(Array)],
        "source_set_time": [None, pointer, size],
        "source_read": [status, pointer, pointer],
        "source_describe": [c.POINTER(ScanInfo), pointer],
        "source_options": [pointer, pointer],
        "source_seek": [status, pointer, size, pointer, pointer],
        "source_geometry": [status, pointer, pointer],
        "images_read": [status, pointer, string],
        "write": [status, string, c.POINTER(GeometryInfo), pointer, pointer],
        "style_option_at": [c.POINTER(OptionInfo), size],
        **{f"{kind}_destroy": [None, pointer] for kind in ("source", "geometry", "images")},
    }
    for kind in ("options", "context", "plan", "series", "matcher"):
        signatures[f"{kind}_destroy"] = [None, pointer]
    for name, (result, *arguments) in (signatures | of_io).items():
        function = getattr(lib_io if name in of_io else lib, f"volute_{name}")
        function.restype, function.argtypes = result, arguments
        if result is status:
            function.errcheck = _raise_failure


_declare()


@contextmanager
def created(kind: str, *arguments: Any) -> Iterator[c.c_void_p]:
    """A handle from volute_KIND_create, which lives for the length of a `with` block."""
    handle = c.c_void_p()
    getattr(lib, f"volute_{kind}_create")(c.byref(handle), *arguments)
    try:
        yield handle
    finally:
        getattr(lib, f"volute_{kind}_destroy")(handle)
