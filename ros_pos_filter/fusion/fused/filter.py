"""The multiple-hypothesis extended Kalman filter. Each fault keeps its likeliest history."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ros_pos_filter.fusion.fused import selection
from ros_pos_filter.fusion.fused.adaptation import Adaptation
from ros_pos_filter.fusion.fused.candidate import Candidate, with_other_measurements
from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.hypothesis import Hypothesis
from ros_pos_filter.fusion.fused.inputs import first_inputs, next_inputs
from ros_pos_filter.fusion.fused.integrity.monitor import Monitor
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.transitions import CHANGES, CONTINUATIONS
from ros_pos_filter.fusion.protocol import Epoch


@dataclass(frozen=True, slots=True)
class Filter:
    """The filter after one epoch. It never changes, so it needs no copying."""

    hypotheses: dict[Fault, Hypothesis]
    leader: Hypothesis
    adapted: Adaptation
    monitor: Monitor
    branched_s: float = -math.inf  # When onsets were last tried.

    @staticmethod
    def started(epoch: Epoch, setup: Setup) -> Filter:
        assert epoch.fix is not None
        adapted, monitor = Adaptation.at_first(setup.constants), Monitor.at_first(setup)
        context = Context(first_inputs(epoch, setup), adapted, monitor, setup)
        estimate = setup.first_estimate(epoch.fix.position_m, context.white_m2, context.bias_m2)
        estimate = with_other_measurements(estimate, Fault.NONE, context)
        only = Hypothesis(Fault.NONE, estimate, context)
        return Filter({Fault.NONE: only}, only, adapted, monitor)

    def step(self, epoch: Epoch) -> Filter:
        last, held = self.leader.context, self.hypotheses
        inputs = next_inputs(epoch, last.inputs, last.setup)
        context = Context(inputs, self.adapted, self.monitor, last.setup)

        # Predict and weigh: each hypothesis as it is, then each change that could beat one.
        holders = {fault: Candidate(held[fault], CONTINUATIONS[fault], context) for fault in held}
        _predict_and_weigh(list(holders.values()))
        changes = [Candidate(held[t.source], t, context) for t in CHANGES if t.source in held]
        branching = selection.should_branch(holders[Fault.NONE], epoch.time_s - self.branched_s)
        challengers = [c for c in changes if selection.could_win(c, holders, branching)]
        _predict_and_weigh(challengers)

        # Select.
        survivors = selection.pruned(selection.best_for_each_fault(holders, challengers), changes)
        best = max(survivors.values(), key=lambda candidate: candidate.log_weight)

        # Update.
        hypotheses = {fault: one.updated(best.log_weight) for fault, one in survivors.items()}
        leader = hypotheses[best.transition.target]

        # Learn.
        adapted = self.adapted.after(leader, best.innovation)
        monitor = self.monitor.after(leader)
        branched_s = epoch.time_s if branching else self.branched_s
        return Filter(hypotheses, leader, adapted, monitor, branched_s)


def _predict_and_weigh(candidates: list[Candidate]) -> None:
    for candidate in candidates:
        candidate.predict()
        candidate.weigh()
