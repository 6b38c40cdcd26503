"""Compare the filter with coasts of several ages, and keep the odometry's record."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ros_pos_filter.fusion.fused.inputs import Inputs
from ros_pos_filter.fusion.fused.integrity.coast import Coast, has_heading
from ros_pos_filter.fusion.fused.integrity.dispute import Dispute
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.setup import Setup

if TYPE_CHECKING:
    from ros_pos_filter.fusion.fused.hypothesis import Hypothesis

_COAST_PERIOD_S, _OLDEST_COAST_S, _COASTS = 10.0, 120.0, 4
_AGREEING_NIS = 2.0
_SAME_EVENT_S = 45.0  # Slip this soon after a gradual dispute began is part of it.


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
        nis, last_nis = (coast.separation_nis(m, noise_m) for m in (inputs.fix_m, self.position_m))
        nearer = nis < last_nis or not has_heading(coast.origin)
        return jumped and nearer and nis < 2 * _AGREEING_NIS

    def after(self, leader: Hypothesis) -> Monitor:
        context, inputs = leader.context, leader.context.inputs
        now = Monitor(self.agreed_m, self.faults, position_m=leader.position_m)
        if inputs.accuracy_improved or inputs.scale_changed:  # The past was wrong, and is mended.
            return now
        now.added_m2 = self.added_m2 * math.exp(
            -inputs.elapsed_s / context.constants.dispute_memory_s
        )
        odometry = inputs.odometry
        if odometry is None:
            return now
        unseen_m = (1 - odometry.interval_coverage) * (now.position_m - self.position_m)
        if sensed := odometry.coverage > 0.5:  # A dispute outlasts a pause in that; coasts do not.
            now.coasts = tuple(coast.moved(odometry, unseen_m, context) for coast in self.coasts)
        if self.dispute:
            now._go_on(self.dispute, self.dispute.coast.moved(odometry, unseen_m, context), leader)
        if sensed and inputs.fix_m is not None:
            now._look_for_dispute(leader)
            now._start_coast(leader)
            # A person's record says little of the next minute, which may be spent on a bus.
            if context.setup.on_vehicle and leader.fault is Fault.NONE and not now.dispute:
                now.agreed_m += abs(odometry.step_m)
        return now

    def _go_on(self, dispute: Dispute, coast: Coast, leader: Hypothesis) -> None:
        """A dispute ends when the fixes come back to the coast, or the odometry gets the blame."""
        inputs = leader.context.inputs
        dispute = dispute.after(coast, leader)
        apart = coast.separation_nis(self.position_m, inputs.receiver.noise_m) > _AGREEING_NIS
        if dispute.settled:
            self.faults += dispute.abrupt and leader.context.setup.on_vehicle
            self.dispute, self.coasts = None, ()
        elif apart or inputs.fix_m is None or dispute.still_slipping:
            self.dispute, self.added_m2 = dispute, max(self.added_m2, dispute.covering_m2)
        else:  # Any coast that started meanwhile started from the excursion.
            self.dispute, self.coasts = None, ()

    def _look_for_dispute(self, leader: Hypothesis) -> None:
        context, abrupt = leader.context, leader.fault is Fault.SLIP
        inputs, constants = context.inputs, context.constants
        if not self.coasts or (self.dispute and (self.dispute.abrupt or not abrupt)):
            return
        if self.dispute and self.dispute.age_s < _SAME_EVENT_S:
            coast = self.dispute.coast
        elif abrupt:  # Take the newest coast from before it began.
            before_s = inputs.epoch.time_s - leader.age_s - constants.correlation_s
            coast = next((c for c in self.coasts[::-1] if c.start_s < before_s), self.coasts[0])
        else:
            nis = [c.separation_nis(self.position_m, inputs.receiver.noise_m) for c in self.coasts]
            if max(nis) < constants.separation_nis:
                return
            coast = self.coasts[nis.index(max(nis))]
        self.coasts = ()
        self._go_on(Dispute.begun(coast, abrupt, self.fault_distance_m, context), coast, leader)

    def _start_coast(self, leader: Hypothesis) -> None:
        now_s = leader.context.inputs.epoch.time_s
        due = not self.coasts or now_s - self.coasts[-1].start_s >= _COAST_PERIOD_S
        if self.coasts and has_heading(self.coasts[-1].origin) and not has_heading(leader.estimate):
            return
        if due and leader.fault is not Fault.SLIP and leader.fault is not Fault.JUMP:
            fresh = Coast.of(leader.estimate, self.position_m, leader.context)
            self.coasts = _thinned([*self.coasts, fresh], now_s)


def _thinned(coasts: list[Coast], now_s: float) -> tuple[Coast, ...]:
    """Keep a few coasts, whose ages grow by a steady factor."""

    def relative_gap(index: int) -> float:
        gap_s = coasts[index + 1].start_s - coasts[index - 1].start_s
        return gap_s / (now_s - coasts[index].start_s)

    superseded = has_heading(coasts[-1].origin) and not has_heading(coasts[0].origin)
    if superseded or now_s - coasts[0].start_s > _OLDEST_COAST_S:
        del coasts[0]
    elif len(coasts) > _COASTS:
        del coasts[min(range(1, len(coasts) - 1), key=relative_gap)]
    return tuple(coasts)
