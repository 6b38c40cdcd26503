"""Work on fixes alone: remove spikes, smooth a noisy source, and leave good fixes as they are.

A receiver smooths its own output, and a second filter only adds lag. So this constant-velocity
Kalman filter watches all the time, but speaks only where a fix is missing, wild or noisy.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ros_pos_filter.fusion.fused.readings import QUIET_SHARE, Reading
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.results import Action, Cause, Mode

MAX_REFUSAL_S = 3.5

_FIXES_TO_JUDGE = 3
_ERRATIC = 3.0
_LARGE_JUMP_M = 100.0
_UNKNOWN_SPEED_M_S = 100.0
_VELOCITY_MEMORY_S = 20.0  # In an outage the last velocity fades over this time.
# The squared acceleration noise, in m²/s³, follows the innovations between a stroll and a race.
_AGILITY_LIMITS = (0.02, 30.0)
_AGILITY_TIME_S = 10.0
_MAX_ACCELERATION_M_S2 = 10.0
_STAMP_JITTER_S = 0.05
_GATE_SIGMAS = 7.0
_NEVER_A_SPIKE_M = 1.0
_LEAST_NOISE_M = 1e-3


class Motion(NamedTuple):
    """Position and velocity. Both axes have the same 2 x 2 covariance."""

    position_m: complex
    velocity_m_s: complex
    position_m2: float
    both_m2_s: float
    velocity_m2_s2: float


@dataclass(frozen=True, slots=True)
class Alone:
    """The filter after one reading."""

    reading: Reading
    motion: Motion
    agility: float = 1.0
    taken: int = 1  # Fixes used since the filter started.
    spike: bool = False
    prediction: Motion | None = None  # None where the filter starts.


def start(reading: Reading) -> Alone:
    assert reading.fix is not None
    variance_m2 = _variance_m2(reading)
    return Alone(
        reading, Motion(reading.fix.position_m, 0j, variance_m2, 0.0, _UNKNOWN_SPEED_M_S**2)
    )


def advance(last: Alone, reading: Reading) -> Alone:
    """Take the next reading."""
    agility = last.agility
    prediction = _predicted(last.motion, reading, agility)
    if reading.fix is None:
        return Alone(reading, prediction, agility, last.taken, False, prediction)
    innovation_m = reading.fix.position_m - prediction.position_m
    expected_m = _GATE_SIGMAS * math.sqrt(prediction.position_m2 + _variance_m2(reading))
    if abs(innovation_m) > expected_m:
        if last.reading.fix is None or last.taken < _FIXES_TO_JUDGE:
            return start(reading)  # After an outage, or so soon, the filter is the likelier fool.
        if abs(innovation_m) > expected_m + _leeway_m(prediction, reading):
            return Alone(reading, prediction, agility, last.taken, True, prediction)
        agility = min(max(agility, abs(innovation_m) ** 2 / 2), _AGILITY_LIMITS[1])  # A manoeuvre.
        prediction = _predicted(last.motion, reading, agility)
    position_m, velocity_m_s, position_m2, both_m2_s, velocity_m2_s2 = prediction
    spread_m2 = position_m2 + _variance_m2(reading)
    gain, velocity_gain = position_m2 / spread_m2, both_m2_s / spread_m2
    motion = Motion(
        position_m + gain * innovation_m,
        velocity_m_s + velocity_gain * innovation_m,
        (1 - gain) * position_m2,
        (1 - gain) * both_m2_s,
        max(velocity_m2_s2 - velocity_gain * both_m2_s, 0.0),
    )
    surprise = min(abs(innovation_m) ** 2 / spread_m2 / 2, 16.0)
    agility *= 1 + min(reading.elapsed_s / _AGILITY_TIME_S, 0.2) * (surprise - 1)
    agility = min(max(agility, _AGILITY_LIMITS[0]), _AGILITY_LIMITS[1])
    return Alone(reading, motion, agility, last.taken + 1, False, prediction)


def reconsidered(newest_first: Iterable[Alone]) -> list[Alone]:
    """Return new steps for the newest ones if refused fixes have held together long enough."""
    run: list[Alone] = []  # Refused fixes that share one offset from the estimate.
    offset_m, refusals, refused_since_s, young = 0j, 0, math.inf, False
    for step in newest_first:
        fix = step.reading.fix
        if not step.spike and (fix or not run):
            young = refusals > 1 and step.agility > _ERRATIC
            break
        if not fix:
            refusals += 1
        else:
            offset_m = offset_m or fix.position_m - step.motion.position_m
            alike = abs(fix.position_m - step.motion.position_m - offset_m) < abs(offset_m) / 2
            refusals, refused_since_s = refusals + 1, step.reading.time_s
            if alike and len(run) == refusals - 1:
                run.append(step)
    if not run:
        return []
    refused_s = run[0].reading.time_s - refused_since_s
    # A small jump is more often the receiver putting itself right than going wrong.
    patience_s = MAX_REFUSAL_S * min(abs(offset_m) / _LARGE_JUMP_M, 1.0)
    if not young and (refusals < 2 or refused_s < patience_s):
        return []
    steps = [start(run.pop().reading)]
    while run:
        steps.append(advance(steps[-1], run.pop().reading))
    return steps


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


def smoothed(steps: Sequence[Alone]) -> list[Solution]:
    """Return a solution for each step of one unbroken run, by Rauch, Tung and Striebel."""
    motions = [steps[-1].motion]
    for step, later in zip(steps[-2::-1], steps[:0:-1], strict=True):
        motions.append(_with_hindsight(step.motion, later, motions[-1]))
    return list(map(solution, steps, reversed(motions)))


def _noisy(reading: Reading) -> bool:
    scatter_m = math.sqrt(reading.white_variance_m2)
    return reading.noise_known and scatter_m > max(
        QUIET_SHARE * reading.sigma_m, _NEVER_A_SPIKE_M / 2
    )


def _variance_m2(reading: Reading) -> float:
    # With nothing else to go by, a velocity taken from two noisy fixes must not look certain.
    return (
        reading.white_variance_m2
        + (_LEAST_NOISE_M if reading.noise_known else reading.sigma_m) ** 2
    )


def _leeway_m(prediction: Motion, reading: Reading) -> float:
    """How far a sudden manoeuvre or a rough stamp can take a good fix from the prediction."""
    manoeuvre_m = _MAX_ACCELERATION_M_S2 * reading.elapsed_s**2 / 2
    return _NEVER_A_SPIKE_M + manoeuvre_m + _STAMP_JITTER_S * abs(prediction.velocity_m_s)


def _fading(reading: Reading) -> float:
    return 1.0 if reading.fix else math.exp(-reading.elapsed_s / _VELOCITY_MEMORY_S)


def _predicted(motion: Motion, reading: Reading, agility: float) -> Motion:
    position_m, velocity_m_s, position_m2, both_m2_s, velocity_m2_s2 = motion
    span_s, fading = reading.elapsed_s, _fading(reading)
    carried_m2_s = both_m2_s + span_s * velocity_m2_s2
    # What fades from the mean is not known to be lost, so it joins the variance.
    faded_m2_s2 = (1 - fading**2) * abs(velocity_m_s) ** 2 / 2
    return Motion(
        position_m + span_s * velocity_m_s,
        fading * velocity_m_s,
        position_m2 + span_s * (both_m2_s + carried_m2_s) + agility * span_s**3 / 3,
        fading * carried_m2_s + agility * span_s**2 / 2,
        fading**2 * velocity_m2_s2 + agility * span_s + faded_m2_s2,
    )


def _with_hindsight(motion: Motion, later: Alone, smoothed_later: Motion) -> Motion:
    predicted = later.prediction
    assert predicted is not None
    span_s, fading = later.reading.elapsed_s, _fading(later.reading)
    determinant = predicted.position_m2 * predicted.velocity_m2_s2 - predicted.both_m2_s**2
    if not determinant > 0.0:
        return motion

    def gains(with_position: float, with_velocity: float) -> tuple[float, float]:
        first, second = with_position + span_s * with_velocity, fading * with_velocity
        return (
            (first * predicted.velocity_m2_s2 - second * predicted.both_m2_s) / determinant,
            (second * predicted.position_m2 - first * predicted.both_m2_s) / determinant,
        )

    a, b = gains(motion.position_m2, motion.both_m2_s)
    c, d = gains(motion.both_m2_s, motion.velocity_m2_s2)
    change = Motion(*(new - old for new, old in zip(smoothed_later, predicted, strict=True)))  # type: ignore[arg-type]
    position_m2, both_m2_s, velocity_m2_s2 = change[2:]
    return Motion(
        motion.position_m + a * change.position_m + b * change.velocity_m_s,
        motion.velocity_m_s + c * change.position_m + d * change.velocity_m_s,
        max(
            motion.position_m2
            + a * a * position_m2
            + 2 * a * b * both_m2_s
            + b * b * velocity_m2_s2,
            0.0,
        ),
        motion.both_m2_s
        + a * c * position_m2
        + (a * d + b * c) * both_m2_s
        + b * d * velocity_m2_s2,
        motion.velocity_m2_s2
        + c * c * position_m2
        + 2 * c * d * both_m2_s
        + d * d * velocity_m2_s2,
    )
