"""The library spells options as the command line does. This respells them as keywords."""

import re
from collections.abc import Callable

_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z0-9-]*)(?![\w/-]|\.\w)(?:([ =])([-\d:]*:(?= )|\S*[^\s,;:)]))?")
_PLACEHOLDER = re.compile(r"FILE|NUMBER|X,Y(,Z)?|NX(xN[YZ])+")


def keyword_of(option: str) -> str:
    # "samples" is the name of the first argument, so that option has another.
    return "sample_range" if option == "samples" else option.replace("-", "_")


def option_of(keyword: str) -> str:
    return "samples" if keyword == "sample_range" else keyword.replace("_", "-")


def respell(message: str, choices_of: Callable[[str], list[str]]) -> str:
    """Turns --field-map into field_map, and --method gridding into method="gridding"."""

    def replace(found: re.Match[str]) -> str:
        option, joint, word = found.groups()
        keyword = keyword_of(option)
        if not word or word == keyword:  # an array goes by its keyword
            return keyword
        value = word.rstrip(".")
        if joint == "=" and value in ("true", "false"):
            return f"{keyword}={word.title()}"
        if _PLACEHOLDER.fullmatch(value) or re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", value):
            return f"{keyword}={word}"
        if value in choices_of(option) or re.fullmatch(r"[-\d:,x/.]+|\w+(,\w+)+", value):
            return f'{keyword}="{value}"{word[len(value) :]}'
        return f"{keyword}{joint}{word}"

    message = re.sub(r"(?<=\w)  (?=\w)", " ", message)  # an array has no file's name to fill the gap
    # A flag that follows another has a value of its own.
    return "".join(_FLAG.sub(replace, part) for part in re.split(r"(?= --)", message))
