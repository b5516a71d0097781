"""Quick sits, made from ordinary ones. Few people in the public data rise again without settling on the seat."""

from itertools import pairwise

import numpy as np

from unbrace_edge._body import AXES, AXIS_INDEX, RATE_HZ, Pose, unit
from unbrace_edge._simulation import ACTIVITIES
from unbrace_train._datasets import SPORT, Take
from unbrace_train._shipped.real_takes import plain_movements

_SIT, _RISE = ACTIVITIES.index("stand_to_sit"), ACTIVITIES.index("sit_to_stand")
_ABOVE_LEGS = np.array([not axis.endswith(("thigh", "shank")) for axis in AXES])
_CHEST, _THIGH = AXIS_INDEX["chest"], AXIS_INDEX["right_thigh"]
# A thigh this near to its height on the seat is on the seat: about 3 degrees.
_ON_SEAT = 0.05
_TOUCH_SAMPLES = RATE_HZ // 6


def as_touch_and_go(take: Take) -> Take | None:
    """With its first sit running straight into the rise, and the trunk kept forward. None if it has no such pair."""
    spans = plain_movements(take)
    for sit, rise in pairwise(spans):
        if (take.activity[sit[0]], take.activity[rise[0]]) == (_SIT, _RISE):
            return _without_rest(take, range(*sit), range(*rise))
    return None


def _without_rest(take: Take, sit: range, rise: range) -> Take | None:
    heights = take.pose.axes[:, :, 2]
    seat = min(heights[sit[-1], _THIGH], heights[rise[0], _THIGH]) - _ON_SEAT
    on_seat = sit.start + np.flatnonzero(heights[sit.start : rise.stop, _THIGH] > seat)
    if len(on_seat) <= 2 * _TOUCH_SAMPLES:
        return None
    lands, leaves = on_seat[0] + _TOUCH_SAMPLES, on_seat[-1] - _TOUCH_SAMPLES
    kept = np.r_[:lands, leaves : len(take)]
    axes, activity = take.pose.axes[kept], take.activity[kept]
    end = max(rise.stop - (leaves - lands), lands + 1)
    activity[sit.start : lands], activity[lands:end] = _SIT, _RISE
    # From the deepest lean on the way down to the deepest on the way up.
    first, last = sit.start + axes[sit.start : lands, _CHEST, 2].argmin(), lands + axes[lands:end, _CHEST, 2].argmin()
    axes[first:last, _ABOVE_LEGS] = unit(np.linspace(axes[first], axes[last], last - first))[:, _ABOVE_LEGS]
    # As sport it is never made guarded. Slowed, it would be an unhurried squat.
    name = f"{SPORT}/{take.name.partition('/')[2]}"
    return Take(take.person, name, Pose(axes, take.pose.emg[kept]), activity, take.behavior[kept])
