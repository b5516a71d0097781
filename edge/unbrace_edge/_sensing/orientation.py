"""An IMU's samples to a track of quaternions, less those that cannot be true."""

import math
from operator import itemgetter

import numpy as np

from unbrace_bridge._samples import ACCELERATION, GYRO, QUATERNION
from unbrace_edge._body.skeleton import RATE_HZ, Floats
from unbrace_edge._sensing.fusion import Fusion
from unbrace_edge._sensing.sensor import Fault, Sensor
from unbrace_edge._sensing.track import MISSING, Track

_FROZEN_S = 0.4
# Values printed with three decimals or fewer can stand still on someone who does.
_COARSE_FROZEN_S = 10.0
# Just inside the widest common ranges, 16 g and 2000 degrees a second.
_MAX_ACCELERATION_MS2 = 155.0
_MAX_GYRO_RADS = 34.5


class Orientation:
    """Fills `track`. `last_fault` says why a sample was last left out, and when."""

    def __init__(self, sensor: Sensor, bridge_s: float) -> None:
        self.track = Track()
        self.last_fault: tuple[Fault, float] = ("invalid", -math.inf)
        names = ACCELERATION + GYRO if sensor.needs_fusion else QUATERNION
        self._measured = itemgetter(*map(sensor.layout.channels.index, names))
        self._fusion = Fusion(sensor.layout.rate_hz or RATE_HZ, bridge_s) if sensor.needs_fusion else None
        self._last_row: list[float] = []
        self._changed_s = 0.0
        self._last_quaternion = (1.0, 0.0, 0.0, 0.0)

    @property
    def restarts(self) -> int:
        """How often a gap has cost the orientation filter its north."""
        return self._fusion.restarts if self._fusion else 0

    def push(self, times_s: list[float], values: Floats, scale: float) -> None:
        """Take samples, with their times on a clock whose second lasts `scale` true ones."""
        rows = values.tolist()
        if rows[-1] != self._last_row or rows[0] != self._last_row:
            self._last_row, self._changed_s = rows[-1], times_s[-1]
        elif self._is_frozen((times_s[-1] - self._changed_s) * scale):
            self.last_fault = ("frozen", times_s[-1])
            self.track.times_s.append(times_s[0])
            self.track.rows.append(MISSING)
            return
        measured = list(map(self._measured, rows))
        if self._fusion:
            kept = [index for index, motion in enumerate(measured) if self._is_in_range(motion, times_s[index])]
            times_s = [times_s[index] for index in kept]
            measured = self._fusion.update(times_s, np.array(measured)[kept], scale)
        self._append(times_s, measured)

    def _is_frozen(self, unchanged_s: float) -> bool:
        if unchanged_s < _FROZEN_S:
            return False
        thousandths = np.array(self._measured(self._last_row)) * 1000
        if not np.isfinite(thousandths).all():
            return False
        return unchanged_s >= _COARSE_FROZEN_S or bool(np.abs(thousandths - thousandths.round()).max() > 1e-3)

    def _is_in_range(self, motion: tuple[float, ...], time_s: float) -> bool:
        if not math.isfinite(sum(motion)) or math.hypot(*motion[:3]) < 1e-3:
            self.last_fault = ("invalid", time_s)
        elif max(map(abs, motion[:3])) > _MAX_ACCELERATION_MS2 or max(map(abs, motion[3:])) > _MAX_GYRO_RADS:
            self.last_fault = ("saturated", time_s)
        else:
            return True
        return False

    def _append(self, times_s: list[float], quaternions: list[list[float]]) -> None:
        add_time, add_row = self.track.times_s.append, self.track.rows.append
        last = self._last_quaternion
        for time_s, (w, x, y, z) in zip(times_s, quaternions, strict=True):
            if 0.8 < w * w + x * x + y * y + z * z < 1.2:
                # A quaternion and its negative are one rotation; only neighbors of one sign can be interpolated.
                same_sign = w * last[0] + x * last[1] + y * last[2] + z * last[3] >= 0
                last = (w, x, y, z) if same_sign else (-w, -x, -y, -z)
                add_time(time_s)
                add_row(last)
            else:
                self.last_fault = ("invalid", time_s)
        self._last_quaternion = last
