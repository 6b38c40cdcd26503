"""Quaternions as (w, x, y, z) tuples of plain floats.

transforms3d is too slow for the inner loops; `benchmarks/reckoning/speed.py` measures by how much.
"""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from ros_pos_filter.values import Floats

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


def product(first: Quaternion, second: Quaternion) -> Quaternion:
    """Return the rotation that applies `second`, then `first`."""
    a, b, c, d = first
    w, x, y, z = second
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def inverse(rotation: Quaternion) -> Quaternion:
    w, x, y, z = rotation
    return w, -x, -y, -z


def normalised(rotation: Quaternion) -> Quaternion:
    w, x, y, z = rotation
    norm = math.hypot(w, x, y, z)
    return (w / norm, x / norm, y / norm, z / norm) if norm else IDENTITY


def from_rotation_vector(x: float, y: float, z: float) -> Quaternion:
    angle = math.hypot(x, y, z)
    factor = math.sin(angle / 2) / angle if angle else 0.5
    return math.cos(angle / 2), x * factor, y * factor, z * factor


def rotated(rotation: Quaternion, x: float, y: float, z: float) -> Vector:
    w, i, j, k = rotation
    a, b, c = 2 * (j * z - k * y), 2 * (k * x - i * z), 2 * (i * y - j * x)
    return x + w * a + j * c - k * b, y + w * b + k * a - i * c, z + w * c + i * b - j * a


def products(first: Floats, second: Floats) -> Floats:
    """Return `product` for arrays with a row for each component."""
    return np.array(product(cast(Quaternion, first), cast(Quaternion, second)), dtype=np.float64)


def all_rotated(rotations: Floats, vectors: Floats) -> Floats:
    """Return `rotated` for arrays with a row for each component."""
    return np.array(rotated(cast(Quaternion, rotations), *vectors), dtype=np.float64)


def levelling(x: float, y: float, z: float) -> Quaternion:
    """Return the least rotation that points a vector straight up."""
    across = math.hypot(x, y)
    angle = math.atan2(across, z)
    if not across:
        return from_rotation_vector(angle, 0.0, 0.0)
    return from_rotation_vector(y / across * angle, -x / across * angle, 0.0)


def turn_and_tilt_rad(before: Quaternion, after: Quaternion) -> tuple[float, float]:
    """Split a change of attitude into its turn about the vertical and the tilt that is left."""
    w, x, y, z = product(after, inverse(before))
    turn_rad = math.remainder(2 * math.atan2(z, w), math.tau)
    return turn_rad, 2 * math.atan2(math.hypot(x, y), math.hypot(w, z))


def matrix(rotation: Quaternion) -> Floats:
    w, x, y, z = rotation
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
            [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
            [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
        ]
    )


def mean_rotation(rotations: Floats) -> Quaternion:
    """Average the rows of a continuous series of quaternions."""
    w, x, y, z = rotations.sum(axis=0).tolist()
    return normalised((w, x, y, z))
