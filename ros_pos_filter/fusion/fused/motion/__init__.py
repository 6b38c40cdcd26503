"""The process model: one module for each way of knowing the motion, and one for the receiver."""

from __future__ import annotations

from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Prediction
from ros_pos_filter.fusion.fused.motion import (
    constant_velocity,
    inertial,
    sensor_errors,
    standstill,
    steps,
    wheels,
)
from ros_pos_filter.fusion.fused.motion.turn import predict_heading, sensed_turn
from ros_pos_filter.fusion.fused.state import VELOCITY


def predict_platform(prediction: Prediction, slipping: bool, context: Context) -> None:
    """Move the platform on by the best model that its sensors allow."""
    inputs, on_vehicle = context.inputs, context.setup.on_vehicle
    prediction.clear(VELOCITY)
    if on_vehicle and not slipping and standstill.applies(prediction.before, context):
        standstill.predict(prediction, context)
        return
    turn = sensed_turn(prediction.before, slipping, context)
    predict_heading(prediction, turn, context)
    sensor_errors.predict(prediction, turn, context)
    if slipping:
        constant_velocity.predict_slipping(prediction, turn, context)
    elif inputs.odometry:
        (wheels if on_vehicle else steps).predict(prediction, turn, inputs.odometry, context)
    elif inputs.imu:
        inertial.predict(prediction, turn, inputs.imu, context)
    else:
        constant_velocity.predict(prediction, None, 1.0, context)
