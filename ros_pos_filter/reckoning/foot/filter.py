"""Strapdown navigation of a foot, corrected by a Kalman filter on fifteen errors."""

from __future__ import annotations

import numpy as np

from ros_pos_filter.reckoning.rotation import (
    Quaternion,
    from_rotation_vector,
    matrix,
    mean_rotation,
    normalised,
    product,
    rotated,
)
from ros_pos_filter.values import GRAVITY_M_S2, Floats

# The errors, in level axes but for the biases.
_POSITION = slice(0, 3)
_VELOCITY = slice(3, 6)
_ATTITUDE = slice(6, 9)
_ACCELERATION_BIAS = slice(9, 12)
_RATE_BIAS = slice(12, 15)

# Standard deviations: at the start, and added in each second. An accelerometer may be off by
# nearly 1 m/s², and the velocity's noise is large to cover the shock of each heel strike.
_PRIOR = np.array([0.0] * 3 + [0.1] * 3 + [0.1, 0.1, 0.0] + [0.5] * 3 + [0.003] * 3)
_NOISE = np.diag(np.repeat([0.0, 0.2, 5e-4, 1e-3, 5e-5], 3) ** 2)
_EYE = np.eye(3)


class FootFilter:
    """The nominal state takes every frame; the errors' covariance takes a few at a time."""

    def __init__(self, attitude: Quaternion, position_m: complex, rate_bias_rad_s: Floats) -> None:
        self.attitude = attitude
        self._state = np.zeros(15)  # The nominal values; the attitude's place stays zero.
        self._state[:2] = position_m.real, position_m.imag
        self._state[_RATE_BIAS] = rate_bias_rad_s
        self._covariance = np.diag(_PRIOR**2)

    @property
    def position_m(self) -> complex:
        return complex(self._state[0], self._state[1])

    @property
    def rate_bias_rad_s(self) -> Floats:
        return self._state[_RATE_BIAS]

    def predict(self, frames: Floats, frame_s: float) -> None:
        """Take rows of acceleration and angular velocity."""
        px, py, pz, vx, vy, vz = self._state[:6].tolist()
        attitude, half_s = self.attitude, frame_s / 2
        for ax, ay, az, gx, gy, gz in (frames - self._state[9:]).tolist():
            half = from_rotation_vector(gx * half_s, gy * half_s, gz * half_s)
            middle = product(attitude, half)
            attitude = product(middle, half)
            x, y, z = rotated(middle, ax, ay, az)
            px, py, pz = px + vx * half_s, py + vy * half_s, pz + vz * half_s
            vx, vy, vz = vx + x * frame_s, vy + y * frame_s, vz + (z - GRAVITY_M_S2) * frame_s
            px, py, pz = px + vx * half_s, py + vy * half_s, pz + vz * half_s

        duration_s = len(frames) * frame_s
        x, y, z = np.subtract((vx, vy, vz + GRAVITY_M_S2 * duration_s), self._state[_VELOCITY])
        axes = matrix(mean_rotation(np.array([self.attitude, attitude])))
        self._state[:6] = px, py, pz, vx, vy, vz
        self.attitude = normalised(attitude)

        transition = np.eye(15)
        transition[_POSITION, _VELOCITY] = _EYE * duration_s
        transition[_VELOCITY, _ATTITUDE] = (0.0, z, -y), (-z, 0.0, x), (y, -x, 0.0)
        transition[_VELOCITY, _ACCELERATION_BIAS] = -axes * duration_s
        transition[_ATTITUDE, _RATE_BIAS] = -axes * duration_s
        self._covariance = transition @ self._covariance @ transition.T + _NOISE * duration_s

    def observe_stance(self, sigma_m_s: float) -> None:
        """The zero-velocity update."""
        self._observe(_VELOCITY, -self._state[_VELOCITY], sigma_m_s)

    def observe_rest(self, rate_rad_s: Floats, sigma_rad_s: float) -> None:
        """The zero-rate update: at rest, what the gyroscope reads is its bias."""
        self._observe(_RATE_BIAS, rate_rad_s - self._state[_RATE_BIAS], sigma_rad_s)

    def _observe(self, states: slice, innovation: Floats, sigma: float) -> None:
        cross = self._covariance[states]
        gain = np.linalg.solve(cross[:, states] + _EYE * sigma**2, cross).T
        errors = gain @ innovation
        covariance = self._covariance - gain @ cross
        self._covariance = (covariance + covariance.T) / 2
        self.attitude = product(from_rotation_vector(*errors[_ATTITUDE].tolist()), self.attitude)
        errors[_ATTITUDE] = 0.0
        self._state += errors
