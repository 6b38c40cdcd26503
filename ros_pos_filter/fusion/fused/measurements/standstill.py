"""Zero-velocity updates, while a vehicle's IMU has stopped vibrating."""

from __future__ import annotations

from ros_pos_filter.fusion.fused.constants import SIGNIFICANT_NIS
from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Gaussian, Measurement
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.state import VELOCITY


def beside_wheels(estimate: Gaussian, fault: Fault, context: Context) -> Measurement | None:
    """A still IMU votes against wheels that spin, and for wheels that stand."""
    wheels = context.inputs.odometry
    if wheels is None or not context.imu_is_still:
        return None
    if not (wheels.standing or context.imu_contradicts_wheels):
        return None
    # A smooth ride can feel like rest, so against moving wheels this is only a hint.
    return _no_velocity(estimate, abs(wheels.velocity_m_s) ** 2 / SIGNIFICANT_NIS, context)


def zero_velocity(estimate: Gaussian, fault: Fault, context: Context) -> Measurement | None:
    return _no_velocity(estimate, 0.0, context) if is_standing(estimate, context) else None


def is_standing(estimate: Gaussian, context: Context) -> bool:
    """A smooth ride can feel like rest, so the estimated speed must allow it too."""
    if not context.imu_is_still:
        return False
    variance_m2_s2 = estimate.variance(VELOCITY) + context.constants.position_noise_m2_s
    return abs(estimate[VELOCITY]) ** 2 < SIGNIFICANT_NIS * variance_m2_s2


def _no_velocity(estimate: Gaussian, added_m2_s2: float, context: Context) -> Measurement:
    variance_m2_s2 = context.constants.position_noise_m2_s / context.inputs.elapsed_s
    return Measurement(-estimate[VELOCITY], {VELOCITY: 1.0}, variance_m2_s2 + added_m2_s2)
