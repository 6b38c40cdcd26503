"""The level force: speed * rate of turn sideways, and little on average forwards.

That finds the forward axis of an IMU in any mounting, its tilt, and the speed in a bend.
"""

from __future__ import annotations

import cmath

from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Gaussian, Jacobian, Measurement, dot
from ros_pos_filter.fusion.fused.measurements.standstill import is_standing
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.state import (
    FORWARD_AXIS,
    GRAVITY_LEAK,
    GYRO_BIAS,
    HEADING,
    VELOCITY,
)


def forward(estimate: Gaussian, fault: Fault, context: Context) -> Measurement:
    return along(estimate, _ahead(estimate), 1.0, context)


def sideways(estimate: Gaussian, fault: Fault, context: Context) -> Measurement:
    """While the forward axis is uncertain, the forward force shows on this axis too."""
    return along(
        estimate, 1j * _ahead(estimate), min(estimate.variance(FORWARD_AXIS), 1.0), context
    )


def along(estimate: Gaussian, axis: complex, forward_share: float, context: Context) -> Measurement:
    """Measure the force along a fixed axis of the IMU's level plane.

    The Jacobian leaves out the heading vector and the gyroscope's bias on purpose. Both only scale
    a small force, and the accelerometer's errors must not be taken for theirs.
    """
    imu, elapsed_s, constants = context.inputs.imu, context.inputs.elapsed_s, context.constants
    assert imu is not None
    velocity_m_s, heading = estimate[VELOCITY], estimate[HEADING]
    rate_rad_s = imu.turn_rad / elapsed_s - estimate[GYRO_BIAS]
    speed_m_s = dot(velocity_m_s, heading)
    by_speed = rate_rad_s * dot(1j * estimate[FORWARD_AXIS], axis)
    expected_m_s2 = dot(estimate[GRAVITY_LEAK], axis) + by_speed * speed_m_s
    jacobian: Jacobian = {
        GRAVITY_LEAK: axis,
        FORWARD_AXIS: -1j * axis * speed_m_s * rate_rad_s,
        VELOCITY: heading * by_speed,
    }
    density_m2_s3 = constants.sideways_force_m2_s3
    if not is_standing(estimate, context):
        growth = 1 + abs(velocity_m_s / constants.force_doubling_speed_m_s) ** 2
        density_m2_s3 += forward_share * growth * constants.forward_force_m2_s3
    speed_m2_s2 = estimate.variance(VELOCITY) + abs(velocity_m_s) ** 2 * estimate.variance(HEADING)
    density_m2_s3 += rate_rad_s**2 * estimate.variance(FORWARD_AXIS) * speed_m2_s2
    innovation_m_s2 = dot(imu.force_m_s2, axis) - expected_m_s2
    return Measurement(innovation_m_s2, jacobian, density_m2_s3 / elapsed_s)


def _ahead(estimate: Gaussian) -> complex:
    return cmath.rect(1.0, cmath.phase(estimate[FORWARD_AXIS]))
