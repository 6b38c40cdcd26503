"""Work on fixes alone: remove spikes, smooth a noisy source, and leave good fixes as they are.

A receiver smooths its own output, and a second filter only adds lag. So this filter watches all
the time, but speaks only where a fix is missing, wild or noisy.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from ros_pos_filter.fusion.fused.motion import Motion
from ros_pos_filter.fusion.fused.readings import QUIET_SHARE, Reading
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.results import Action, Cause, Mode

_UNKNOWN_SPEED_M_S = 100.0
_VELOCITY_MEMORY_S = 20.0  # In an outage the last velocity fades over this time.
_LEAST_NOISE_M = 1e-3
_NOISY_M = 0.5
# The acceleration noise follows the innovations, from a stroll's to a race's.
_LEAST_AGILITY_M2_S3, _ERRATIC_AGILITY_M2_S3, _MOST_AGILITY_M2_S3 = 0.02, 3.0, 30.0
_AGILITY_TIME_S = 10.0
_MAX_SURPRISE = 16.0

_FIXES_TO_JUDGE = 3
_GATE_SIGMAS = 7.0  # A noisy receiver's errors have heavy tails.
_NEVER_A_SPIKE_M = 1.0
_MAX_ACCELERATION_M_S2 = 10.0
_STAMP_JITTER_S = 0.05
# A jump this large is refused for this long, and a smaller one for less: on real drives a lasting
# jump is more often the receiver putting itself right than going wrong.
_LARGE_JUMP_M, _MAX_REFUSAL_S = 100.0, 3.5


@dataclass(frozen=True, slots=True)
class Alone:
    """The filter after one reading."""

    reading: Reading
    motion: Motion
    agility_m2_s3: float = 1.0
    taken: int = 1  # Fixes used since the filter started.
    spike: bool = False
    prediction: Motion | None = None  # None at a start.

    @property
    def offset_m(self) -> complex:
        assert self.reading.fix is not None
        return self.reading.fix.position_m - self.motion.position_m


def start(reading: Reading) -> Alone:
    assert reading.fix is not None
    motion = Motion(reading.fix.position_m, 0j, _variance_m2(reading), 0.0, _UNKNOWN_SPEED_M_S**2)
    return Alone(reading, motion)


def advance(last: Alone, reading: Reading) -> Alone:
    """Take the next reading."""
    agility, span_s = last.agility_m2_s3, reading.elapsed_s
    prediction = last.motion.predicted(span_s, agility, _fading(reading))
    if reading.fix is None:
        return Alone(reading, prediction, agility, last.taken, False, prediction)
    off_m, variance_m2 = abs(reading.fix.position_m - prediction.position_m), _variance_m2(reading)
    gate_m = _GATE_SIGMAS * math.sqrt(prediction.position_m2 + variance_m2)
    if off_m > gate_m:
        if last.reading.fix is None or last.taken < _FIXES_TO_JUDGE:
            return start(reading)  # After an outage, or so soon, the prediction proves nothing.
        if off_m > gate_m + _leeway_m(prediction, span_s):
            return Alone(reading, prediction, agility, last.taken, True, prediction)
        agility = min(max(agility, off_m**2 / 2), _MOST_AGILITY_M2_S3)  # A sudden manoeuvre.
        prediction = last.motion.predicted(span_s, agility, 1.0)
    surprise = min(off_m**2 / (prediction.position_m2 + variance_m2) / 2, _MAX_SURPRISE)
    agility *= 1 + min(span_s / _AGILITY_TIME_S, 0.2) * (surprise - 1)
    agility = min(max(agility, _LEAST_AGILITY_M2_S3), _MOST_AGILITY_M2_S3)
    motion = prediction.updated(reading.fix.position_m, variance_m2)
    return Alone(reading, motion, agility, last.taken + 1, False, prediction)


def reconsidered(newest_first: Iterable[Alone]) -> list[Alone]:
    """Return steps to replace the newest ones, if fixes have been refused for long enough."""
    unused = takewhile(lambda step: step.spike or step.reading.fix is None, newest_first)
    newest = next(unused, None)
    if newest is None or not newest.spike:
        return []
    earlier = list(unused)
    refused = [step for step in earlier if step.spike]
    if not refused:
        return []
    refused_s = newest.reading.time_s - refused[-1].reading.time_s
    patience_s = _MAX_REFUSAL_S * min(abs(newest.offset_m) / _LARGE_JUMP_M, 1.0)
    if refused_s < patience_s and newest.agility_m2_s3 < _ERRATIC_AGILITY_M2_S3:
        return []

    def alike(step: Alone) -> bool:
        return step.spike and abs(step.offset_m - newest.offset_m) < abs(newest.offset_m) / 2

    first, *rest = reversed([newest, *takewhile(alike, earlier)])
    steps = [start(first.reading)]
    for step in rest:
        steps.append(advance(steps[-1], step.reading))
    return steps


def smoothed(steps: Sequence[Alone]) -> list[Solution]:
    """Return a solution for each step of one unbroken run, with hindsight."""
    motions = [steps[-1].motion]
    for step, later in zip(steps[-2::-1], steps[:0:-1], strict=True):
        assert later.prediction is not None
        span_s, fading = later.reading.elapsed_s, _fading(later.reading)
        motions.append(step.motion.smoothed(later.prediction, motions[-1], span_s, fading))
    return list(map(solution, steps, reversed(motions)))


def solution(step: Alone, motion: Motion) -> Solution:
    """Describe a filtered or smoothed motion, with what was done with its fix."""
    reading, fix = step.reading, step.reading.fix
    position_m = motion.position_m
    east_m2 = north_m2 = motion.position_m2 + reading.sigma_m**2
    action, cause, mode, weight = Action.ACCEPTED, Cause.NONE, Mode.FIXES_ONLY, 1.0
    if fix is None:
        action, cause, mode, weight = Action.DEAD_RECKONED, Cause.OUTAGE, Mode.COASTING, math.nan
    elif step.spike:
        action, cause, weight = Action.REJECTED, Cause.SPIKE, 0.0
    elif not _noisy(reading):
        position_m, east_m2, north_m2 = fix.position_m, fix.sigma_east_m**2, fix.sigma_north_m**2
    return Solution(position_m, east_m2, north_m2, action, cause, mode, fix_weight=weight)


def _noisy(reading: Reading) -> bool:
    quiet_m = max(QUIET_SHARE * reading.sigma_m, _NOISY_M)
    return reading.noise_known and reading.white_variance_m2 > quiet_m**2


def _variance_m2(reading: Reading) -> float:
    # With nothing else to go by, a velocity taken from two noisy fixes must not look certain.
    margin_m = _LEAST_NOISE_M if reading.noise_known else reading.sigma_m
    return reading.white_variance_m2 + margin_m**2


def _leeway_m(prediction: Motion, span_s: float) -> float:
    """How far a sudden manoeuvre or a rough stamp can take a good fix from the prediction."""
    manoeuvre_m = _MAX_ACCELERATION_M_S2 * span_s**2 / 2
    return _NEVER_A_SPIKE_M + manoeuvre_m + _STAMP_JITTER_S * abs(prediction.velocity_m_s)


def _fading(reading: Reading) -> float:
    return 1.0 if reading.fix else math.exp(-reading.elapsed_s / _VELOCITY_MEMORY_S)
