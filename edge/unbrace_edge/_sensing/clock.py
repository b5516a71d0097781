"""A sensor's clock, and how it maps to the hub's.

A sample can arrive late but never early. So the hub's time is a line under the arrivals: its slope is the median over
the last minute, and it touches the promptest sample of the last few seconds.
"""

import math
from collections import deque
from collections.abc import Sequence

from unbrace_bridge._samples import StreamLayout

_WINDOW_S = 1.0
_SLOPE_WINDOWS = 61
# A counter that wraps sooner than this can hide a reboot or a loss; a shorter one still cannot show disorder.
_TRUSTED_SPAN_S = 60.0
_ORDERED_SPAN_S = 1.0
_RESTART_SILENCE_S = 0.5
_DISORDER_S = 1.0
_LATEST_S = 1.0
_EARLIEST_S = 0.1
_RATE_TOLERANCE = 0.02
_SCALES = (0.02, 50.0)


class Clock:
    """Dates samples on a time line of the sensor's own that only moves forward, across wraps and reboots.

    The hub's time is `origin_s + scale * sensor time`. `restarts` counts the breaks after which the sensor may have
    forgotten its north.
    """

    def __init__(self, layout: StreamLayout) -> None:
        self.origin_s = 0.0
        self.scale = 1.0
        self.time_s = 0.0
        self.last_arrival_s = -math.inf
        self.restarts = 0
        self._period_s = 1 / layout.rate_hz if layout.rate_hz else None
        self._tick_s = layout.tick_s or 0.0
        self._modulus = layout.tick_modulus or 2**64
        span_s = self._tick_s * self._modulus
        self._keeps_time = span_s >= _TRUSTED_SPAN_S
        self._disorder_s = min(_DISORDER_S, span_s / 4)
        self._usual_step = self._modulus
        if span_s >= _ORDERED_SPAN_S:
            self._usual_step = math.ceil(3.5 * (self._period_s or 0.03) / self._tick_s)
        self._tick = 0
        self._stray_tick: int | None = None
        # Two slopes of 1 outvote a first one that a backlog has bent.
        self._slopes = deque([1.0, 1.0], maxlen=_SLOPE_WINDOWS)
        self._promptest: deque[tuple[float, float]] = deque(maxlen=4)
        self._window_end_s = 0.0
        self._window_origin_s = math.inf
        self._window_promptest = (0.0, 0.0)

    def date(self, ticks: list[int] | None, arrivals_s: list[float]) -> tuple[list[float], list[int]]:
        """Give the sensor's times of the samples worth keeping, and the positions of repeated or stray ones."""
        started = self.last_arrival_s > -math.inf
        if not started or (not self._keeps_time and arrivals_s[0] - self.last_arrival_s > _RESTART_SILENCE_S):
            self._restart(ticks[0] if ticks else 0, arrivals_s[0])
        dropped: list[int] = []
        if ticks is not None and self._tick_s:
            times_s = self._follow_ticks(ticks, arrivals_s, dropped)
            if dropped:
                arrivals_s = _without(arrivals_s, dropped)
        elif self._period_s:
            times_s = self._spread(len(arrivals_s), self._period_s)
        else:
            # A free-running sender has only its arrivals, and a burst is spread over the time since the last one.
            elapsed_s = arrivals_s[-1] - self.origin_s - self.time_s
            self.last_arrival_s = arrivals_s[-1]
            return self._spread(len(arrivals_s), max(elapsed_s / len(arrivals_s), 1e-6)), dropped
        if times_s:
            self._fit(times_s, arrivals_s)
        return times_s, dropped

    def _spread(self, count: int, period_s: float) -> list[float]:
        start_s = self.time_s
        self.time_s += count * period_s
        return [start_s + index * period_s for index in range(1, count + 1)]

    def _follow_ticks(self, ticks: list[int], arrivals_s: list[float], dropped: list[int]) -> list[float]:
        times_s: list[float] = []
        last, time_s = self._tick, self.time_s
        modulus, usual_step, tick_s = self._modulus, self._usual_step, self._tick_s
        for tick in ticks:
            step = (tick - last) % modulus
            if not 0 < step <= usual_step:
                position = len(times_s) + len(dropped)
                self._tick, self.time_s = last, time_s
                if not self._admit(tick, step, arrivals_s[position]):
                    dropped.append(position)
                    continue
                step, time_s = (tick - self._tick) % modulus, self.time_s
            last = tick
            time_s += step * tick_s
            times_s.append(time_s)
        self._tick, self.time_s = last, time_s
        return times_s

    def _admit(self, tick: int, step: int, arrival_s: float) -> bool:
        """Judge a tick that does not follow the last: it shows a loss, a repeat, damage or a reboot."""
        step_s = step * self._tick_s
        lateness_s = arrival_s - self.origin_s - self.scale * (self.time_s + step_s)
        drift_s = _RATE_TOLERANCE * min(step_s, max(arrival_s - self.last_arrival_s, 0))
        earliest_s = _EARLIEST_S if self._promptest else _LATEST_S
        if step and -earliest_s - drift_s <= lateness_s <= _LATEST_S + drift_s:
            self._stray_tick = None
            return True
        if (-step % self._modulus) * self._tick_s <= self._disorder_s:
            return False
        # One stray tick is damage. Two in step are a new clock.
        stray, self._stray_tick = self._stray_tick, tick
        if stray is None or not 0 < (tick - stray) % self._modulus <= self._usual_step:
            return False
        self._restart(tick, arrival_s)
        return True

    def _restart(self, tick: int, arrival_s: float) -> None:
        if self.last_arrival_s > -math.inf:
            self.restarts += 1
            # Far enough on that nothing is interpolated across the break.
            self.time_s += max(arrival_s - self.last_arrival_s, _LATEST_S) / self.scale
        self.origin_s = arrival_s - self.scale * (self.time_s + (self._tick_s or self._period_s or 0.01))
        self.last_arrival_s = arrival_s
        self._tick, self._stray_tick = tick - 1, None
        self._promptest.clear()
        self._window_end_s, self._window_origin_s = arrival_s + _WINDOW_S, math.inf

    def _fit(self, times_s: list[float], arrivals_s: list[float]) -> None:
        scale = self.scale
        origins_s = [arrival_s - scale * time_s for time_s, arrival_s in zip(times_s, arrivals_s, strict=True)]
        origin_s = min(origins_s)
        if origin_s < self._window_origin_s:
            index = origins_s.index(origin_s)
            self._window_origin_s, self._window_promptest = origin_s, (times_s[index], arrivals_s[index])
            self.origin_s = min(self.origin_s, origin_s)
        self.last_arrival_s = arrivals_s[-1]
        if self.last_arrival_s >= self._window_end_s:
            self._close_window()

    def _close_window(self) -> None:
        time_s, arrival_s = self._window_promptest
        if self._promptest:
            earlier_time_s, earlier_arrival_s = self._promptest[0]
            if time_s > earlier_time_s:
                self._slopes.append((arrival_s - earlier_arrival_s) / (time_s - earlier_time_s))
            self.scale = min(max(sorted(self._slopes)[len(self._slopes) // 2], _SCALES[0]), _SCALES[1])
        self._promptest.append(self._window_promptest)
        # Where a loss cannot be seen it looks like lateness, and has to be forgotten sooner.
        recent = self._promptest if self._keeps_time else list(self._promptest)[-2:]
        self.origin_s = min(arrival_s - self.scale * time_s for time_s, arrival_s in recent)
        self._window_end_s, self._window_origin_s = self.last_arrival_s + _WINDOW_S, math.inf


def _without(values: Sequence[float], positions: list[int]) -> list[float]:
    left_out = set(positions)
    return [value for position, value in enumerate(values) if position not in left_out]
