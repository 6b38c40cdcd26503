"""The measurements beside the fix. Each gives its innovation, Jacobian and noise, or None."""

from __future__ import annotations

from collections.abc import Callable

from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Gaussian, Measurement
from ros_pos_filter.fusion.fused.measurements import forces, heading, side_slip, standstill, turn
from ros_pos_filter.fusion.fused.modes import Fault

MeasurementModel = Callable[[Gaussian, Fault, Context], Measurement | None]

# These vote: their likelihoods weigh the hypotheses. So each must answer for all of them or none.
SENSORS: list[MeasurementModel] = [standstill.beside_wheels]

# These only update the estimate, in this order, and each may leave some hypotheses out.
CONSTRAINTS: list[MeasurementModel] = [heading.given, heading.compass, turn.wheels_against_gyro]

# The same, for a vehicle that has an IMU and no wheels.
INERTIAL_CONSTRAINTS: list[MeasurementModel] = [
    standstill.zero_velocity,
    heading.from_course,
    side_slip.no_side_slip,
    heading.unit_length,
    forces.forward,
    forces.sideways,
]
