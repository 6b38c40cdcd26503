"""Compare the filter with coasts of several ages, and keep the odometry's record."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ros_pos_filter.fusion.fused.inputs import Inputs
from ros_pos_filter.fusion.fused.integrity.coast import Coast
from ros_pos_filter.fusion.fused.integrity.dispute import Dispute
from ros_pos_filter.fusion.fused.measurements.heading import is_unknown
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.setup import Setup

if TYPE_CHECKING:
    from ros_pos_filter.fusion.fused.context import Context
    from ros_pos_filter.fusion.fused.hypothesis import Hypothesis

_COAST_PERIOD_S, _OLDEST_COAST_S, _COASTS = 10.0, 200.0, 5
_AGREEING_NIS = 2.0


@dataclass(slots=True)
class Monitor:
    """Each epoch works on a copy, so that an earlier epoch's values never change."""

    agreed_m: float  # How far the odometry has agreed with the fixes, with a prior's worth.
    faults: int = 0  # How often it has been to blame.
    coasts: tuple[Coast, ...] = ()  # The oldest first.
    dispute: Dispute | None = None
    position_m: complex = 0j  # The filter's.
    added_m2: float = 0.0  # To the stated variance. It fades after a dispute, and not at once.

    @staticmethod
    def at_first(setup: Setup) -> Monitor:
        return Monitor(setup.known.fault_distance_m)

    @property
    def fault_distance_m(self) -> float:
        """The mean distance between faults of the odometry."""
        return self.agreed_m / (1 + self.faults)

    def expects(self, inputs: Inputs) -> bool:
        """Whether this epoch's fix has come back to where the odometry says."""
        if self.dispute is None or inputs.fix_m is None:
            return False
        coast, noise_m = self.dispute.coast, inputs.receiver.noise_m
        jumped = abs(inputs.fix_m - self.position_m) > 2 * _AGREEING_NIS * noise_m
        return jumped and coast.separation_nis(inputs.fix_m, noise_m) < 2 * _AGREEING_NIS

    def after(self, leader: Hypothesis) -> Monitor:
        context, odometry = leader.context, leader.context.inputs.odometry
        fading = math.exp(-context.inputs.elapsed_s / context.constants.dispute_memory_s)
        now = Monitor(
            self.agreed_m, self.faults, (), None, leader.position_m, self.added_m2 * fading
        )
        if context.inputs.accuracy_improved:
            now.added_m2 = 0.0
            return now
        if odometry is None or odometry.bias_observability < 0.5 or context.inputs.scale_changed:
            return now
        unseen_m = (1 - odometry.interval_coverage) * (now.position_m - self.position_m)
        if self.dispute:
            coast = self.dispute.coast.moved(odometry, unseen_m, context)
            now._go_on(self.dispute.after(coast, now.position_m, leader.fault, context), leader)
        else:
            now.coasts = tuple(coast.moved(odometry, unseen_m, context) for coast in self.coasts)
            if context.inputs.fix_m is not None:
                now._watch(leader, context)
                # A person's record says little of the next minute, which may be spent on a bus.
                if context.setup.on_vehicle and leader.fault is Fault.NONE:
                    now.agreed_m += abs(odometry.step_m)
        return now

    def _go_on(self, dispute: Dispute, leader: Hypothesis) -> None:
        inputs = leader.context.inputs
        nis = dispute.coast.separation_nis(self.position_m, inputs.receiver.noise_m)
        if dispute.settled:
            self.faults += dispute.abrupt
        elif nis > _AGREEING_NIS or inputs.fix_m is None or leader.fault is Fault.SLIP:
            self.dispute = dispute
            self.added_m2 = max(self.added_m2, dispute.covering_m2)

    def _watch(self, leader: Hypothesis, context: Context) -> None:
        now_s, noise_m = context.inputs.epoch.time_s, context.inputs.receiver.noise_m
        coast = None
        if self.coasts and leader.fault is Fault.SLIP:  # The newest from before it began.
            before_s = now_s - leader.age_s - context.constants.correlation_s
            coast = next((c for c in self.coasts[::-1] if c.start_s < before_s), self.coasts[0])
        elif self.coasts:
            worst = max(self.coasts, key=lambda c: c.separation_nis(self.position_m, noise_m))
            nis = worst.separation_nis(self.position_m, noise_m)
            coast = worst if nis > context.constants.separation_nis else None
        if coast:
            abrupt = leader.fault is Fault.SLIP
            dispute, self.coasts = Dispute.begun(coast, abrupt, self.fault_distance_m, context), ()
            self._go_on(dispute.after(coast, self.position_m, leader.fault, context), leader)
        elif leader.fault in (Fault.NONE, Fault.MULTIPATH) and (
            not self.coasts or now_s - self.coasts[-1].start_s >= _COAST_PERIOD_S
        ):
            fresh = Coast.of(leader.estimate, self.position_m, context)
            self.coasts = _thinned([*self.coasts, fresh], now_s)


def _thinned(coasts: list[Coast], now_s: float) -> tuple[Coast, ...]:
    """Keep a few coasts, whose ages grow by a steady factor."""

    def relative_gap(index: int) -> float:
        gap_s = coasts[index + 1].start_s - coasts[index - 1].start_s
        return gap_s / (now_s - coasts[index].start_s)

    superseded = is_unknown(coasts[0].origin) and len(coasts) > 2
    if superseded or now_s - coasts[0].start_s > _OLDEST_COAST_S:
        del coasts[0]
    elif len(coasts) > _COASTS:
        del coasts[min(range(1, len(coasts) - 1), key=relative_gap)]
    return tuple(coasts)
