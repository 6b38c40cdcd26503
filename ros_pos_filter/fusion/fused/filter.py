"""The multiple-hypothesis extended Kalman filter. Each fault keeps its likeliest history."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ros_pos_filter.fusion.fused.adaptation import Adaptation
from ros_pos_filter.fusion.fused.candidate import IMPOSSIBLE, Candidate, with_other_measurements
from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.hypothesis import Hypothesis
from ros_pos_filter.fusion.fused.inputs import first_inputs, next_inputs
from ros_pos_filter.fusion.fused.integrity.monitor import Monitor
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.transitions import CHANGES, CONTINUATIONS, jump_is_expected
from ros_pos_filter.fusion.protocol import Epoch

# The history that holds a fault keeps its place until another is likelier by this log ratio.
# Otherwise it would never live long enough to prove itself.
_HEAD_START = {
    Fault.NONE: 2.0,
    Fault.MULTIPATH: 1.0,
    Fault.JUMP: 0.0,
    Fault.SLIP: 1.0,
    Fault.HEADING: 1.0,
    Fault.TURN_SCALE: 1.0,
}
_PRUNING_MARGIN = 1.5
_ONSET_PERIOD_S = 0.9
_SUDDEN_MISFIT = 4.0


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
        last = self.leader.context
        context = Context(
            next_inputs(epoch, last.inputs, last.setup), self.adapted, self.monitor, last.setup
        )

        # Predict and weigh: each hypothesis as it is, then the changes that could beat one.
        going_on = {f: Candidate(h, CONTINUATIONS[f], context) for f, h in self.hypotheses.items()}
        _predict_and_weigh(list(going_on.values()))
        changes = [
            Candidate(self.hypotheses[t.source], t, context)
            for t in CHANGES
            if t.source in going_on
        ]
        branching = self._should_branch(going_on[Fault.NONE])
        tried = [change for change in changes if _could_win(change, going_on, branching)]
        _predict_and_weigh(tried)

        # Select, update and learn.
        survivors = _pruned(_best_for_each_fault(going_on, tried), changes)
        best = max(survivors.values(), key=lambda candidate: candidate.log_weight)
        hypotheses = {fault: candidate.updated() for fault, candidate in survivors.items()}
        for hypothesis in hypotheses.values():
            hypothesis.log_weight = max(hypothesis.log_weight - best.log_weight, IMPOSSIBLE)
        leader = hypotheses[best.transition.target]
        branched_s = epoch.time_s if branching else self.branched_s
        return Filter(
            hypotheses, leader, _learned(best, leader), self.monitor.after(leader), branched_s
        )

    def _should_branch(self, nominal: Candidate) -> bool:
        """Onsets are tried only where the fault-free hypothesis fits poorly, which saves time."""
        context = nominal.context
        due = context.inputs.epoch.time_s - self.branched_s > _ONSET_PERIOD_S
        limit = context.constants.branching_misfit if due else _SUDDEN_MISFIT
        return nominal.misfit > limit or jump_is_expected(context)


def _predict_and_weigh(candidates: list[Candidate]) -> None:
    for candidate in candidates:
        candidate.predict()
        candidate.weigh()


def _could_win(change: Candidate, going_on: dict[Fault, Candidate], branching: bool) -> bool:
    """Whether a change would take its fault's place if it predicted the measurements perfectly."""
    transition, holder = change.transition, going_on.get(change.transition.target)
    if change.log_prior < change.source.log_weight + IMPOSSIBLE / 2:
        return False
    if change.context.inputs.fix_m is None and not branching:
        return transition.in_outage and holder is None
    if change.context.inputs.fix_m is None and not transition.in_outage:
        return False
    if transition.begins and not branching:
        return False
    if holder is None or transition.begins:
        return True
    return (
        change.log_prior + holder.misfit + 1.0 > holder.log_prior + _HEAD_START[transition.target]
    )


def _best_for_each_fault(
    going_on: dict[Fault, Candidate], changes: list[Candidate]
) -> dict[Fault, Candidate]:
    best = dict(going_on)
    to_beat = {fault: holder.log_weight + _HEAD_START[fault] for fault, holder in going_on.items()}
    for change in changes:
        fault = change.transition.target
        if change.log_weight > to_beat.get(fault, -math.inf):
            best[fault], to_beat[fault] = change, change.log_weight
    return best


def _pruned(best: dict[Fault, Candidate], changes: list[Candidate]) -> dict[Fault, Candidate]:
    """Drop each fault that has become less likely than a fresh onset of it, as a CUSUM resets."""
    nominal = best[Fault.NONE]
    for onset in changes:
        candidate = best.get(onset.transition.target)
        if candidate is None or not onset.transition.begins:
            continue
        log_probability = onset.log_prior - onset.source.log_weight
        if nominal.innovation is None and onset.transition.in_outage:
            # No fix can tell, but the odometry may fail meanwhile.
            candidate.log_weight = max(candidate.log_weight, nominal.log_weight + log_probability)
        if (
            candidate.log_weight
            < nominal.log_weight + max(log_probability, -10.0) - _PRUNING_MARGIN
        ):
            del best[onset.transition.target]
    return best


def _learned(best: Candidate, leader: Hypothesis) -> Adaptation:
    context, innovation = leader.context, best.innovation
    inputs, adapted = context.inputs, context.adapted.copy()
    if inputs.accuracy_improved or inputs.scale_changed:
        adapted.forget_noise(context.constants)
    if adapted.faces_backwards:  # This epoch has turned the estimate round.
        adapted.net_forward_m *= -1
    in_multipath = leader.fault is Fault.MULTIPATH
    jumped = leader.fault is Fault.JUMP and leader.age_s == 0
    if innovation and not (leader.outlier or jumped or in_multipath or inputs.receiver.repeated):
        normalised = innovation.value * math.sqrt(innovation.nis) / (abs(innovation.value) or 1.0)
        slipping = leader.fault is Fault.SLIP
        adapted.learn_noise(None if slipping else normalised, inputs, context.constants)
    adapted.learn_receiver_error(leader.estimate, in_multipath, inputs, context.constants)
    adapted.learn_odometry(leader.estimate, leader.fault, inputs)
    if context.setup.on_vehicle:
        adapted.learn_driving(leader.estimate, inputs, context.setup)
    return adapted
