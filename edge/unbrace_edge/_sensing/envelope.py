"""sEMG samples to a track of envelopes, with a flat, clipped or empty channel masked."""

import math

import numpy as np

from unbrace_edge._body.skeleton import EMG_SITES, Floats
from unbrace_edge._sensing.filters import Filter, butterworth, notch
from unbrace_edge._sensing.sensor import Fault, Sensor
from unbrace_edge._sensing.track import Track

_BAND_HZ = (20.0, 450.0)
# Wide enough for a sensor whose clock is 1% off.
_NOTCH_WIDTH_HZ = 5.0
_SMOOTHING_HZ = 5.0
_TRACK_RATE_HZ = 100
_LARGEST = 1e12
_SETTLE_S = 0.5
_FEWEST_TO_JUDGE = 20
_FLAT_S = 0.4
# A resting muscle's envelope can sit on one converter step.
_FLAT_ENVELOPE_S = 10.0
# Clipping pins most samples to the extremes. So does a quiet signal of two or three steps, but over a small span.
_CLIPPED_SPAN = 8.0


class EnvelopeFilter:
    """Band-pass, mains notch, rectifier and low-pass. Stages that the rate cannot carry are lowered or left out."""

    def __init__(self, rate_hz: float, mains_hz: float, channels: int) -> None:
        self.rate_hz = rate_hz
        sections = butterworth(4, min(_BAND_HZ[0], rate_hz / 5), rate_hz, high_pass=True)
        if _BAND_HZ[1] < 0.48 * rate_hz:
            sections += butterworth(2, _BAND_HZ[1], rate_hz)
        if mains_hz < 0.45 * rate_hz:
            sections.append(notch(mains_hz, _NOTCH_WIDTH_HZ, rate_hz))
        self._band = Filter(sections, channels)
        self._smooth = Filter(butterworth(2, min(_SMOOTHING_HZ, rate_hz / 10), rate_hz), channels)
        self._baseline: Floats | None = None

    def push(self, raw: Floats) -> Floats:
        """The envelope of the next (samples, channels)."""
        if self._baseline is None:
            # Without its offset, the signal does not start with a step.
            self._baseline = raw[0].astype(np.float64)
        return self._smooth.push(np.abs(self._band.push(raw - self._baseline)))


class Envelope:
    """Fills `track`, with a column for each of `EMG_SITES`. `last_fault`: why one was last masked, and when."""

    def __init__(self, sensor: Sensor, mains_hz: float) -> None:
        self.track = Track()
        self.last_fault: tuple[Fault, float] = ("invalid", -math.inf)
        self.sites = [EMG_SITES.index(site) for site in sensor.emg_sites]
        self._columns = np.array([sensor.layout.channels.index(f"emg_{site}") for site in sensor.emg_sites])
        self._is_raw = not sensor.layout.emg_is_envelope
        self._mains_hz = mains_hz
        self._filter: EnvelopeFilter | None = None
        self._levels = [0.0] * len(self.sites)
        self._changed_s = [math.inf] * len(self.sites)
        self._least_spans = [math.inf] * len(self.sites)
        self._masked_until_s = [-math.inf] * len(self.sites)

    def push(self, times_s: list[float], values: Floats, rate_hz: float) -> None:
        """Take samples. The filters are made anew whenever `rate_hz` has moved by a tenth."""
        samples = values.take(self._columns, axis=1)
        self._screen(samples, times_s[-1])
        if self._is_raw:
            if self._filter is None or not 0.9 < rate_hz / self._filter.rate_hz < 1.1:
                self._filter = EnvelopeFilter(rate_hz, self._mains_hz, len(self.sites))
            samples = self._filter.push(samples)
        stride = max(int(rate_hz / _TRACK_RATE_HZ), 1)
        kept = slice((len(times_s) - 1) % stride, None, stride)
        rows = np.maximum(samples[kept], 0)
        if len(self.sites) < len(EMG_SITES):
            measured, rows = rows, np.full((len(rows), len(EMG_SITES)), np.nan)
            rows[:, self.sites] = measured
        for site, until_s in zip(self.sites, self._masked_until_s, strict=True):
            if times_s[0] < until_s:
                rows[:, site] = np.nan
        self.track.times_s += times_s[kept]
        self.track.rows += rows.tolist()

    def _screen(self, samples: Floats, now_s: float) -> None:
        """Mask bad channels until the filters have settled, and fill in the odd missing value."""
        count = len(samples)
        ordered = samples.T.copy()
        ordered.sort()
        quartiles = ordered.take((0, count // 4, count - 1 - count // 4, count - 1), axis=1).tolist()
        for channel, (lowest, low, high, highest) in enumerate(quartiles):
            if lowest > -_LARGEST and highest < _LARGEST:
                fault = self._judge(channel, lowest, low, high, highest, count, now_s)
            else:
                good = np.abs(samples[:, channel]) < _LARGEST
                samples[~good, channel] = np.median(samples[good, channel]) if good.any() else self._levels[channel]
                fault = "invalid" if good.mean() < 0.75 else None
            if fault:
                self.last_fault, self._masked_until_s[channel] = (fault, now_s), now_s + _SETTLE_S

    def _judge(
        self, channel: int, lowest: float, low: float, high: float, highest: float, count: int, now_s: float
    ) -> Fault | None:
        span = highest - lowest
        if span or lowest != self._levels[channel] or now_s < self._changed_s[channel]:
            self._levels[channel], self._changed_s[channel] = (low + high) / 2, now_s
        if now_s - self._changed_s[channel] >= (_FLAT_S if self._is_raw else _FLAT_ENVELOPE_S):
            return "frozen"
        if not self._is_raw or count < _FEWEST_TO_JUDGE:
            return None
        if not span:
            return "frozen"
        self._least_spans[channel] = min(self._least_spans[channel], span)
        pinned = {low, high} <= {lowest, highest}
        return "saturated" if pinned and span > _CLIPPED_SPAN * self._least_spans[channel] else None
