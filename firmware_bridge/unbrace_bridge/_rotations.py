"""The few conversions that sensors' own ways of giving orientation need. Quaternions are rows of w, x, y, z."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

GRAVITY_MS2 = 9.80665
RADIANS_PER_DEGREE = math.pi / 180

Array = NDArray[Any]

# Each part of the quaternion is a sum of two products of the half angles' cosines (0 to 2) and sines (3 to 5).
_FACTORS = np.array([[[0, 3, 0, 0], [3, 0, 3, 3]], [[1, 1, 4, 1], [4, 4, 1, 4]], [[2, 2, 2, 5], [5, 5, 5, 2]]])
_SIGNS = np.array([1, -1, 1, -1])


def from_euler(roll_pitch_yaw_deg: Array) -> Array:
    """Quaternions of rotations applied yaw first, then pitch, then roll."""
    half = roll_pitch_yaw_deg * (RADIANS_PER_DEGREE / 2)
    factors = np.concatenate([np.cos(half), np.sin(half)], axis=1)[:, _FACTORS]
    products = factors[:, 0] * factors[:, 1] * factors[:, 2]
    return np.asarray(products[:, 0] + _SIGNS * products[:, 1])


def to_euler(quaternions: Array) -> Array:
    """Roll, pitch and yaw in degrees. This form stays exact with the X axis vertical, where the usual one does not."""
    w, x, y, z = quaternions.astype(np.float64).T
    half_sum, half_difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    pitch = 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - np.pi / 2
    angles = np.degrees(np.stack([half_sum - half_difference, pitch, half_sum + half_difference], axis=1))
    return np.asarray((angles + 180) % 360 - 180)


def rotated(quaternions: Array, vectors: Array, *, back: bool = False) -> Array:
    """Vectors taken from the sensor's frame to the room's, or `back`."""
    axes = -quaternions[:, 1:] if back else quaternions[:, 1:]
    twice = 2 * np.cross(axes, vectors)
    return np.asarray(vectors + quaternions[:, :1] * twice + np.cross(axes, twice))
