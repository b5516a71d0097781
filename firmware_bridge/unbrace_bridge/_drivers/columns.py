"""Columns that the user names, for boards that send whatever their sketch says."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

from unbrace_bridge._parser import plausible
from unbrace_bridge._rotations import GRAVITY_MS2, RADIANS_PER_DEGREE, Array, from_euler, to_euler
from unbrace_bridge._samples import ACCELERATION, GYRO, QUATERNION

SKIPPED = "-"
EULER = ("roll_deg", "pitch_deg", "yaw_deg")
TICK_LENGTHS_S = {"time_ms": 1e-3, "time_us": 1e-6}
TICK_MODULUS = 2**32
MAX_COLUMNS = 32

Names = Annotated[tuple[str, ...], msgspec.Meta(min_length=1, max_length=MAX_COLUMNS)]
Rate = Annotated[float, msgspec.Meta(ge=5, le=4000)]

# A column's name: the channel that it fills, and its factor to that channel's unit.
_UNITS = {
    **{name: (name, 1.0) for name in (*QUATERNION, *EULER, *ACCELERATION, *GYRO)},
    **{name.replace("ms2", "g"): (name, GRAVITY_MS2) for name in ACCELERATION},
    **{name.replace("ms2", "mg"): (name, GRAVITY_MS2 / 1000) for name in ACCELERATION},
    **{name.replace("rads", "dps"): (name, RADIANS_PER_DEGREE) for name in GYRO},
}
KNOWN_COLUMNS = (*_UNITS, *TICK_LENGTHS_S, SKIPPED)


class Columns:
    """Turns rows as they are sent into the hub's channels and units, and back."""

    def __init__(self, names: Sequence[str]) -> None:
        self.count = len(names)
        self.time_index = next((index for index, name in enumerate(names) if name in TICK_LENGTHS_S), None)
        self.tick_s = None if self.time_index is None else TICK_LENGTHS_S[names[self.time_index]]
        sources: dict[str, tuple[int, float]] = {}
        for index, name in enumerate(names):
            if name in _UNITS or name.startswith("emg_"):
                channel, factor = _UNITS.get(name, (name, 1.0))
                if sources.setdefault(channel, (index, factor))[0] != index:
                    raise ValueError(f"columns names {channel} twice; write {SKIPPED!r} for one of them")
            elif name not in KNOWN_COLUMNS:
                raise ValueError(f"unknown column {name!r}; choose from emg_<site>, {', '.join(KNOWN_COLUMNS)}")
        motion = _motion_channels(set(sources))
        muscles = [channel for channel in sources if channel.startswith("emg_")]
        self._has_euler = EULER[0] in sources
        self._indices = [sources[channel][0] for channel in (*motion, *muscles)]
        self._factors = np.array([sources[channel][1] for channel in (*motion, *muscles)])
        self.channels = (*QUATERNION, *motion[3:], *muscles) if self._has_euler else (*motion, *muscles)

    def to_channels(self, rows: Array) -> Array:
        """Shape (samples, columns) to (samples, channels)."""
        values = plausible(rows[:, self._indices]) * self._factors
        return np.concatenate([from_euler(values[:, :3]), values[:, 3:]], axis=1) if self._has_euler else values

    def to_rows(self, values: Array) -> Array:
        """Shape (samples, channels) to (samples, columns), with zero in the columns that fill no channel."""
        if self._has_euler:
            values = np.concatenate([to_euler(values[:, :4]), values[:, 4:]], axis=1)
        rows = np.zeros((len(values), self.count))
        rows[:, self._indices] = values / self._factors
        return rows


def muscle_channels(names: Sequence[str]) -> tuple[str, ...]:
    """The channels of a device that measures only sEMG."""
    for name in names:
        if name != SKIPPED and not name.startswith("emg_"):
            raise ValueError(f"this sensor cannot send {name!r}; name each input emg_<site>, or {SKIPPED!r} if unused")
    return Columns(names).channels


def _motion_channels(named: set[str]) -> list[str]:
    groups = [group for group in (QUATERNION, EULER, ACCELERATION, GYRO) if named.intersection(group)]
    if not named:
        raise ValueError("columns names nothing to measure; name a quaternion, acceleration and gyro, or emg_<site>")
    if missing := [channel for group in groups for channel in group if channel not in named]:
        raise ValueError(f"columns lacks {', '.join(missing)}; name every axis")
    if QUATERNION in groups and EULER in groups:
        raise ValueError(f"columns names both a quaternion and angles; write {SKIPPED!r} for the angles")
    if groups in ([ACCELERATION], [GYRO]):
        raise ValueError("columns gives no orientation; name a quaternion, three angles, or acceleration and gyro")
    return [channel for group in groups for channel in group]
