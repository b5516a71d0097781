"""Vectors and rotation matrices, over any leading dimensions."""

import numpy as np

from unbrace_edge._body.skeleton import Floats

_SHORTEST = 1e-7


def unit(vectors: Floats) -> Floats:
    """Scale (..., 3) to length 1. A vector too short to have a direction becomes NaN."""
    length = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where((length > _SHORTEST) & (length < np.inf), length, np.nan)


def about_axis(axis: int, angle_rad: Floats | float) -> Floats:
    """Right-handed rotations (..., 3, 3) about X, Y or Z (0, 1 or 2)."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*np.shape(angle_rad), 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., first, first] = matrices[..., second, second] = cos
    matrices[..., second, first] = sin
    matrices[..., first, second] = -sin
    return matrices


def from_rotation_vector(vectors_rad: Floats) -> Floats:
    """Rotations (..., 3, 3) about each vector (..., 3), by its length."""
    angle_rad = np.linalg.norm(vectors_rad, axis=-1)[..., None, None]
    cross = np.cross(np.eye(3), vectors_rad[..., None, :]) / np.maximum(angle_rad, _SHORTEST)
    matrices: Floats = np.eye(3) + np.sin(angle_rad) * cross + (1 - np.cos(angle_rad)) * (cross @ cross)
    return matrices


def rotate(matrices: Floats, vectors: Floats) -> Floats:
    """Apply rotations (..., 3, 3) to vectors (..., 3)."""
    rotated: Floats = np.einsum("...ij,...j->...i", matrices, vectors)
    return rotated
