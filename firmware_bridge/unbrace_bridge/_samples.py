"""What every sensor driver hands to the hub."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

QUATERNION = ("quat_w", "quat_x", "quat_y", "quat_z")
ACCELERATION = ("acc_x_ms2", "acc_y_ms2", "acc_z_ms2")
GYRO = ("gyro_x_rads", "gyro_y_rads", "gyro_z_rads")


@dataclass(frozen=True, slots=True)
class StreamLayout:
    """What one sensor sends.

    Attributes:
        channels: The name of each column. `QUATERNION` turns the sensor's frame into one with Z up and any north.
            `ACCELERATION` (with gravity) and `GYRO` are in the sensor's frame. `emg_<site>` is sEMG in any unit.
        rate_hz: The nominal rate, or None for a free-running sender.
        tick_s: The nominal length of one tick of the sensor's clock or counter, or None where it sends neither.
        tick_modulus: The count at which the ticks wrap, or None where they never do.
        emg_is_envelope: Whether the sEMG columns are already rectified and smoothed.
    """

    channels: tuple[str, ...]
    rate_hz: float | None
    tick_s: float | None = None
    tick_modulus: int | None = None
    emg_is_envelope: bool = False


@dataclass(frozen=True, slots=True)
class Samples:
    """Consecutive samples of one sensor.

    Attributes:
        values: Shape (samples, channels). NaN is a missing value.
        ticks: Shape (samples,): the sensor's clock or counter as sent, or None where it sends neither.
        arrival_s: Shape (samples,): when the last byte of each sample arrived, on the hub's monotonic clock.
    """

    values: NDArray[np.float32]
    ticks: NDArray[np.int64] | None
    arrival_s: NDArray[np.float64]
