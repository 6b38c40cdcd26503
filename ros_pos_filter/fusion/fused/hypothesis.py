"""One history of faults, with the estimate that follows from it."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.kalman import TINY, Ellipse, Gaussian
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.state import OFFSET, POSITION
from ros_pos_filter.values import Floats


@dataclass(slots=True)
class Hypothesis:
    fault: Fault
    estimate: Gaussian
    context: Context
    log_weight: float = 0.0
    age_s: float = 0.0  # Of the fault, counted while there are fixes.
    wait_s: float = 0.0  # The age from which a jump is taken to be a real move.
    outlier: bool = False  # This epoch's fix was not used.
    relocated: bool = False  # A jump has just ended as a real move.

    # For the smoother.
    previous: Hypothesis | None = None
    predicted: Gaussian | None = None
    cross: Floats | None = None  # The covariance of `predicted` with the previous estimate.

    @property
    def position_m(self) -> complex:
        return self.estimate[POSITION] + (self.estimate[OFFSET] if self.follows_jump else 0j)

    @property
    def covariance_m2(self) -> Ellipse:
        """That of `position_m`."""
        if self.follows_jump:
            return self.estimate.propagated({POSITION: 1.0, OFFSET: 1.0})
        return self.estimate.ellipse(POSITION)

    @property
    def follows_jump(self) -> bool:
        return self.fault is Fault.JUMP and self.age_s >= self.wait_s

    @property
    def unobserved_bias_share(self) -> float:
        """The share of the estimated bias that may as well be motion: it stays in the output."""
        context = self.context
        return self.unsensed_share * (1 - context.scatter_bias_m2 / (context.bias_m2 + TINY))

    @property
    def unsensed_share(self) -> float:
        """How little is known of the motion apart from the fixes, from 0 to 1."""
        return 1.0 if self.fault is Fault.SLIP else 1 - self.context.inputs.bias_observability
