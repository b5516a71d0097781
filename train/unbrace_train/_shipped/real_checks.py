"""Measuring a `starter` file on real people: false cues, and cues for their movements once guarding is applied."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from unbrace_edge._body import (
    AXES,
    RATE_HZ,
    SENSOR_SETS,
    Cue,
    Event,
    Floats,
    Pose,
    SensorSet,
    unit,
)
from unbrace_edge._detection import Detector, Heading, Model, PolicySettings, facing_forward
from unbrace_edge._simulation import ACTIVITIES, MILD, in_manner, sampled_at
from unbrace_train._datasets import DSADS_SENSORS, EVERYDAY, SPORT, Take, category_of, done_as
from unbrace_train._shipped.real_takes import RealTakes, plain_movements

# Each source is seen through as much of a set as it has.
SMALL_SETS = tuple(SENSOR_SETS[name] for name in ("back-2", "chest-1", "pelvis-1"))
LAYOUTS = (*(SENSOR_SETS[name] for name in ("full", "one-side-7", "back-3")), *SMALL_SETS)
_CHECKED = ("stand_to_sit", "sit_to_stand", "bend_down")
_LEGS = np.array([axis.endswith(("thigh", "shank")) for axis in AXES])
_THRESHOLDS = [percent / 100 for percent in range(50, 96)]
_FALSE_CUES_PER_HOUR = {EVERYDAY: 1.0, SPORT: 3.0}
_UNHURRIED = 1.15
_MARGIN_SAMPLES = RATE_HZ // 2
_RANGE, _SLOWING, _HALT_AT, _HALT_SAMPLES = 0.55, 1.7, 0.3, 36

# From a movement's axes and its activity, to the axes of another way of doing it.
Rule = Callable[[Floats, str], Floats]


def events_of(model: Model, pose: Pose, sensors: SensorSet, threshold: float | None = None) -> list[Event]:
    """What `replay` gives, from fresh state."""
    detector = Detector(model, sensors, PolicySettings(threshold=threshold))
    return detector.push(pose) + detector.finish()


def cues_in(events: Sequence[Event]) -> int:
    """How many cues there are."""
    return sum(isinstance(event, Cue) for event in events)


def quiet_threshold(model: Model, real: RealTakes) -> float:
    """Midway between the lowest thresholds that keep these people's everyday and sport cues within their budgets.

    Each take also counts a little slower. There is so little sport that one stroke of rowing could decide it alone.
    """
    return round(float(np.mean([_lowest_quiet(model, real, category) for category in _FALSE_CUES_PER_HOUR])), 2)


def _lowest_quiet(model: Model, real: RealTakes, category: str) -> float:
    cued = [
        (pose, sensors)
        for source, takes in real.items()
        for take in takes
        if category_of(take) == category
        for sensors in _all_and_three(source)
        for pose in (take.pose, _slowed_pose(take.pose, _UNHURRIED))
    ]
    allowed = _FALSE_CUES_PER_HOUR[category] * sum(len(pose) for pose, _ in cued) / RATE_HZ / 3600
    for threshold in _THRESHOLDS:
        # What is quiet at one threshold stays so at a higher one, and need not be run again.
        counts = [cues_in(events_of(model, *case, threshold)) for case in cued]
        if sum(counts) <= allowed:
            break
        cued = [case for case, count in zip(cued, counts, strict=True) if count]
    return threshold


def false_cue_figures(model: Model, real: RealTakes) -> dict[str, float]:
    """Cues and hours for each source and pooled: with every sensor that the source has, with three, and with fewer."""
    figures: dict[str, float] = {}
    for category in (EVERYDAY, SPORT):
        counts: dict[str, list[tuple[int, float]]] = defaultdict(list)
        for source in ("clips", "dsads", "umafall"):
            if not (takes := [take for take in real[source] if category_of(take) == category]):
                continue
            name = f"real_{category}_{source}"
            figures[f"{name}_hours"] = hours = sum(map(len, takes)) / RATE_HZ / 3600
            layouts = dict(zip(("", "_three_sensors"), _all_and_three(source), strict=True))
            layouts |= {
                f"_{small.name}": small for small in SMALL_SETS if source != "dsads" or "chest" in small.segments
            }
            for suffix, sensors in layouts.items():
                figures[f"{name}_cues{suffix}"] = cues = sum(
                    cues_in(events_of(model, one.pose, sensors)) for one in takes
                )
                counts[suffix].append((cues, hours))
        for suffix, each in counts.items():
            figures[f"real_{category}_cues_per_hour{suffix}"] = float(np.divide(*np.sum(each, axis=0)))
    return figures


def guarding_figures(model: Model, real: RealTakes) -> dict[str, float]:
    """The share of sits, rises and bends that get a cue under each rule: at all, and before the movement has ended."""
    rules: dict[str, Rule | None] = {
        "free": None,
        "guarded": markedly_guarded,
        "guarded_without_halt": slow_and_small,
        "mild": mildly_guarded,
    }
    takes = [take for own in real.values() for take in own]
    figures: dict[str, float] = {}
    for name, rule in rules.items():
        if not (movements := list(movements_under(rule, takes))):
            break
        figures["real_movements"] = len(movements)
        for sensors in LAYOUTS:
            early_s = np.array([end_s - _first_cue_s(events_of(model, pose, sensors)) for pose, end_s in movements])
            figures[f"real_{name}_cued_share_{sensors.name}"] = float(np.isfinite(early_s).mean())
            if name == "guarded":
                figures[f"real_guarded_cued_by_end_share_{sensors.name}"] = float(np.mean(early_s >= 0))
    return figures


def movements_under(rule: Rule | None, takes: Sequence[Take]) -> Iterator[tuple[Pose, float]]:
    """Each plain sit, rise and bend, changed by any rule, and the time at which it ends.

    It has half a second on either side, where the take has that.
    """
    for take in takes:
        for start, stop in plain_movements(take):
            if (activity := ACTIVITIES[take.activity[start]]) in _CHECKED:
                pose, movement = take.pose, take.pose[start:stop]
                before, after = pose[max(start - _MARGIN_SAMPLES, 0) : start], pose[stop : stop + _MARGIN_SAMPLES]
                movement = done_as(pose, start, stop, rule(movement.axes, activity)) if rule else movement
                yield Pose.joined([before, movement, after]), (len(before) + len(movement)) / RATE_HZ


def slow_and_small(axes: Floats, activity: str) -> Floats:
    """Slower, and drawn toward the shortest way from the first pose to the last. Training does not use this code."""
    heading_rad = Heading().follow(axes)
    own = facing_forward(axes, heading_rad)
    shortest = unit(np.linspace(own[0], own[-1], len(own)))
    shares = np.where(_LEGS & (activity != "bend_down"), 1, _RANGE)[:, None]
    smaller = facing_forward(shortest + (own - shortest) * shares, -heading_rad)
    return _slowed(smaller, _SLOWING)


def markedly_guarded(axes: Floats, activity: str) -> Floats:
    """The same, with a halt."""
    axes = slow_and_small(axes, activity)
    return np.insert(axes, [at := round(len(axes) * _HALT_AT)] * _HALT_SAMPLES, axes[at], axis=0)


def mildly_guarded(axes: Floats, _activity: str) -> Floats:
    """As much slower and smaller as was measured in low back pain."""
    return in_manner(axes, MILD, np.random.default_rng(0))


def _all_and_three(source: str) -> tuple[SensorSet, SensorSet]:
    """DSADS has no pelvis for `back-3`, so its three are the chest and both thighs."""
    three = replace(DSADS_SENSORS, segments=("chest", "left_thigh", "right_thigh"))
    return SENSOR_SETS["full"], three if source == "dsads" else SENSOR_SETS["back-3"]


def _slowed(axes: Floats, slowing: float) -> Floats:
    return unit(sampled_at(axes, np.arange(0, len(axes) - 1, 1 / slowing)))


def _slowed_pose(pose: Pose, slowing: float) -> Pose:
    axes = _slowed(pose.axes, slowing).astype(np.float32)
    vertical_ms2 = sampled_at(pose.vertical_ms2, np.arange(len(axes)) / slowing) / np.float32(slowing**2)
    return Pose(axes, Pose.missing(len(axes)).emg, vertical_ms2)


def _first_cue_s(events: Sequence[Event]) -> float:
    return next((event.t_s for event in events if isinstance(event, Cue)), np.inf)
