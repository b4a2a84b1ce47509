"""Lists the keywords in a function's help, from the library's tables of options."""

import inspect
import itertools
import textwrap
from collections.abc import Callable
from typing import Any

from ._library import OPTION_FLAG, STAGE_SCAN, STAGE_SOLVE, sentence, text
from ._wording import keyword_of

HEADINGS = {0: "the file's style", STAGE_SCAN: "reading the scan", STAGE_SOLVE: "reconstruction"}


def _entry(row: Any) -> str:
    takes = "True|False" if row.type == OPTION_FLAG else text(row.placeholder or row.choices)
    default = f" [{text(row.fallback)}]" if row.fallback and row.type != OPTION_FLAG else ""
    meaning = textwrap.fill(sentence(row.help) + default, 110, initial_indent=" " * 8, subsequent_indent=" " * 8)
    return f"    {keyword_of(text(row.name))}={takes.replace('FILE', 'ARRAY|PATH')}\n{meaning}"


def list_keywords(function: Callable[..., Any], option_at: Callable[[int], Any]) -> None:
    rows = [row[0] for row in itertools.takewhile(bool, map(option_at, itertools.count()))]
    parts = [inspect.cleandoc(function.__doc__ or "")]
    for heading, group in itertools.groupby(rows, lambda row: HEADINGS.get(row.stage, "computing")):
        parts.append("\n".join([f"Keywords for {heading}:", *map(_entry, group)]))
    function.__doc__ = "\n\n".join(parts)
