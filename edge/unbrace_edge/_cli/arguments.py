"""Checked number types for command-line arguments."""

import argparse
import math
from collections.abc import Callable
from typing import TypeVar

_Number = TypeVar("_Number", int, float)


def between(kind: type[_Number], lowest: float, highest: float = math.inf) -> Callable[[str], _Number]:
    """An argparse type for a finite `kind` from `lowest` to `highest`, both included."""

    def parse(text: str) -> _Number:
        try:
            value = kind(text)
        except ValueError:
            pass
        else:
            if lowest <= value <= highest and value < math.inf:
                return value
        span = f"of {lowest:g} or more" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise argparse.ArgumentTypeError(f"{text!r} is not a {'whole ' if kind is int else ''}number {span}")

    return parse
