"""Four numbers over time, as a quaternion or the four sEMG sites are, read off at the instants of a block.

A block holds so few samples that plain Python is quicker here than numpy.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from unbrace_edge._body.skeleton import BLOCK_SAMPLES

MISSING = (math.nan,) * 4
_MAX_SAMPLES = 20_000


class Track:
    """Append to `times_s` (increasing) and `rows`. What the grid has passed is forgotten."""

    def __init__(self) -> None:
        self.times_s: list[float] = []
        self.rows: list[Sequence[float]] = []

    def resample(self, first_s: float, step_s: float, bridge_s: float, out: list[float]) -> None:
        """Add one block's rows to `out`. A gap up to `bridge_s` is interpolated, and the newest row held as long."""
        times_s, rows = self.times_s, self.rows
        count, after = len(times_s), 0
        for index in range(BLOCK_SAMPLES):
            time_s = first_s + index * step_s
            after = bisect_right(times_s, time_s)
            if 0 < after < count:
                before_s = times_s[after - 1]
                gap_s = times_s[after] - before_s
                if gap_s <= bridge_s:
                    share = (time_s - before_s) / gap_s
                    a, b, c, d = rows[after - 1]
                    e, f, g, h = rows[after]
                    out += (a + (e - a) * share, b + (f - b) * share, c + (g - c) * share, d + (h - d) * share)
                else:
                    out += MISSING
            elif after and time_s - times_s[-1] <= bridge_s:
                out += rows[-1]
            else:
                out += MISSING
        # A few stay, since a better clock estimate can move the grid back.
        passed = max(after - 4, count - _MAX_SAMPLES)
        if passed > 0:
            del times_s[:passed], rows[:passed]
