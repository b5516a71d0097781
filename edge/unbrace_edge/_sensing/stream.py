"""One sensor: its samples onto the grid, and its health."""

import math
from collections import deque

import numpy as np

from unbrace_edge._body.skeleton import BLOCK_S, EMG_SITES, RATE_HZ
from unbrace_edge._core.events import Notice
from unbrace_edge._sensing.clock import Clock
from unbrace_edge._sensing.envelope import Envelope
from unbrace_edge._sensing.orientation import Orientation
from unbrace_edge._sensing.sensor import MAX_RATE_HZ, Fault, Reading, Sensor

BRIDGE_S = 0.2
_LONGEST_BRIDGE_S = 0.45
_BLOCKS_TO_FAULT = 3
_BLOCKS_TO_RECOVER = 5
_BLOCKS_TO_START = 9
_RECENT_S = 1.0
_FIRST_SAMPLE_S = 10.0
_COUNTED_SECONDS = 5
_RATE_TOLERANCE = 0.02
_RATE_WARNING = 0.2

_ADVICE: dict[Fault, str] = {
    "waiting": "has sent nothing yet; check that it is on and in reach",
    "silent": "has gone silent; check its battery, cable and range",
    "frozen": "repeats one value; check its leads, or switch it off and on",
    "saturated": "is at the limit of its range; check its contact and gain",
    "invalid": "sends impossible values; check its mode and wiring",
    "late": "loses samples or sends them too late; bring it closer, or share the radio among fewer sensors",
}


class Stream:
    """`is_fresh` says whether the last block ended on good samples; `fault` changes only when that has lasted."""

    def __init__(self, sensor: Sensor, mains_hz: float) -> None:
        self.sensor = sensor
        self.clock = Clock(sensor.layout)
        self.fault: Fault | None = "waiting"
        self.is_fresh = False
        self.has_restarted = False
        self.rate_hz = 0.0
        self.loss = 0.0
        self._bridge_s = min(max(BRIDGE_S, 2.5 / (sensor.layout.rate_hz or RATE_HZ)), _LONGEST_BRIDGE_S)
        self._orientation = Orientation(sensor, self._bridge_s) if sensor.segment else None
        self._envelope = Envelope(sensor, mains_hz) if sensor.emg_sites else None
        self._restarts = 0
        self._received = 0
        self._counts: deque[tuple[float, int, float]] = deque(maxlen=_COUNTED_SECONDS + 1)
        self._rate_is_wrong = False
        self._fresh_blocks = 0
        self._stale_blocks = 0
        self._masked_sites: list[int] = []
        self._is_reported = False

    def push(self, reading: Reading) -> None:
        """Take what arrived during a block."""
        times_s, dropped = self.clock.date(reading.ticks, reading.arrival_s)
        if not times_s:
            return
        values = np.delete(reading.values, dropped, axis=0) if dropped else reading.values
        self._received += len(times_s)
        if self._orientation:
            self._orientation.push(times_s, values, self.clock.scale)
        if self._envelope:
            rate_hz = self.sensor.layout.rate_hz or self.rate_hz or len(times_s) / BLOCK_S
            self._envelope.push(times_s, values, min(max(rate_hz, 1), MAX_RATE_HZ))

    def resample(self, start_s: float, quaternions: list[float], envelopes: list[float]) -> None:
        """Add the block that starts at `start_s` to whichever of the lists this sensor feeds."""
        clock = self.clock
        first_s = (start_s + self.sensor.latency_s - clock.origin_s) / clock.scale
        step_s, bridge_s = 1 / (RATE_HZ * clock.scale), self._bridge_s / clock.scale
        restarts = clock.restarts
        self.is_fresh = True
        if self._orientation:
            self._orientation.track.resample(first_s, step_s, bridge_s, quaternions)
            self.is_fresh = not math.isnan(quaternions[-1])
            restarts += self._orientation.restarts
        if self._envelope:
            self._envelope.track.resample(first_s, step_s, bridge_s, envelopes)
            self._masked_sites = [site for site in self._envelope.sites if math.isnan(envelopes[site - len(EMG_SITES)])]
            self.is_fresh = self.is_fresh and not self._masked_sites
        self.has_restarted, self._restarts = restarts != self._restarts, restarts

    def watch(self, end_s: float, notices: list[Notice]) -> None:
        """Report a fault or a recovery, once the block that ends at `end_s` is resampled."""
        if self.is_fresh:
            self._fresh_blocks += 1
            self._stale_blocks = 0
            if self.fault and (self._fresh_blocks >= _BLOCKS_TO_RECOVER or not self._is_reported):
                if self._is_reported:
                    notices.append(self._notice(end_s, "sensor_back", "is back"))
                self.fault, self._is_reported = None, False
            return
        self._fresh_blocks = 0
        self._stale_blocks += bool(self._received)
        # A sensor's first samples are followed by a moment in which its clock is not yet known.
        patience = _BLOCKS_TO_START if self.fault == "waiting" else _BLOCKS_TO_FAULT
        if self._stale_blocks >= patience or (not self._received and end_s >= _FIRST_SAMPLE_S):
            fault = self._diagnose(end_s)
            if not self._is_reported or (fault == "silent" != self.fault):
                self.fault, self._is_reported = fault, True
                sites = ", ".join(EMG_SITES[site] for site in self._masked_sites)
                where = f"({sites}) " if sites and fault in ("frozen", "saturated", "invalid") else ""
                notices.append(self._notice(end_s, "sensor_fault", where + _ADVICE[fault]))

    def _diagnose(self, end_s: float) -> Fault:
        if not self._received:
            return "waiting"
        if end_s + self.sensor.latency_s - self.clock.last_arrival_s > self._bridge_s:
            return "silent"
        recent = self.clock.time_s - _RECENT_S / self.clock.scale
        parts = (part for part in (self._orientation, self._envelope) if part)
        return next((part.last_fault[0] for part in parts if part.last_fault[1] >= recent), "late")

    def count(self, end_s: float, notices: list[Notice]) -> None:
        """Measure the rate and the loss. Call it once a second."""
        layout = self.sensor.layout
        if not self._received:
            return
        self._counts.append((end_s, self._received, self.clock.time_s))
        elapsed_s, received, ticked_s = (
            now - then for now, then in zip(self._counts[-1], self._counts[0], strict=True)
        )
        if not elapsed_s:
            return
        self.rate_hz = received / elapsed_s
        if layout.rate_hz is None:
            self.loss = float(not received)
            return
        # Ticks count the missing samples, but stand still in a silence; the nominal rate is only roughly true.
        expected = layout.rate_hz * max(ticked_s if layout.tick_s else 0, elapsed_s * (1 - _RATE_TOLERANCE) - BLOCK_S)
        self.loss = max(1 - received / expected, 0.0)
        if len(self._counts) == self._counts.maxlen:
            deviation = abs(self.rate_hz / layout.rate_hz - 1)
            if deviation > _RATE_WARNING and not self._rate_is_wrong and self._fresh_blocks * BLOCK_S >= elapsed_s:
                self._rate_is_wrong = True
                advice = f"delivers {self.rate_hz:.0f} Hz, not {layout.rate_hz:g}; check its rate setting and its range"
                notices.append(self._notice(end_s, "sensor_rate", advice))
            elif deviation < _RATE_WARNING / 4:
                self._rate_is_wrong = False

    def _notice(self, end_s: float, kind: str, predicate: str) -> Notice:
        return Notice(end_s, kind, f"{self.sensor.name} {predicate}", self.sensor.name)
