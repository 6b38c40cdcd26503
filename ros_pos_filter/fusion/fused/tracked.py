"""Run the model with each fix weighted by how far it and its neighbours stray.

Multipath moves many fixes in a row, each only a little from the last, so no gate on one fix
sees it. What shows is that they all lie to one side of where the local track says they should.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from ros_pos_filter.fusion.fused import model
from ros_pos_filter.fusion.fused.model import State
from ros_pos_filter.fusion.fused.readings import TYPICAL_SIGMA_M, Reading
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.results import Action, Cause, Mode
from ros_pos_filter.values import Floats

_NEIGHBOURS_S = 1.3
_MAX_STRAY_M = 12.0  # Further out a fix has no weight left to lose.
_DOUBT_POWER = 1.2
_LENIENCY_POWER = 3.0
_GATE_SIGMAS = 5.0
_NEVER_A_SPIKE_M = 2.0  # A wheel slips and a step is miscounted by this much.
_FLOOR_SHARE = 1.0
_OWN_SHARE = 1.0


@dataclass(frozen=True, slots=True)
class Tracked:
    """The filter after one reading."""

    reading: Reading
    state: State
    stray_m2: float = 0.0  # The recent fixes' mean `strayed_m2`.
    doubt_m2: float = 0.0  # Added to this fix's variance for that.
    spike: bool = False
    prediction: tuple[State, Floats] | None = None  # None where the filter starts.

    @property
    def residual_m(self) -> float:
        fix = self.reading.fix
        return abs(fix.position_m - self.state.position_m) if fix else math.nan


def start(reading: Reading, scale: float, settings: FusedSettings) -> Tracked:
    assert reading.fix is not None
    return Tracked(reading, model.started(reading.fix.position_m, reading, scale, settings))


def advance(
    last: Tracked, reading: Reading, settings: FusedSettings, stray_m2: float | None = None
) -> Tracked:
    """Take the next reading. The smoother passes `stray_m2`, as it knows later neighbours too."""
    prediction = model.predicted(last.state, reading, last.reading.sigma_m, settings)
    state, recent_m2, doubt_m2, spike = prediction[0], last.stray_m2, 0.0, False
    if reading.fix is not None:
        fix_m = reading.fix.position_m
        newness = 1.0 - math.exp(-reading.elapsed_s / _NEIGHBOURS_S)
        before_m2 = recent_m2 + newness * (strayed_m2(reading, state.position_m) - recent_m2)
        doubt_m2 = _doubt_m2(before_m2 if stray_m2 is None else stray_m2, reading, settings)
        # A fix must not open the gate for itself by straying.
        earlier_doubt_m2 = _doubt_m2(recent_m2 if stray_m2 is None else stray_m2, reading, settings)
        variance_m2 = _variance_m2(reading, doubt_m2)
        near = abs(fix_m - state.position_m) < _NEVER_A_SPIKE_M
        spike = not near and not model.updated(state, fix_m, _variance_m2(reading, earlier_doubt_m2, True), _GATE_SIGMAS)
        if not spike:
            state = model.updated(state, fix_m, variance_m2, math.inf) or state
            recent_m2 += newness * (strayed_m2(reading, state.position_m) - recent_m2)
    state = model.constrained(state, abs(reading.step_m or 0j))
    return Tracked(reading, state, recent_m2, doubt_m2, spike, prediction)


def leniency(reading: Reading) -> float:
    """How many times further than usual a fix may stray. One that claims little is no multipath."""
    return max(reading.sigma_m / TYPICAL_SIGMA_M, 1.0) ** _LENIENCY_POWER


def strayed_m2(reading: Reading, position_m: complex) -> float:
    """Return a fix's squared distance from an estimate, beyond what its scatter explains."""
    assert reading.fix is not None
    beyond_m2 = abs(reading.fix.position_m - position_m) ** 2 - 2 * reading.white_variance_m2
    return min(max(beyond_m2, 0.0) / leniency(reading) ** 2, _MAX_STRAY_M**2)


def solution(tracked: Tracked, state: State) -> Solution:
    """Describe a filtered or smoothed state, with what was done with its fix."""
    reading = tracked.reading
    weight = reading.sigma_m**2 / (reading.sigma_m**2 + tracked.doubt_m2)
    action, cause, mode = Action.ACCEPTED, Cause.NONE, Mode.FUSED
    if reading.fix is None:
        action, cause, mode, weight = Action.DEAD_RECKONED, Cause.OUTAGE, Mode.COASTING, math.nan
    elif tracked.spike:
        action, cause, weight = Action.REJECTED, Cause.SPIKE, 0.0
    elif weight < 0.5:
        action, cause = Action.DOWNWEIGHTED, Cause.MULTIPATH
    # The receiver's error has a part that lasts for many minutes. No averaging removes it.
    floor_m2 = (_FLOOR_SHARE * reading.sigma_m) ** 2
    (east_m2, both_m2), (_, north_m2) = (_OWN_SHARE*state.covariance[model.POSITION, model.POSITION]).tolist()
    return Solution(
        state.position_m,
        east_m2 + floor_m2,
        north_m2 + floor_m2,
        action,
        cause,
        mode,
        covariance_m2=both_m2,
        fix_weight=weight,
        heading_offset_rad=cmath.phase(state.heading) if state.heading_known else math.nan,
        scale=float(state.mean[model.SCALE]),
    )


def _doubt_m2(stray_m2: float, reading: Reading, settings: FusedSettings) -> float:
    # A fix that claims centimetres outranks the local track even while they differ.
    return min(reading.sigma_m, 1.0) ** 2 * (stray_m2 / settings.tolerance_m**2) ** _DOUBT_POWER


_WIGGLE = 0.28
def _variance_m2(reading: Reading, doubt_m2: float, gate: bool = False) -> float:
    shared_m2 = (_WIGGLE * min(reading.sigma_m, TYPICAL_SIGMA_M)) ** 2 + doubt_m2
    # Ten fixes a second share these errors, so they count for no more than one does.
    return reading.white_variance_m2 + shared_m2 / (1.0 if gate else min(max(reading.elapsed_s, 0.01), 1.0))
