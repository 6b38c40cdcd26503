"""One hypothesis, taken through one transition: its prediction, its weight and its update."""

from __future__ import annotations

import math

from ros_pos_filter.fusion.fused import measurements
from ros_pos_filter.fusion.fused.context import Context
from ros_pos_filter.fusion.fused.hypothesis import Hypothesis
from ros_pos_filter.fusion.fused.kalman import Ellipse, Gaussian, Innovation, Prediction
from ros_pos_filter.fusion.fused.measurements import fix
from ros_pos_filter.fusion.fused.modes import Fault
from ros_pos_filter.fusion.fused.motion import predict_platform, receiver_error
from ros_pos_filter.fusion.fused.state import HEADING, OFFSET, POSITION, VELOCITY
from ros_pos_filter.fusion.fused.transitions import (
    JUMP_ONSET,
    RELOCATION,
    Transition,
    jump_is_expected,
)

IMPOSSIBLE = -1e9  # A log weight that no evidence lifts, and that still subtracts to a number.
_JUMP_SIGMAS = 10.0  # A jump forgets the offset by this many deviations of the innovation.
_SHORTEST_SLIP_S = 0.5
_LEAST_SCALE = 0.3
_JUMP_WAIT_S_PER_M = 1 / 90


class Candidate:
    """`log_weight` is the prior until `weigh` is called."""

    def __init__(self, source: Hypothesis, transition: Transition, context: Context) -> None:
        self.source, self.transition, self.context = source, transition, context
        probability = transition.probability(source, context)
        self.log_prior = source.log_weight + (math.log(probability) if probability else IMPOSSIBLE)
        self.log_weight = self.log_prior
        self.misfit = 0.0  # How much log likelihood it has lost against a perfect prediction.
        self.innovation: Innovation | None = None  # The fix's.
        self.outlier = False

    def predict(self) -> None:
        context, fault = self.context, self.transition.target
        self._prediction = prediction = Prediction(self.source.estimate)
        predict_platform(prediction, fault is Fault.SLIP, context)
        receiver_error.predict(prediction, fault, context)
        if self.transition.effect:
            self.transition.effect(prediction, context)
        _follow_new_conventions(prediction, context)
        self.predicted, self._cross = prediction.result()

    def weigh(self) -> None:
        """Add the log likelihoods of the fix and of every sensor that votes."""
        context, fault = self.context, self.transition.target
        inputs, freedom = context.inputs, context.constants.degrees_of_freedom
        if inputs.fix_m is not None:
            self._weigh_fix(fix.position(self.predicted, inputs.fix_m, context))
        vote = min(inputs.elapsed_s, 1.0)  # A sensor's errors last, so it has one vote a second.
        for model in measurements.SENSORS:
            if measurement := model(self.predicted, fault, context):
                innovation = Innovation(self.predicted, measurement)
                self.log_weight += vote * innovation.log_likelihood(freedom)
                self.misfit += innovation.log_peak - innovation.log_likelihood(freedom)
        if fault is not Fault.SLIP and _wheels_move_nothing(self.source.estimate, context):
            self.log_weight += IMPOSSIBLE
            self.misfit = math.inf

    def updated(self) -> Hypothesis:
        context, transition, source = self.context, self.transition, self.source
        inputs, innovation = context.inputs, self.innovation
        age_s, wait_s = source.age_s + inputs.elapsed_s * bool(innovation), source.wait_s
        if innovation and transition is JUMP_ONSET:
            wait_s = _jump_wait_s(innovation, context)
        if innovation and self._absorbs(innovation):
            self.outlier = False
            self.predicted, self._cross = self._prediction.result()
            assert inputs.fix_m is not None
            measurement = fix.position(self.predicted, inputs.fix_m, context)
            innovation = Innovation(self.predicted, measurement)
        estimate = innovation.updated() if innovation and not self.outlier else self.predicted
        return Hypothesis(
            transition.target,
            with_other_measurements(estimate, transition.target, context),
            context,
            self.log_weight,
            age_s=0.0 if transition.begins else age_s,
            wait_s=wait_s,
            outlier=self.outlier,
            relocated=transition is RELOCATION,
            previous=source,
            predicted=self.predicted,
            cross=self._cross,
        )

    def _weigh_fix(self, measurement: fix.Measurement) -> None:
        """The fix is an inlier or an outlier, whichever is likelier."""
        context, transition = self.context, self.transition
        self.innovation = innovation = Innovation(self.predicted, measurement)
        inlier = innovation.log_likelihood(context.constants.degrees_of_freedom)
        outlier = fix.log_outlier_density(innovation, context)
        repeated = context.inputs.receiver.repeated  # As likely stale as standing still.
        if transition is JUMP_ONSET:
            inlier, outlier = IMPOSSIBLE, IMPOSSIBLE if repeated else outlier
        elif transition.ends or (transition.begins and transition.target is Fault.SLIP):
            outlier = IMPOSSIBLE  # The change is there to explain this very fix.
        elif not repeated:
            outlier += math.log(context.constants.outlier_share)
        self.outlier = outlier > inlier
        self.log_weight += max(inlier, outlier)
        self.misfit += innovation.log_peak - max(inlier, outlier)

    def _absorbs(self, innovation: Innovation) -> bool:
        """Widen the prediction where the fault's process noise has heavy tails. Say if it did."""
        prediction, context, fault = self._prediction, self.context, self.transition.target
        if fault is Fault.JUMP and self.outlier:
            prediction.add(OFFSET, innovation.value, {})
            prediction.add_noise(OFFSET, _JUMP_SIGMAS**2 * innovation.variance)
            return True
        if fault is Fault.SLIP and not self.outlier:
            share = innovation.nis / (innovation.nis + context.constants.degrees_of_freedom**2)
            span_s = max(context.inputs.since_fix_s, _SHORTEST_SLIP_S)
            taken_m2 = abs(share * innovation.value) ** 2
            # A third of this in the velocity, and the rest as a steady speed over the span.
            prediction.add_integrated_noise(
                POSITION, VELOCITY, Ellipse(taken_m2 / span_s**2 * 4 / 3), 1.5 * span_s
            )
            return True
        return False


