"""One repetition against the usual ones of its activity."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from unbrace_edge._body import Sign

Measures = Mapping[str, float | None]

# How duration and peak speed grow with the lean, within one person, as powers. A deeper bend is mostly done faster.
_DURATION_POWER, _SPEED_POWER = 0.25, 0.85
# How far those powers may be off for one wearer, which matters for a movement of a size that was never seen.
_POWER_SD = 0.25
_SMALLEST_LEAN_DEG = 10.0
# A belt gives only a vertical speed, which a lower chair can double at the same pace.
_VERTICAL_WEIGHT = 0.4
# A few repetitions in one sitting vary less than daily life does, so their spread is drawn toward a typical one.
_PRIOR_REPETITIONS = 6
_PACE_SD = 0.12
_SLOWING_SD, _LEAST_SLOWING_SD = 0.11, 0.08
_OUTLIER_SDS = 2.5
_UNUSUAL_SDS = 1.7
_SMALL_SHARE = 0.9
_SEAT_CHANGES = ("sit_to_stand", "stand_to_sit")
# The typical spread of each further sign, in the terms of `_further_signs`.
_SIGN_SDS: dict[Sign, float] = {"small": 0.25, "halting": 0.5, "stiff_back": 0.08, "tense": 0.3}


class UsualComparison(NamedTuple):
    """`relative` is 0.5 or more for a repetition that is more guarded than usual, and `signs` then say how."""

    relative: float
    signs: tuple[Sign, ...]


def compare(activity: str, measures: Measures, usual: Sequence[Measures]) -> UsualComparison:
    """Slowness for the movement's size counts in full. Each further sign adds only what exceeds its usual range."""
    size, sizes = _log_size(activity, measures), [_log_size(activity, one) for one in usual]
    slowing_sds = _slowing_sds(activity, measures, usual, min(abs(size - other) for other in sizes))
    excess_sds: dict[Sign, float] = {}
    others = [_further_signs(activity, one) for one in usual]
    for sign, value in _further_signs(activity, measures).items():
        if known := _known(sign, others):
            center, sd = _center_and_sd(known, _SIGN_SDS[sign])
            if (excess := (value - center) / max(sd, _SIGN_SDS[sign]) - _UNUSUAL_SDS) > 0:
                excess_sds[sign] = excess
    margin_sds = slowing_sds + sum(excess_sds.values()) - _UNUSUAL_SDS
    relative = round((1 + math.tanh(margin_sds)) / 2, 3)
    if relative < 0.5:
        return UsualComparison(relative, ())
    found: dict[Sign, bool] = {"slow": slowing_sds > 0, "small": size < _median(sizes) + math.log(_SMALL_SHARE)}
    found |= dict.fromkeys(excess_sds, True)
    return UsualComparison(relative, tuple(sign for sign, is_found in found.items() if is_found))


def _slowing_sds(activity: str, measures: Measures, usual: Sequence[Measures], size_gap: float) -> float:
    """How much slower than usual, in standard deviations. A measure that is steady in this wearer counts for more."""
    paces = [_log_paces(activity, one) for one in usual]
    own = _log_paces(activity, measures)
    fits = {name: _center_and_sd(known, _PACE_SD) for name in own if (known := _known(name, paces))}

    def slowing(pace: Mapping[str, float]) -> float | None:
        weighted = [(pace[name] - center, sd**-2) for name, (center, sd) in fits.items() if name in pace]
        return sum(a * b for a, b in weighted) / sum(b for _, b in weighted) if weighted else None

    if (value := slowing(own)) is None:
        return 0.0
    center, sd = _center_and_sd([one for one in map(slowing, paces) if one is not None], _SLOWING_SD)
    return (value - center) / math.hypot(max(sd, _LEAST_SLOWING_SD), _POWER_SD * size_gap)


def _log_size(activity: str, measures: Measures) -> float:
    if activity == "one_leg_stand":
        return math.log(max(measures.get("hold_s") or 0, 0.1))
    lean_deg = measures.get("trunk_flexion_deg") or measures.get("pelvic_flexion_deg") or 0
    return math.log(max(lean_deg, _SMALLEST_LEAN_DEG))


def _log_paces(activity: str, measures: Measures) -> dict[str, float]:
    """Each measure of pace with the movement's size taken out. They grow as it gets slower."""
    log = {name: math.log(value) for name, value in measures.items() if value and value > 0}
    if activity == "one_leg_stand":
        # A long hold is no sign of guarding, so only the time to lift and lower the leg counts.
        moving_s = (measures.get("duration_s") or 0) - (measures.get("hold_s") or 0)
        return {"duration": math.log(moving_s)} if moving_s > 0 else {}
    size, paces = _log_size(activity, measures), {}
    if "duration_s" in log:
        paces["duration"] = log["duration_s"] - _DURATION_POWER * size
    if "peak_trunk_speed_deg_s" in log:
        # A trunk that hardly leans has no speed to judge by.
        if size > math.log(_SMALLEST_LEAN_DEG):
            paces["trunk"] = _SPEED_POWER * size - log["peak_trunk_speed_deg_s"]
    elif "peak_vertical_speed_m_s" in log and activity in _SEAT_CHANGES:
        paces["height"] = -_VERTICAL_WEIGHT * log["peak_vertical_speed_m_s"]
    if "peak_thigh_speed_deg_s" in log:
        paces["thigh"] = -log["peak_thigh_speed_deg_s"]
    return paces


def _further_signs(activity: str, measures: Measures) -> dict[Sign, float]:
    """Each grows with guarding. Those that the sensors cannot give are left out."""
    signs: dict[Sign, float] = {}
    if (halts := measures.get("halts")) is not None:
        signs["halting"] = halts
    lumbar_deg, trunk_deg = measures.get("lumbar_flexion_deg"), measures.get("trunk_flexion_deg")
    # A bend is as deep as its task, but a chair asks for the same lean every time.
    if trunk_deg is not None and activity in _SEAT_CHANGES:
        signs["small"] = -_log_size(activity, measures)
    if lumbar_deg is not None and trunk_deg is not None and trunk_deg > 3 * _SMALLEST_LEAN_DEG:
        signs["stiff_back"] = -lumbar_deg / trunk_deg
    if (relaxation := measures.get("flexion_relaxation")) and relaxation > 0:
        signs["tense"] = -math.log(relaxation)
    return signs


def _known(name: str, rows: Sequence[Mapping[str, float]] | Sequence[Mapping[Sign, float]]) -> list[float]:
    """The values under a name, if at least half of the rows have one."""
    values = [value for row in rows for key, value in row.items() if key == name]
    return values if 2 * len(values) >= len(rows) else []


def _center_and_sd(values: Sequence[float], typical_sd: float) -> tuple[float, float]:
    """The median, and a spread that neither a few values nor one wild one can decide."""
    center = _median(values)
    squares = sum(min(abs(value - center), _OUTLIER_SDS * typical_sd) ** 2 for value in values)
    return center, math.sqrt((squares + _PRIOR_REPETITIONS * typical_sd**2) / (len(values) - 1 + _PRIOR_REPETITIONS))


def _median(values: Sequence[float]) -> float:
    """The `statistics` module would add a megabyte to the hub, and numpy's median more."""
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
