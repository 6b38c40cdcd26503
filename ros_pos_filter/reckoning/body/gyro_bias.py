"""Learn the gyroscope's bias: across gravity at any time, and along it while the walker stands."""

from __future__ import annotations

import math

import numpy as np

from ros_pos_filter.reckoning.body.signals import BLOCK_S, SPARSE_INTERVAL_S
from ros_pos_filter.reckoning.rotation import (
    Quaternion,
    Vector,
    matrix,
    normalised,
    turn_and_tilt_rad,
)
from ros_pos_filter.values import Floats

SMOOTHING_S = 1.0  # Takes the gait out of the acceleration before it may tilt the attitude.
LEVELLING_S = 3.0

_UPDATE_S = 2.0
_PRIOR_RAD_S = math.radians(1.0)
_CALIBRATED_RAD_S = math.radians(0.05)
_WANDER = np.diag([math.radians(0.002) ** 2] * 3 + [0.0]) * _UPDATE_S  # Of the bias, in rad/s.
_LEVELLING_NOISE_RAD_S = math.radians(0.3)
_SCALE_ERROR = 0.02
_STANDING_M_S2 = 0.4
_SWAY_S = 0.4  # A standing person's sway about where they face, over the gyroscope's activity.
_SHUFFLE_S = 0.15  # The same for how far where they face moves in a second.
_GATE_SIGMAS = 4.0
_SETTLING_S = 2 * (SMOOTHING_S + LEVELLING_S)


class GyroBias:
    """A Kalman filter, updated every two seconds, on the bias and the way a standing walker faces.

    A hand is never still, so the mean rate says little. But it sways about a steady direction,
    and the slope of that direction over some tens of seconds is the bias.
    """

    def __init__(self) -> None:
        self.bias_rad_s: Vector = (0.0, 0.0, 0.0)
        self._state = np.zeros(4)
        self._covariance = np.eye(4) * _PRIOR_RAD_S**2
        self.restart()

    def restart(self) -> None:
        """Keep what was learned, but expect a new attitude."""
        self._attitude: Quaternion | None = None
        self._blocks: list[tuple[float, ...]] = []
        self._updates = 0
        self._lagged_axes = np.zeros((2, 3))
        self._lagged_bias_rad_s = np.zeros(2)
        self._lagged_activity_rad_s = 0.0

    def add(
        self,
        attitude: Quaternion,
        rate_rad_s: Vector,
        square_rate: float,
        shake_m2_s4: float,
        levelled_rad: complex,
        sample_interval_s: float,
    ) -> None:
        """Take a block's means, the variance of its acceleration, and its levelling."""
        levelled = levelled_rad.real / BLOCK_S, levelled_rad.imag / BLOCK_S
        self._blocks.append(
            (*attitude, *rate_rad_s, square_rate, shake_m2_s4, sample_interval_s, *levelled)
        )
        if len(self._blocks) * BLOCK_S >= _UPDATE_S:
            means = [sum(values) / len(values) for values in zip(*self._blocks, strict=True)]
            self._blocks = []
            self._update(means)

    def _update(self, means: list[float]) -> None:
        w, i, j, k, gx, gy, gz, square_rate, shake_m2_s4, interval_s, *levelled_rad_s = means
        attitude = normalised((w, i, j, k))
        axes = matrix(attitude)
        applied_rad_s = axes @ self.bias_rad_s
        x, y, z, _ = self._state.tolist()
        square_rate += x * (x - 2 * gx) + y * (y - 2 * gy) + z * (z - 2 * gz)
        activity_rad_s = math.sqrt(max(0.0, square_rate))
        self._covariance += _WANDER

        standing = shake_m2_s4 < _STANDING_M_S2**2
        if standing or interval_s < SPARSE_INTERVAL_S:
            self._observe_levelling(axes[:2], applied_rad_s[:2], activity_rad_s, levelled_rad_s)
        else:
            self._updates = 0  # The levelling undoes aliased steps, which would pass for a bias.
        if self._attitude and standing:
            turn_rad = turn_and_tilt_rad(self._attitude, attitude)[0] + applied_rad_s[2] * _UPDATE_S
            self._observe_facing(axes[2], turn_rad, activity_rad_s)
        else:
            self._forget_facing(activity_rad_s)
        self._attitude = attitude

        # The bias across gravity is soon known. If it is small the gyroscope is calibrated,
        # and weak evidence of a bias along gravity is more likely a slow turn.
        across = axes[:2] @ self._state[:3]
        plausible = _CALIBRATED_RAD_S**2 + across @ across / 2
        shrinking = np.eye(3) + self._covariance[:3, :3] / plausible
        x, y, z = np.linalg.solve(shrinking, self._state[:3]).tolist()
        self.bias_rad_s = x, y, z

    def _observe_levelling(
        self,
        axes: Floats,
        applied_rad_s: Floats,
        activity_rad_s: float,
        levelled_rad_s: list[float],
    ) -> None:
        # Levelling undoes the bias that was left in, but late, so the model must lag as much.
        self._updates += 1
        gain = max(_UPDATE_S / (SMOOTHING_S + LEVELLING_S), 1 / self._updates)
        self._lagged_axes += gain * (axes - self._lagged_axes)
        self._lagged_bias_rad_s += gain * (applied_rad_s - self._lagged_bias_rad_s)
        self._lagged_activity_rad_s = max(activity_rad_s, (1 - gain) * self._lagged_activity_rad_s)
        if self._updates * _UPDATE_S <= _SETTLING_S:
            return
        variance = _LEVELLING_NOISE_RAD_S**2 + (_SCALE_ERROR * self._lagged_activity_rad_s) ** 2
        variance /= _UPDATE_S
        biases_rad_s = self._lagged_bias_rad_s - levelled_rad_s
        for axis, bias_rad_s in zip(self._lagged_axes.tolist(), biases_rad_s, strict=True):
            self._observe(np.array([*axis, 0.0]), bias_rad_s, variance)

    def _observe_facing(self, up: Floats, turn_rad: float, activity_rad_s: float) -> None:
        # The last state is where the walker faces, less the uncorrected gyroscope's yaw.
        transition = np.eye(4)
        transition[3, :3] = up * _UPDATE_S
        self._state = transition @ self._state - (0.0, 0.0, 0.0, turn_rad)
        self._covariance = transition @ self._covariance @ transition.T
        self._covariance[3, 3] += (_SHUFFLE_S * activity_rad_s) ** 2 * _UPDATE_S
        variance = _sway_variance_rad2(activity_rad_s)
        if self._state[3] ** 2 > _GATE_SIGMAS**2 * (self._covariance[3, 3] + variance):
            self._forget_facing(activity_rad_s)
        else:
            self._observe(np.array([0.0, 0.0, 0.0, 1.0]), 0.0, variance)

    def _forget_facing(self, activity_rad_s: float) -> None:
        self._state[3] = self._covariance[3, :] = self._covariance[:, 3] = 0.0
        self._covariance[3, 3] = _sway_variance_rad2(activity_rad_s)

    def _observe(self, row: Floats, value: float, variance: float) -> None:
        cross = self._covariance @ row
        innovation = value - row @ self._state
        # An outlier counts as noisy, so a jolt or a saturated gyroscope teaches little.
        total = max(row @ cross + variance, (innovation / _GATE_SIGMAS) ** 2)
        self._state += cross * (innovation / total)
        self._covariance -= cross[:, None] * cross / total


def _sway_variance_rad2(activity_rad_s: float) -> float:
    return (_SWAY_S * activity_rad_s) ** 2 + 1e-10
