"""Unit quaternions (w, x, y, z), over any leading dimensions."""

import numpy as np

from unbrace_edge._body.rotations import unit
from unbrace_edge._body.skeleton import Floats


def _product_table() -> Floats:
    table = np.zeros((4, 4, 4))
    for axis in range(4):
        table[axis, axis, 0] = -1
        table[0, axis, axis] = table[axis, 0, axis] = 1
    for first, second, third in ((1, 2, 3), (2, 3, 1), (3, 1, 2)):
        table[first, second, third], table[second, first, third] = 1, -1
    return table


_PRODUCT = _product_table()
_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])
# A rotation matrix is linear in the 16 products of its quaternion's parts. Shape (16, 3, 3).
MATRIX_TERMS = np.einsum("ajm,mbi,b->abij", _PRODUCT, _PRODUCT, _CONJUGATE)[:, :, 1:, 1:].reshape(16, 3, 3)


def products(first: Floats, second: Floats) -> Floats:
    """Each part of `first` times each part of `second`: shape (..., 16)."""
    pairs = first[..., :, None] * second[..., None, :]
    return pairs.reshape(*pairs.shape[:-2], 16)


def multiply(first: Floats, second: Floats) -> Floats:
    """The rotation `second`, followed by `first`."""
    return products(first, second) @ _PRODUCT.reshape(16, 4)


def inverse(quaternions: Floats) -> Floats:
    """The opposite rotations."""
    return np.asarray(quaternions * _CONJUGATE)


def normalized(quaternions: Floats) -> Floats:
    """Scaled to length 1."""
    return np.asarray(quaternions / np.sqrt(np.einsum("...i,...i->...", quaternions, quaternions))[..., None])


def turn_about(axis: int, angle_rad: Floats | float) -> Floats:
    """Right-handed rotations about X, Y or Z (0, 1 or 2)."""
    quaternions = np.zeros((*np.shape(angle_rad), 4))
    quaternions[..., 0], quaternions[..., axis + 1] = np.cos(angle_rad / 2), np.sin(angle_rad / 2)
    return quaternions


def turn_between(start: Floats, end: Floats) -> Floats:
    """The shortest rotations that take unit vectors `start` to `end`."""
    # The nudge picks one of the many half turns between opposite vectors.
    halfway = unit(start + end + np.cross(start, (2e-6, 1e-6, 3e-6)))
    return np.concatenate([np.sum(start * halfway, axis=-1, keepdims=True), np.cross(start, halfway)], axis=-1)


def to_matrices(quaternions: Floats) -> Floats:
    """Rotation matrices (..., 3, 3)."""
    matrices: Floats = products(quaternions, quaternions) @ MATRIX_TERMS.reshape(16, 9)
    return matrices.reshape(*quaternions.shape[:-1], 3, 3)
