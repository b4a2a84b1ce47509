"""From keywords to the library's options and arrays. Its table of options says what each keyword is."""

import ctypes as c
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as api
from ._library import Error, created, lib
from ._wording import option_of

Path = str | os.PathLike[str]
Data = ArrayLike | Path
Option = Data | slice | None
Keywords = Mapping[str, Option]


def _look_up(keyword: str) -> Any:
    name = option_of(keyword).encode()
    info = lib.volute_option_find(name)
    if not info:
        with created("options", None) as options:
            lib.volute_options_set(options, name, None)  # raises, and suggests a name
    return info[0]


def is_array(keyword: str) -> bool:
    return bool(_look_up(keyword).type == api.OPTION_ARRAY)


def is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def path_bytes(path: Any) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise Error(f"the path {path!r} holds a null character", api.ERROR_INPUT)
    return encoded


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def gives_array(keyword: str, value: Option) -> bool:
    """Says whether the value is an array or its file. A word may stand in for one, as in field_map="auto"."""
    if isinstance(value, str) and value.lower() in api.choices_of(option_of(keyword)):
        return False
    if keyword == "arm_angle":
        return not _is_number(value) if isinstance(value, str) else is_path(value) or np.ndim(cast(Any, value)) > 0
    return is_array(keyword) and value is not None


def role_of(keyword: str) -> bytes:
    return b"arm-angles" if keyword == "arm_angle" else option_of(keyword).encode()


def copied(keywords: Keywords) -> dict[str, Option]:
    """The same keywords with arrays of their own."""
    return {
        keyword: np.array(as_array(keyword, value)) if gives_array(keyword, value) and not is_path(value) else value
        for keyword, value in keywords.items()
    }


def as_array(keyword: str, value: Option) -> NDArray[Any]:
    """The masked pixels of a field map or of R2* become NaN."""
    if isinstance(value, np.ma.MaskedArray) and keyword in ("field_map", "r2star"):
        return np.where(value.mask, np.nan, value.data)
    return np.asarray(value)


def refuse_stages(keywords: Keywords, stages: int, advice: str) -> None:
    """Refuses options that a call would otherwise ignore."""
    for keyword in keywords:
        if _look_up(keyword).stage & stages:
            raise Error(f"{keyword} cannot change here; {advice}", api.ERROR_OPTION)


def spell(value: object, option_type: int | None = None) -> str:
    """A value as the command line would have it."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, slice):
        return ":".join("" if part is None else str(part) for part in (value.start, value.stop, value.step))
    if isinstance(value, tuple | list):
        if option_type == api.OPTION_SIZE:
            return "x".join(map(str, value[::-1]))
        if value and all(isinstance(part, slice) for part in value):
            return ",".join(spell(part, option_type) for part in value[::-1])
        return ("/" if option_type == api.OPTION_SHARE else ",").join(map(str, value))
    return str(value)


@contextmanager
def options_from(keywords: Keywords) -> Iterator[c.c_void_p]:
    with created("options", None) as options:
        for keyword, value in keywords.items():
            info = _look_up(keyword)
            if value is not None and not gives_array(keyword, value):
                lib.volute_options_set(options, info.name, spell(value, info.type).encode())
        yield options


def take_solve_options(options: c.c_void_p, given: c.c_void_p) -> None:
    """Replaces those of the solve, but for the region, which a source counts in its own pixels."""
    index = 0
    while row := lib.volute_option_at(index):
        name, index = row[0].name, index + 1
        if row[0].stage == api.STAGE_SOLVE and name != b"region":
            is_set = lib.volute_options_is_set(given, name)
            lib.volute_options_set(options, name, lib.volute_options_get(given, name) if is_set else None)


def array_view(name: str, array: NDArray[Any]) -> api.Array:
    """Describes an array where it lies, whatever its strides and byte order."""
    part = array.real.dtype
    code = "u1" if part.kind == "b" else f"{part.kind}{part.itemsize}"
    if code not in api.NUMBER_TYPES:
        raise Error(f"{name} holds {array.dtype}; expected numbers of at most double precision", api.ERROR_INPUT)
    if array.ndim > api.MAX_RANK:
        raise Error(f"{name} has {array.ndim} axes; the limit is {api.MAX_RANK}", api.ERROR_INPUT)
    view = api.Array(
        struct_size=c.sizeof(api.Array),
        name=name.encode(),
        type=api.NUMBER_TYPES.index(code),
        swapped=not part.isnative,
        real=array.ctypes.data,
        imag=array.ctypes.data + part.itemsize if array.dtype.kind == "c" else None,
        rank=array.ndim,
    )
    view.shape[: array.ndim] = array.shape
    view.strides[: array.ndim] = array.strides
    return view
