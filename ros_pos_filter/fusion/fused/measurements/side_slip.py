"""The non-holonomic constraint: a vehicle goes forwards or backwards, and never sideways."""

from __future__ import annotations

from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Gaussian, Jacobian, Measurement, dot
from ros_pos_filter.fusion.fused.measurements.heading import is_unknown
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.state import HEADING, VELOCITY


def no_side_slip(estimate: Gaussian, fault: Fault, context: Context) -> Measurement | None:
    if is_unknown(estimate):
        return None
    velocity_m_s, left = estimate[VELOCITY], 1j * estimate[HEADING]
    product_m2_s2 = estimate.variance(HEADING) * estimate.variance(VELOCITY)
    variance_m2_s2 = (context.constants.side_slip_m2_s + product_m2_s2) / context.inputs.elapsed_s
    jacobian: Jacobian = {VELOCITY: left, HEADING: -1j * velocity_m_s}
    return Measurement(-dot(velocity_m_s, left), jacobian, variance_m2_s2)
