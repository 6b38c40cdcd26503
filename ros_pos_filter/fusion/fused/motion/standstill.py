"""A vehicle whose wheels stand still keeps its pose, whatever its gyroscope drifts."""

from __future__ import annotations

from ros_pos_filter.fusion.fused.constants import SIGNIFICANT_NIS
from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.inputs.imu import MEAN_RATE_S
from ros_pos_filter.fusion.fused.kalman import Gaussian, Prediction
from ros_pos_filter.fusion.fused.motion import lever_arm, sensor_errors
from ros_pos_filter.fusion.fused.motion.turn import Turn
from ros_pos_filter.fusion.fused.state import GYRO_BIAS, POSITION, VELOCITY

_LARGEST_BIAS_RAD_S = 0.05  # At a higher rate the vehicle is being turned.


def applies(estimate: Gaussian, context: Context) -> bool:
    inputs, wheels = context.inputs, context.inputs.odometry
    if wheels is None or not wheels.standing or inputs.epoch.heading is not None:
        return False
    if wheels.last_velocity_m_s != wheels.velocity_m_s == 0:  # Late fixes are still catching up.
        return False
    rate_rad_s = inputs.imu.turn_rad / inputs.elapsed_s - estimate[GYRO_BIAS] if inputs.imu else 0.0
    return abs(rate_rad_s) < _LARGEST_BIAS_RAD_S


def predict(prediction: Prediction, context: Context) -> None:
    inputs, constants, no_turn = context.inputs, context.constants, Turn(0.0, 0.0, {})
    sensor_errors.predict(prediction, no_turn, context)
    prediction.add_noise(VELOCITY, constants.position_noise_m2_s)
    if not context.imu_is_still:
        lever_arm.predict(prediction, no_turn, context)
        prediction.add_noise(POSITION, constants.position_noise_m2_s * inputs.elapsed_s)
    if inputs.imu:  # A bias that has clearly moved, as with the temperature, is learned anew.
        moved_rad2_s2 = (inputs.imu.mean_rate_rad_s - prediction.before[GYRO_BIAS]) ** 2
        if moved_rad2_s2 > SIGNIFICANT_NIS * constants.gyro_noise_rad2_s / MEAN_RATE_S:
            prediction.add_noise(GYRO_BIAS, moved_rad2_s2 * inputs.elapsed_s / constants.learning_s)
