"""Run the model with each fix weighted by how far it and its neighbours stray.

Multipath moves many fixes in a row, each only a little from the last, so no gate on one fix
sees it. What shows is that they all lie away from where the local track says they should.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from ros_pos_filter.fusion.fused import circle, model
from ros_pos_filter.fusion.fused.model import State
from ros_pos_filter.fusion.fused.readings import TYPICAL_SIGMA_M, Reading
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.results import Action, Cause, Mode
from ros_pos_filter.values import Floats

_NEIGHBOURS_S = 1.0
_MAX_STRAY_M = 12.0  # Further out a fix has no weight left to lose.
_DOUBT_POWER = 1.2
_LENIENCY_POWER = 3.0
# In one spot the receiver repeats one error, so fixes taken at rest say little that is new.
_STANDING_M_S, _STANDING_SIGMAS = 0.02, 2.0
_GATE_SIGMAS = 5.0
_GATE_MARGIN_SHARE = 0.3  # Of the claim: even a smooth receiver steps when satellites change.
_NEVER_A_SPIKE_M = 2.0  # A wheel slips, or a step is miscounted, by this much.
_MAX_UNDERSTATEMENT = 1.5


@dataclass(frozen=True, slots=True)
class Tracked:
    """The filter after one reading."""

    reading: Reading
    state: State
    stray_m2: float = 0.0  # The recent fixes' mean `strayed_m2`.
    doubt_m2: float = 0.0  # Added to this fix's variance for that.
    spike: bool = False
    prediction: tuple[State, Floats] | None = None  # With its Jacobian; None at a start.

    @property
    def residual_m(self) -> float:
        fix = self.reading.fix
        return abs(fix.position_m - self.state.position_m) if fix else math.nan


def start(reading: Reading, scale: float, settings: FusedSettings) -> Tracked:
    return Tracked(reading, model.started(reading, scale, settings))


def advance(last: Tracked, reading: Reading, settings: FusedSettings) -> Tracked:
    """Take the next reading, judging its fix by those just before it."""
    prediction = model.predicted(last.state, reading, last.reading.sigma_m, settings)
    # A fix must not widen the gate for itself, so the gate knows only its neighbours' stray.
    if reading.fix is None or _is_spike(reading, prediction[0], last.stray_m2, settings):
        return _without_fix(reading, prediction, last.stray_m2)
    doubt_m2 = _doubt_m2(_blended_m2(last.stray_m2, reading, prediction[0]), reading, settings)
    state = _with_fix(reading, prediction[0], doubt_m2)
    stray_m2 = _blended_m2(last.stray_m2, reading, state)
    return Tracked(reading, state, stray_m2, doubt_m2, False, prediction)


def advance_knowing(
    last: Tracked, reading: Reading, stray_m2: float, settings: FusedSettings
) -> Tracked:
    """Take the next reading, with the stray that hindsight found around its fix."""
    prediction = model.predicted(last.state, reading, last.reading.sigma_m, settings)
    if reading.fix is None or _is_spike(reading, prediction[0], stray_m2, settings):
        return _without_fix(reading, prediction, stray_m2)
    doubt_m2 = _doubt_m2(stray_m2, reading, settings)
    state = _with_fix(reading, prediction[0], doubt_m2)
    return Tracked(reading, state, stray_m2, doubt_m2, False, prediction)


def strayed_m2(reading: Reading, position_m: complex) -> float:
    """Return a fix's squared distance from an estimate, beyond what its scatter explains.

    A fix that claims little accuracy may lie far off without being multipath.
    """
    assert reading.fix is not None
    beyond_m2 = abs(reading.fix.position_m - position_m) ** 2 - 2 * reading.white_variance_m2
    return min(max(beyond_m2, 0.0) / reading.poorness ** (2 * _LENIENCY_POWER), _MAX_STRAY_M**2)


def solution(step: Tracked) -> Solution:
    """Describe a filtered or smoothed step, with what was done with its fix."""
    reading, state = step.reading, step.state
    weight = reading.sigma_m**2 / (reading.sigma_m**2 + step.doubt_m2)
    action, cause, mode = Action.ACCEPTED, Cause.NONE, Mode.FUSED
    if reading.fix is None:
        action, cause, mode, weight = Action.DEAD_RECKONED, Cause.OUTAGE, Mode.COASTING, math.nan
    elif step.spike:
        action, cause, weight = Action.REJECTED, Cause.SPIKE, 0.0
    elif weight < 0.5 and step.residual_m**2 > 2 * reading.sigma_m**2:  # Beyond its own claim.
        action, cause = Action.DOWNWEIGHTED, Cause.MULTIPATH
    # Part of the receiver's error lasts for many minutes, and no averaging removes it. The
    # poorer the claim, the more it understates that part.
    floor_m2 = reading.sigma_m**2 * min(reading.poorness, _MAX_UNDERSTATEMENT**2)
    (east_m2, both_m2), (_, north_m2) = state.covariance[model.POSITION, model.POSITION].tolist()
    return Solution(
        circle.position_m(state),
        east_m2 + floor_m2,
        north_m2 + floor_m2,
        action,
        cause,
        mode,
        covariance_m2=both_m2,
        fix_weight=weight,
        heading_offset_rad=cmath.phase(state.heading) if state.heading_known else math.nan,
        scale=state.scale,
    )


def _without_fix(reading: Reading, prediction: tuple[State, Floats], stray_m2: float) -> Tracked:
    state = circle.constrained(prediction[0], abs(reading.step_m or 0j))
    return Tracked(reading, state, stray_m2, 0.0, reading.fix is not None, prediction)


def _with_fix(reading: Reading, predicted: State, doubt_m2: float) -> State:
    assert reading.fix is not None
    distance_m = abs(reading.step_m or 0j)
    if distance_m < _STANDING_M_S * reading.elapsed_s:
        doubt_m2 += (_STANDING_SIGMAS * reading.sigma_m) ** 2
    # Ten fixes a second share these errors, so they count for no more than one does.
    variance_m2 = reading.white_variance_m2 + doubt_m2 / min(max(reading.elapsed_s, 0.01), 1.0)
    state = model.updated(predicted, reading.fix.position_m, variance_m2)
    return circle.constrained(state, distance_m)


def _is_spike(reading: Reading, predicted: State, stray_m2: float, settings: FusedSettings) -> bool:
    assert reading.fix is not None
    fix_m = reading.fix.position_m
    if abs(fix_m - predicted.position_m) < _NEVER_A_SPIKE_M:
        return False
    margin_m = _GATE_MARGIN_SHARE * min(reading.sigma_m, TYPICAL_SIGMA_M)
    variance_m2 = reading.white_variance_m2 + margin_m**2 + _doubt_m2(stray_m2, reading, settings)
    return model.surprise(predicted, fix_m, variance_m2) > _GATE_SIGMAS


def _blended_m2(stray_m2: float, reading: Reading, state: State) -> float:
    newness = 1.0 - math.exp(-reading.elapsed_s / _NEIGHBOURS_S)
    return stray_m2 + newness * (strayed_m2(reading, state.position_m) - stray_m2)


def _doubt_m2(stray_m2: float, reading: Reading, settings: FusedSettings) -> float:
    # A fix that claims centimetres outranks the local track even while they differ.
    return min(reading.sigma_m, 1.0) ** 2 * (stray_m2 / settings.tolerance_m**2) ** _DOUBT_POWER
