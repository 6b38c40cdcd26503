"""The process noise of a jump and of slip has heavy tails: a fix may show a far larger change."""

from __future__ import annotations

from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import Ellipse, Innovation, Prediction
from ros_pos_filter.fusion.fused.state import OFFSET, POSITION, VELOCITY

_JUMP_SIGMAS = 10.0
_SHORTEST_SLIP_S = 0.5
_SLIP_NIS = 64.0  # At this NIS, half of the innovation is put down to the slip.


def absorb_jump(prediction: Prediction, innovation: Innovation) -> None:
    """Put all of the innovation into the receiver's offset, and forget what that was before."""
    prediction.add(OFFSET, innovation.value, {})
    prediction.add_noise(OFFSET, _JUMP_SIGMAS**2 * innovation.variance)


def absorb_slip(prediction: Prediction, innovation: Innovation, context: Context) -> None:
    """Add the noise of a change of velocity that would have led to a great innovation."""
    moved_m = abs(innovation.value) * innovation.nis / (innovation.nis + _SLIP_NIS)
    span_s = max(context.inputs.since_fix_s, _SHORTEST_SLIP_S)
    # The change may have begun before the last fix. Over this span, it adds `moved_m` squared.
    span_s *= 1.5
    noise_m2_s2 = Ellipse(3 * (moved_m / span_s) ** 2)
    prediction.add_integrated_noise(POSITION, VELOCITY, noise_m2_s2, span_s)
