"""The state, and Kalman's equations for a stack of Gaussian beliefs about it.

The state's numbers come in pairs, and a pair is read as one complex number: east + i north.
Several beliefs go through each equation at once, since numpy's cost here is by the call.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

POSITION = 0  # Of the antenna.
VELOCITY = 1
HEADING = 2  # Its length is the track's scale. As a point, it can start at 0: no heading at all.
BIAS = 3  # The receiver's ordinary error.
OFFSET = 4  # Its fault: an excursion or a jump.
OFFSET_RATE = 5
TURNING = 6  # The track's heading drift + i the error in its turn scale.
RUNNING = 7  # A person's: how much larger the track's scale is in a run. The other half is idle.
PAIRS = 8
# A vehicle has these instead.
GYRO_AND_DELAY = 7  # The gyroscope's bias + i the fixes' delay.
ANTENNA = 8  # From the base: forward + i left.
FORWARD = 9  # The vehicle's forward axis in the IMU's level plane.
LEAK = 10  # The gravity that tilt lets into that plane.
LEAK_DRIFT = 11
VEHICLE_PAIRS = 12

TINY = 1e-12  # Keeps a covariance invertible, and a divisor from zero.


class Beliefs(NamedTuple):
    mean: Floats  # (beliefs, n)
    covariance: Floats  # (beliefs, n, n)

    @property
    def points(self) -> Points:
        """The means' pairs; writing to them writes to the means."""
        return self.mean.view(complex)

    def spread(self, pair: int) -> Floats:
        """The sum of a pair's two variances."""
        at = 2 * pair
        return self.covariance[:, at, at] + self.covariance[:, at + 1, at + 1]

    def stretch(self, pair: int) -> Points:
        """The mean square of a pair's error, which says along which axis it lies."""
        rows = self.covariance.view(complex)
        return rows[:, 2 * pair, pair] + 1j * rows[:, 2 * pair + 1, pair]

    def axis(self, pair: int) -> Points:
        """A pair's direction squared, fading to 0 as it grows unknown."""
        point = self.points[:, pair]
        return (point**2 + self.stretch(pair)) / (abs(point) ** 2 + self.spread(pair) + TINY)


def as_matrices(even: Points, stretched: Points | float = 0.0) -> Floats:
    """Return the real matrices whose 2 x 2 blocks these complex ones describe.

    For a covariance, a block is an even variance, and half the excess along an axis times that
    axis squared. For a linear map, `even[from, to]` gives the map's transpose.
    """
    count, pairs, _ = even.shape
    rows = np.empty((count, 2 * pairs, pairs), complex)
    rows[:, ::2], rows[:, 1::2] = even + stretched, 1j * (even - stretched)
    return rows.view(float)


def measured(
    beliefs: Beliefs,
    slopes: Mapping[int, Points | complex],
    surprise: Floats,
    variance: Floats | float,
) -> Beliefs:
    """Take one measurement, given its gradient by pair. An infinite variance leaves a belief be."""
    gradient = np.zeros_like(beliefs.points)
    for pair, slope in slopes.items():
        gradient[:, pair] = slope
    row = gradient.view(float)
    cross = (beliefs.covariance @ row[:, :, None])[:, :, 0]
    gain = cross / ((cross * row).sum(axis=1) + variance)[:, None]
    covariance = beliefs.covariance - gain[:, :, None] * cross[:, None, :]
    return Beliefs(beliefs.mean + gain * surprise[:, None], covariance)


def expected_fix_m(beliefs: Beliefs) -> Points:
    points = beliefs.points
    return points[:, POSITION] + points[:, BIAS] + points[:, OFFSET]


def _seeing(size: int) -> Floats:
    matrix = np.zeros((size, 2))
    for pair in (POSITION, BIAS, OFFSET):
        matrix[2 * pair : 2 * pair + 2] = np.eye(2)
    return matrix


_SEES = {2 * pairs: _seeing(2 * pairs) for pairs in (PAIRS, VEHICLE_PAIRS)}


def fix_covariance(beliefs: Beliefs, variance_m2: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return the east, cross and north terms for a fix with this white variance."""
    sees = _SEES[beliefs.mean.shape[1]]
    spread = sees.T @ beliefs.covariance @ sees
    return spread[:, 0, 0] + variance_m2, spread[:, 0, 1], spread[:, 1, 1] + variance_m2


def with_fix(beliefs: Beliefs, fix_m: complex, variance_m2: float, used: Floats) -> Beliefs:
    """Take a fix in the beliefs where `used` is 1."""
    sees = _SEES[beliefs.mean.shape[1]]
    cross = beliefs.covariance @ sees
    spread = sees.T @ cross + variance_m2 * sees[:2]
    gain = cross @ np.linalg.inv(spread) * used[:, None, None]
    surprise_m = (fix_m - expected_fix_m(beliefs)).view(float).reshape(-1, 2, 1)
    covariance = beliefs.covariance - gain @ cross.transpose(0, 2, 1)
    covariance = (covariance + covariance.transpose(0, 2, 1)) / 2
    return Beliefs(beliefs.mean + (gain @ surprise_m)[:, :, 0], covariance)
