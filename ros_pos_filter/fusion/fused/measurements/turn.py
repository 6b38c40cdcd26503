"""The gyroscope's reading of a turn that is known otherwise, which shows the errors of both."""

from __future__ import annotations

from ros_pos_filter.fusion.fused.constants import SIGNIFICANT_NIS
from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Gaussian, Measurement, Part
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.motion.turn import Turn, odometry_turn
from ros_pos_filter.fusion.fused.state import GYRO_BIAS, GYRO_SCALE, TURN_SCALE

_LEAST_GYRO_SCALE = 0.1


def wheels_against_gyro(estimate: Gaussian, fault: Fault, context: Context) -> Measurement | None:
    inputs, wheels = context.inputs, context.inputs.odometry
    if wheels is None or inputs.imu is None or fault is Fault.SLIP:
        return None
    if not (inputs.turns.odometry_turns or wheels.standing):
        return None
    turn = odometry_turn(estimate, wheels, context.setup.settings)
    return _gyro_reading(estimate, turn, wheels.turning, context)


def no_turn(estimate: Gaussian, context: Context) -> Measurement | None:
    return _gyro_reading(estimate, Turn(0.0, 0.0, {}), False, context)


def _gyro_reading(
    estimate: Gaussian, turn: Turn, clear: bool, context: Context
) -> Measurement | None:
    imu, elapsed_s, scale = context.inputs.imu, context.inputs.elapsed_s, estimate[GYRO_SCALE]
    if imu is None or abs(scale) < _LEAST_GYRO_SCALE:
        return None
    innovation_rad = imu.turn_rad - (turn.angle_rad / scale + estimate[GYRO_BIAS] * elapsed_s)
    jacobian: dict[Part, complex] = {GYRO_BIAS: elapsed_s, **turn.through(1 / scale)}
    if clear:
        jacobian[GYRO_SCALE] = -turn.angle_rad / scale**2
    else:  # Left out on purpose: the wheels' noise on a straight would teach a scale of 0.
        jacobian.pop(TURN_SCALE, None)
    variance_rad2 = 2 * context.constants.gyro_noise_rad2_s * elapsed_s + turn.variance_rad2
    robust_rad2 = innovation_rad**2 / SIGNIFICANT_NIS  # Keeps a spinning wheel from teaching.
    return Measurement(innovation_rad, jacobian, variance_rad2 + robust_rad2)
