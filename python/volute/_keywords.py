"""From keywords to the library's options and scans. Its table of options says what each keyword is."""

import ctypes as c
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as api
from ._library import Error, created, lib

Option = ArrayLike | slice | None
Keywords = Mapping[str, Option]


def _look_up(keyword: str) -> Any:
    # "samples" is the name of the first argument, so the option has another.
    name = b"samples" if keyword == "sample_range" else keyword.replace("_", "-").encode()
    info = lib.volute_option_find(name)
    if not info:
        with created("options", None) as options:
            lib.volute_options_set(options, name, None)  # raises, and suggests a name
    return info[0]


def is_array(keyword: str) -> bool:
    return bool(_look_up(keyword).type == api.OPTION_ARRAY)


def gives_array(keyword: str, value: Option) -> bool:
    """Text is no array, but a word that stands in for one, as in field_map="auto"."""
    return is_array(keyword) and value is not None and not isinstance(value, str)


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


def _spell(value: object, option_type: int) -> str:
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
            return ",".join(_spell(part, option_type) for part in value[::-1])
        return ("/" if option_type == api.OPTION_SHARE else ",").join(map(str, value))
    return str(value)


@contextmanager
def options_from(keywords: Keywords) -> Iterator[c.c_void_p]:
    with created("options", None) as options:
        for keyword, value in keywords.items():
            info = _look_up(keyword)
            if value is not None and not gives_array(keyword, value):
                lib.volute_options_set(options, info.name, _spell(value, info.type).encode())
        yield options


def _view(name: str, array: NDArray[Any]) -> api.Array:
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


@contextmanager
def scan_from(samples: ArrayLike, keywords: Keywords, options: c.c_void_p) -> Iterator[c.c_void_p]:
    given = [(b"data", "samples", np.asarray(samples))]
    for keyword, value in keywords.items():
        if gives_array(keyword, value):
            given.append((_look_up(keyword).name, keyword, as_array(keyword, value)))
    # The scan points into the arrays and the views' names, so both lists outlive it.
    views = [(role, _view(name, array)) for role, name, array in given]
    with created("input") as offered:
        for role, view in views:
            lib.volute_input_add(offered, role, view)
        with created("scan", offered, options) as scan:
            yield scan
