"""Read the base's pose and the sensors' calibration off a belief."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.state import (
    ANTENNA,
    GYRO_AND_DELAY,
    HEADING,
    TINY,
    TURNING,
    VELOCITY,
    Beliefs,
)
from ros_pos_filter.results import BasePose, Calibration
from ros_pos_filter.values import Problem

_WHOLE_CIRCLE_RAD = math.pi / math.sqrt(3)

_GYRO_CONTRADICTED = Problem(
    "gyro_contradicted",
    "the gyroscope's turns are nothing like the wheels', so it is not used; check "
    "reckoning.angular_velocity_unit and reckoning.acceleration_negated",
)
_HEADING_CONTRADICTED = Problem(
    "imu_heading_contradicted",
    "the IMU's orientation disagrees with the direction of travel, so it is not used; it must "
    "be zero facing east, and tf_static must give the IMU's mounting",
)


def base_pose(
    belief: Beliefs,
    reading: Reading,
    antenna_m2: tuple[float, float, float],
    heading_spread_rad2: float,
    setup: Setup,
) -> BasePose:
    """`antenna_m2` is the antenna's stated covariance: east, cross and north."""
    points, covariance = belief.points[0].tolist(), belief.covariance[0]
    heading, velocity_m_s = points[HEADING], points[VELOCITY]
    _, across = _heading_variances(belief)
    sigma_rad = math.sqrt(across / (abs(heading) ** 2 + TINY) + heading_spread_rad2)
    east_m2, both_m2, north_m2 = antenna_m2
    offset_m = 0j
    if setup.on_vehicle:
        # With a vague heading this shrinks, and the doubt about it grows to the arm's length.
        unscaled = 1 / math.sqrt(abs(heading) ** 2 + float(belief.spread(HEADING)[0]))
        arm_m, way = (points[ANTENNA] + reading.lean_m) * unscaled, heading * unscaled
        offset_m = (points[GYRO_AND_DELAY].imag - setup.given_delay_s) * velocity_m_s
        offset_m -= heading * arm_m
        rows = [2 * HEADING, 2 * HEADING + 1, 2 * ANTENNA, 2 * ANTENNA + 1, 2 * GYRO_AND_DELAY + 1]
        slopes = (
            np.array([arm_m, 1j * arm_m, way, 1j * way, -velocity_m_s]).view(float).reshape(5, 2)
        )
        (east, both), (_, north) = (slopes.T @ covariance[rows][:, rows] @ slopes).tolist()
        unknown_m2 = float(belief.spread(HEADING)[0] * belief.spread(ANTENNA)[0]) / 2
        east_m2, both_m2 = east_m2 + abs(east) + unknown_m2, both_m2 + both
        north_m2 += abs(north) + unknown_m2
    east_m, north_m = math.sqrt(east_m2), math.sqrt(north_m2)
    heading_rad = cmath.phase(heading)
    speed_m_s = (velocity_m_s * cmath.rect(1.0, -heading_rad)).real
    correlation = min(max(both_m2 / (east_m * north_m), -1.0), 1.0)
    sigma_rad = min(sigma_rad, _WHOLE_CIRCLE_RAD)
    return BasePose(offset_m, east_m, north_m, correlation, heading_rad, sigma_rad, speed_m_s)


def calibration(belief: Beliefs, reading: Reading, setup: Setup) -> Calibration:
    points, known = belief.points[0].tolist(), setup.known
    sigmas = np.sqrt(abs(belief.covariance[0].diagonal())).view(complex).tolist()
    values: dict[str, float] = {}
    antenna_m = complex(math.nan, math.nan)
    if reading.epoch.local:
        # The heading's length says little at first, so the prior of the scale joins it here.
        along, across = _heading_variances(belief)
        along += across**2
        share = setup.settings.scale_sigma**2 / (setup.settings.scale_sigma**2 + along + TINY)
        values["scale"] = known.scale * (1 + share * (abs(points[HEADING]) - 1))
        values["scale_sigma"] = known.scale * math.sqrt(share * along)
        values["turn_scale"] = 1 + points[TURNING].imag
        values["turn_scale_sigma"] = sigmas[TURNING].imag
    drifting = TURNING if reading.gyro_turn_rad is None else GYRO_AND_DELAY
    values["drift_rad_s"], values["drift_sigma_rad_s"] = (
        points[drifting].real,
        sigmas[drifting].real,
    )
    if setup.on_vehicle:
        antenna_m = points[ANTENNA]
        values["antenna_sigma_m"] = max(sigmas[ANTENNA].real, sigmas[ANTENNA].imag)
        values["fix_delay_s"] = points[GYRO_AND_DELAY].imag
        values["fix_delay_sigma_s"] = sigmas[GYRO_AND_DELAY].imag
    return Calibration(antenna_m=antenna_m, **values)


def problems(base: BasePose | None, reading: Reading, setup: Setup) -> tuple[Problem, ...]:
    inertia, sigma_rad = reading.epoch.inertia, setup.imu_heading_sigma_rad
    found = [_GYRO_CONTRADICTED] if inertia and reading.gyro_contradicted else []
    if base and inertia and sigma_rad and math.isfinite(inertia.heading_rad):
        apart_rad = math.remainder(inertia.heading_rad - base.heading_rad, math.tau)
        if abs(apart_rad) > 3 * math.hypot(sigma_rad, base.heading_sigma_rad):
            found.append(_HEADING_CONTRADICTED)
    return tuple(found)


def _heading_variances(belief: Beliefs) -> tuple[float, float]:
    """Return the heading's variances along and across itself."""
    east, north = belief.mean[0, 2 * HEADING : 2 * HEADING + 2].tolist()
    own = slice(2 * HEADING, 2 * HEADING + 2)
    (first, both), (_, second) = belief.covariance[0, own, own].tolist()
    excess = (
        complex(first - second, 2 * both) * cmath.rect(1.0, -2 * math.atan2(north, east))
    ).real
    return abs(first + second + excess) / 2, abs(first + second - excess) / 2