def with_other_measurements(estimate: Gaussian, fault: Fault, context: Context) -> Gaussian:
    models = measurements.SENSORS + measurements.CONSTRAINTS
    if context.inputs.imu_alone and fault is not Fault.SLIP:
        models += measurements.INERTIAL_CONSTRAINTS
    for model in models:
        if measurement := model(estimate, fault, context):
            estimate = Innovation(estimate, measurement).updated()
    return estimate


def _follow_new_conventions(prediction: Prediction, context: Context) -> None:
    """Restate the estimate if the vehicle's front, or the odometry's unit, has been changed."""
    if context.adapted.faces_backwards:
        for part in context.setup.reversible_parts:
            prediction.multiply(part, -1.0)
    if context.inputs.scale_changed:
        prediction.multiply(HEADING, 1 / max(abs(prediction.before[HEADING]), _LEAST_SCALE))
        prediction.add_noise(HEADING, context.setup.settings.scale_sigma**2)


def _wheels_move_nothing(estimate: Gaussian, context: Context) -> bool:
    """Spinning wheels fit a heading vector of no length too, but the heading would be lost."""
    if not (context.setup.on_vehicle and context.inputs.odometry and context.inputs.fix_m):
        return False
    return abs(estimate[HEADING]) ** 2 + estimate.variance(HEADING) < _LEAST_SCALE**2


def _jump_wait_s(innovation: Innovation, context: Context) -> float:
    """A jump is refused no longer than there have been fixes, which may be the false ones."""
    inputs, wait_s = context.inputs, context.setup.settings.max_refusal_s
    if jump_is_expected(context):
        return 0.0
    if inputs.coverage < 0.5:  # On real drives a short jump is most often a receiver coming right.
        longest_s = context.constants.manoeuvre_duration_s
        wait_s = min(longest_s, abs(innovation.value) * _JUMP_WAIT_S_PER_M)
    return min(wait_s, inputs.age_s - inputs.since_fix_s)
