"""A disagreement between fixes and odometry, and the odds of which one is at fault."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from ros_pos_filter.fusion.fused.integrity.coast import Coast, has_heading
from ros_pos_filter.fusion.fused.modes import Fault

if TYPE_CHECKING:
    from ros_pos_filter.fusion.fused.context import Context
    from ros_pos_filter.fusion.fused.hypothesis import Hypothesis

_SETTLED_LOG_ODDS = -4.0  # Below this the odometry is to blame.
_HIGHEST_ODDS = 6.0  # However good its record, the odometry cannot keep the fixes out for ever.
_IMU_VOTE_PER_S = 0.5
_SLIP_PAUSE_S = 10.0
_COVERED_PROBABILITY = 0.15  # From here on, the ellipse covers the coast in full.
COVERING_SIGMAS = 2.0  # Where the other side lies: just inside the 95 % ellipse, which is at 2.45.


class Dispute(NamedTuple):
    coast: Coast  # Where the platform is if the receiver is at fault.
    log_odds: float  # That it is.
    # The filter saw it begin, as slip. A gradual one may as well be a poor coast, or the return
    # from an excursion that went unnoticed, so it never moves the output.
    abrupt: bool
    separation_m: complex = 0j  # From the filter's position to the coast.
    age_s: float = 0.0
    since_slip_s: float = math.inf

    @staticmethod
    def begun(coast: Coast, abrupt: bool, fault_distance_m: float, context: Context) -> Dispute:
        """The prior odds are the ratio of the mean distances between faults."""
        constants, receiver = context.constants, context.inputs.receiver
        odds = fault_distance_m / constants.receiver_fault_distance_m
        odds *= context.multipath_share
        odds *= (receiver.reported_m / receiver.usual_m) ** 2
        if context.may_be_creeping:
            odds = min(odds, 1.0)
        highest = _HIGHEST_ODDS if abrupt else constants.gradual_dispute_odds
        return Dispute(coast, math.log(min(odds, highest)), abrupt)

    def after(self, coast: Coast, leader: Hypothesis) -> Dispute:
        """An excursion ends, and sooner on the move. An error of the odometry stays."""
        context, fault, position_m = leader.context, leader.fault, leader.position_m
        inputs, constants, wheels = context.inputs, context.constants, context.inputs.odometry
        against = inputs.elapsed_s / constants.excursion_duration_s
        # The filter may also take stuck fixes in by shortening its heading vector.
        slipping = fault is Fault.SLIP or not has_heading(leader.estimate)
        if wheels and inputs.fix_m is not None and fault is Fault.NONE and not slipping:
            against += wheels.moving_s / constants.excursion_moving_s
        if context.imu_contradicts_wheels and wheels and not wheels.standing:
            against += _IMU_VOTE_PER_S * inputs.elapsed_s
        # In an outage the separation is only the filter's guess, so it is no evidence.
        separation_m = self.separation_m if inputs.fix_m is None else coast.position_m - position_m
        widest_m2 = (constants.widest_excursions * context.setup.settings.max_excursion_m) ** 2
        against += (abs(separation_m) ** 2 - abs(self.separation_m) ** 2) / widest_m2
        since_slip_s = 0.0 if slipping else self.since_slip_s + inputs.elapsed_s
        age_s = self.age_s + inputs.elapsed_s
        return Dispute(
            coast, self.log_odds - against, self.abrupt, separation_m, age_s, since_slip_s
        )

    @property
    def still_slipping(self) -> bool:
        return self.since_slip_s < _SLIP_PAUSE_S

    @property
    def settled(self) -> bool:
        return self.log_odds < _SETTLED_LOG_ODDS

    @property
    def probability(self) -> float:
        """That the receiver is at fault."""
        return (1 + math.tanh(self.log_odds / 2)) / 2

    @property
    def coast_weight(self) -> float:
        """How far the output moves to the coast, from 0 to 1. It starts at even odds."""
        if not self.abrupt or self.log_odds <= 0:
            return 0.0
        separation_m2 = abs(self.separation_m) ** 2
        return min(self.log_odds, 1.0) * separation_m2 / (separation_m2 + self.coast.variance_m2)

    @property
    def covering_m2(self) -> float:
        """The variance on each axis that puts both sides within the 95 % ellipse."""
        share = min(self.probability / _COVERED_PROBABILITY, 1.0)
        return share * (abs(self.separation_m) ** 2 + self.coast.variance_m2) / COVERING_SIGMAS**2
