"""The extended Kalman filter that lays the local track on the globe.

    position += scale * heading * step        fix = position + bias + noise

The heading offset is kept as a point on the unit circle, not as an angle. The motion is then
linear in it, so the filter can start with no heading at all: the circle's centre. circle.py
brings it back to the circle.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.values import Floats

POSITION, HEADING, SCALE, DRIFT, BIAS = slice(0, 2), slice(2, 4), 4, 5, slice(6, 8)

_BIAS_SHARE = 0.7  # Of the claimed deviation.
_STANDING_NOISE_M = 0.01  # In one second.
_DRIFT_NOISE_RAD_S = 1e-4  # In one second.
_WALKING_SPEED_M_S = 1.0
_KNOWN_HEADING_RAD = 0.6
_TINY = 1e-10  # Keeps the covariance invertible.

_IDENTITY = np.eye(8)
_SEES = np.array([[1.0, 0, 0, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0, 0, 1]])


class State(NamedTuple):
    mean: Floats  # (8,)
    covariance: Floats  # (8, 8)

    @property
    def position_m(self) -> complex:
        return complex(self.mean[0], self.mean[1])

    @property
    def heading(self) -> complex:
        """Shorter than 1 while the heading offset is uncertain."""
        return complex(self.mean[2], self.mean[3])

    @property
    def scale(self) -> float:
        return float(self.mean[SCALE])

    @property
    def heading_spread(self) -> float:
        return float(self.covariance[2, 2] + self.covariance[3, 3])

    @property
    def heading_known(self) -> bool:
        return self.heading_spread < (_KNOWN_HEADING_RAD * abs(self.heading)) ** 2


def started(reading: Reading, scale: float, settings: FusedSettings) -> State:
    """Return the state that knows one fix and no heading."""
    assert reading.fix is not None
    position_m = reading.fix.position_m
    bias_m2 = (_BIAS_SHARE * reading.sigma_m) ** 2
    position_m2 = bias_m2 + reading.white_variance_m2
    spreads = [settings.scale_sigma**2, settings.gyro_bias_rad_s**2]
    covariance = np.diag([position_m2, position_m2, 0.5, 0.5, *spreads, bias_m2, bias_m2])
    covariance[POSITION, BIAS] = covariance[BIAS, POSITION] = -bias_m2 * np.eye(2)
    mean = np.array([position_m.real, position_m.imag, 0.0, 0.0, scale, 0.0, 0.0, 0.0])
    return State(mean, covariance + _TINY * _IDENTITY)


def predicted(
    state: State, reading: Reading, earlier_sigma_m: float, settings: FusedSettings
) -> tuple[State, Floats]:
    """Return the state moved by the reading's step, and the motion's Jacobian."""
    east_m, north_m, cosine, sine, scale, drift_rad_s, bias_east_m, bias_north_m = (
        state.mean.tolist()
    )
    heading, step_m, elapsed_s = complex(cosine, sine), reading.step_m or 0j, reading.elapsed_s
    distance_m = abs(step_m)
    laid_m, stretched_m = heading * step_m, scale * step_m

    # A gyroscope's bias is learned and removed at rest, so only time on the move counts.
    moving_s = min(elapsed_s, distance_m / _WALKING_SPEED_M_S)
    turn_rad2 = settings.heading_noise_rad**2 * distance_m + reading.turn_variance_rad2
    turn_rad2 += settings.turn_noise_rad**2 * abs(reading.turn_rad)
    # A random turn pulls the mean inside the circle; a wild one leaves no heading at all.
    kept = math.exp(-turn_rad2)
    turn = cmath.rect(math.sqrt(kept), drift_rad_s * moving_s)
    turned = turn * heading
    memory, renewed_m2 = _bias_change(earlier_sigma_m, reading, settings)

    jacobian = _IDENTITY.copy()
    jacobian[0, 2:5] = stretched_m.real, -stretched_m.imag, laid_m.real
    jacobian[1, 2:5] = stretched_m.imag, stretched_m.real, laid_m.imag
    jacobian[2, 2:6] = turn.real, -turn.imag, 0.0, -turned.imag * moving_s
    jacobian[3, 2:6] = turn.imag, turn.real, 0.0, turned.real * moving_s
    jacobian[6, 6] = jacobian[7, 7] = memory
    covariance = jacobian @ state.covariance @ jacobian.T

    axis = _heading_axis(state)
    _add_noise(
        covariance,
        POSITION.start,
        axis * (step_m / distance_m) ** 2 if distance_m > _TINY else 0j,
        settings.along_noise_m**2 * distance_m,
        settings.across_noise_m**2 * distance_m,
        _STANDING_NOISE_M**2 * elapsed_s + reading.step_variance_m2,
    )
    _add_noise(covariance, HEADING.start, axis, (1 - kept) ** 2 / 2, (1 - kept**2) / 2, _TINY)
    covariance[SCALE, SCALE] += settings.scale_noise**2 * distance_m
    covariance[DRIFT, DRIFT] += _DRIFT_NOISE_RAD_S**2 * elapsed_s
    covariance[6, 6] += renewed_m2
    covariance[7, 7] += renewed_m2

    moved_m = scale * laid_m
    mean = [east_m + moved_m.real, north_m + moved_m.imag, turned.real, turned.imag]
    mean += [scale, drift_rad_s, memory * bias_east_m, memory * bias_north_m]
    return State(np.array(mean), covariance), jacobian


def surprise(state: State, fix_m: complex, variance_m2: float) -> float:
    """Return how many deviations a fix lies from where the state expects it."""
    (east_m2, both_m2), (_, north_m2) = (_SEES @ state.covariance @ _SEES.T).tolist()
    east_m2, north_m2 = east_m2 + variance_m2, north_m2 + variance_m2
    off_m = fix_m - complex(*(_SEES @ state.mean))
    form = (
        north_m2 * off_m.real**2 - 2 * both_m2 * off_m.real * off_m.imag + east_m2 * off_m.imag**2
    )
    return math.sqrt(abs(form / (east_m2 * north_m2 - both_m2**2)))


def updated(state: State, fix_m: complex, variance_m2: float) -> State:
    """Return the state after a fix with this variance on each axis."""
    cross = state.covariance @ _SEES.T
    (east_m2, both_m2), (_, north_m2) = (_SEES @ cross).tolist()
    east_m2, north_m2 = east_m2 + variance_m2, north_m2 + variance_m2
    inverse = np.array([[north_m2, -both_m2], [-both_m2, east_m2]])
    gain = cross @ inverse / (east_m2 * north_m2 - both_m2**2)
    innovation_m = (fix_m.real, fix_m.imag) - _SEES @ state.mean
    covariance = state.covariance - gain @ cross.T
    return State(state.mean + gain @ innovation_m, (covariance + covariance.T) / 2)


def _bias_change(
    earlier_sigma_m: float, reading: Reading, settings: FusedSettings
) -> tuple[float, float]:
    """Return how much of the bias remains, and the variance of what replaces the rest."""
    change = reading.sigma_m / earlier_sigma_m
    # A very different claim, as from RTK float to fixed, means a new solution with a new error.
    likeness = math.exp(-reading.elapsed_s / settings.bias_time_s - math.log(change) ** 2 / 2)
    renewed_m2 = (_BIAS_SHARE * reading.sigma_m) ** 2 * (1.0 - likeness**2)
    return likeness * min(change, 1.0), renewed_m2 + _TINY


def _heading_axis(state: State) -> complex:
    """Return the mean of the heading squared: its axis, fading to 0 as it grows unknown."""
    (east, both), (_, north) = state.covariance[HEADING, HEADING].tolist()
    heading = state.heading
    return (heading**2 + complex(east - north, 2 * both)) / (abs(heading) ** 2 + east + north)


def _add_noise(
    covariance: Floats, at: int, axis: complex, along: float, across: float, everywhere: float
) -> None:
    """Add variances along and across an axis, given as a direction squared, to a 2 x 2 block."""
    mean, stretch = (along + across) / 2 + everywhere, (along - across) / 2 * axis
    covariance[at, at] += mean + stretch.real
    covariance[at + 1, at + 1] += mean - stretch.real
    covariance[at, at + 1] += stretch.imag
    covariance[at + 1, at] += stretch.imag
