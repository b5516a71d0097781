"""Lines of numbers with no header and no empty cells, as BVH and UI-PRMD have them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from unbrace_edge._body.skeleton import Floats
from unbrace_edge._errors import InputError
from unbrace_edge._readers.text import Line

_AS_SPACES = str.maketrans(';"', "  ")
_DECIMAL_COMMA = re.compile(r"(?<![^ \t])([-+]?\d*),(\d+(?:[eE][-+]?\d+)?)(?![^ \t])")


def spaced(text: str) -> str:
    """A line with spaces between its words and points in its numbers, whatever a spreadsheet or locale made of it."""
    text = text.translate(_AS_SPACES)
    if "," in text and "." not in text:
        text = _DECIMAL_COMMA.sub(r"\1.\2", text)
    return text.replace(",", " ")


def parse_rows(path: Path, lines: Sequence[Line], width: int) -> Floats:
    """Shape (rows, `width`). Blank lines are skipped, and what is not finite becomes NaN."""
    rows = []
    for number, text in lines:
        words = spaced(text).split()
        if words and len(words) != width:
            raise InputError(
                f"{path}, line {number}: {len(words)} values where {width} belong; "
                "the file is cut short or damaged, so export it again"
            )
        try:
            rows += [np.array(words, float)] if words else []
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {str(error)[:80]}; correct that value") from error
    values = np.array(rows).reshape(-1, width)
    return np.where(np.abs(values) < 1e12, values, np.nan)
