"""Answer past entries with all that came after them, and review the referee's rulings.

The referee must decide within seconds, and sometimes takes multipath for a fault of the track.
Half a minute later that shows: dead reckoning from before the ruling still leads to the fixes.
"""

from __future__ import annotations

import bisect
import cmath
from collections.abc import Callable, Iterator, Sequence

from ros_pos_filter.fusion.fused import alone, smoother, tracked
from ros_pos_filter.fusion.fused.history import Entry, with_distrust
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.fused.tracked import Tracked
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.results import Action, Cause

_FALSE_START_FIXES, _FALSE_START_SIGMAS = 4, 3.0
# A ruling is tried on this much to either side, and judged outside the margin round it.
_TRIAL_S = 60.0
_MARGIN_S = 15.0
_FITS_SIGMAS = 1.2
_FITTING_SHARE = 0.4  # Fewer may be the two paths crossing by chance.
_LONGEST_BRIDGE_S = 55.0
_SAME_HEADING_RAD = 0.4
_SAME_PLACE_SIGMAS = 2.0


def smoothed(entries: Sequence[Entry], settings: FusedSettings) -> list[Solution]:
    """Return a solution for each entry, from the filter that should have been in charge."""
    solutions: list[Solution] = []
    for run in _runs(entries, lambda entry: entry.alone.prediction is None):
        solutions += map(with_distrust, alone.smoothed([entry.alone for entry in run]), run)
    index_at = {entry.time_s: index for index, entry in enumerate(entries)}
    for frame in _runs(entries, lambda entry: entry.reading.step_m is None):
        for steps in _stretches(frame, settings):
            first = index_at[steps[0].reading.time_s]
            solutions[first : first + len(steps)] = map(
                tracked.solution, smoother.smoothed(steps, settings)
            )
    return _without_false_start(entries, solutions)


def _without_false_start(entries: Sequence[Entry], solutions: list[Solution]) -> list[Solution]:
    """Replace the first fix or two if the filter soon abandoned them, as it does a stale one."""
    young = entries[: _FALSE_START_FIXES + 1] if entries[0].reading.elapsed_s == 0.0 else []
    starts = [i for i, e in enumerate(young) if (e.tracked or e.alone).prediction is None]
    if not starts or not 0 < starts[-1] < len(entries) - 1:
        return solutions
    first = starts[-1]
    good, later = solutions[first : first + 2]
    velocity_m_s = (later.position_m - good.position_m) / entries[first + 1].reading.elapsed_s
    for index in range(first):
        back_m = velocity_m_s * (entries[first].time_s - entries[index].time_s)
        variance_m2 = max(good.variance_east_m2, good.variance_north_m2) + abs(back_m) ** 2
        position_m = good.position_m - back_m
        if (
            abs(solutions[index].position_m - position_m) ** 2
            > _FALSE_START_SIGMAS**2 * variance_m2
        ):
            solutions[index] = Solution(
                position_m, variance_m2, variance_m2, Action.REJECTED, Cause.SPIKE, good.mode
            )
    return solutions


def _runs(entries: Sequence[Entry], starts: Callable[[Entry], bool]) -> Iterator[Sequence[Entry]]:
    firsts = [index for index, entry in enumerate(entries) if index == 0 or starts(entry)]
    for first, end in zip(firsts, [*firsts[1:], len(entries)], strict=True):
        yield entries[first:end]


def _stretches(frame: Sequence[Entry], settings: FusedSettings) -> Iterator[list[Tracked]]:
    """Yield the runs of the tracked filter, carried on through the rulings that were wrong."""
    steps: list[Tracked] = []
    overruled = False  # The live filter's steps no longer follow from `steps`.
    resume = 0  # The first entry that `steps` lacks.
    for index, entry in enumerate(frame):
        if entry.tracked is None:
            continue
        if steps and entry.tracked.prediction is None:
            overruled = _needless(steps, frame, resume, entry.time_s, settings)
            if not overruled:
                yield steps
                steps = []
        if overruled:
            _carry_on(steps, frame[resume : index + 1], settings)
        else:
            steps.append(entry.tracked)
        resume = index + 1
    if steps:
        yield steps


def _carry_on(steps: list[Tracked], entries: Sequence[Entry], settings: FusedSettings) -> None:
    for entry in entries:
        steps.append(tracked.advance(steps[-1], entry.reading, settings))


def _needless(
    steps: list[Tracked],
    frame: Sequence[Entry],
    resume: int,
    restart_s: float,
    settings: FusedSettings,
) -> bool:
    """Smooth straight through a ruling, and say whether that fits both sides without strain."""
    ended_s = steps[-1].reading.time_s
    if restart_s - ended_s > _LONGEST_BRIDGE_S:
        return False
    trial = steps[bisect.bisect(steps, ended_s - _TRIAL_S, key=_time_s) :]
    end = bisect.bisect(frame, restart_s + _TRIAL_S, key=lambda entry: entry.time_s)
    _carry_on(trial, frame[resume:end], settings)
    trial = smoother.smoothed(trial, settings)
    before = [s for s in trial if _time_s(s) < ended_s - _MARGIN_S and s.reading.fix]
    after = [s for s in trial if _time_s(s) > restart_s + _MARGIN_S and s.reading.fix]
    fitting_before, fitting_after = list(filter(_fits, before)), list(filter(_fits, after))
    if not fitting_before or len(fitting_after) <= _FITTING_SHARE * len(after):
        return False
    return _agree(fitting_before[-1], fitting_after[0])


def _fits(step: Tracked) -> bool:
    return step.residual_m < _FITS_SIGMAS * step.reading.sigma_m


def _time_s(step: Tracked) -> float:
    return step.reading.time_s


def _agree(before: Tracked, after: Tracked) -> bool:
    first, last = before.state, after.state
    if not (first.heading_known and last.heading_known):
        return False
    if abs(cmath.phase(last.heading / first.heading)) > _SAME_HEADING_RAD:
        return False
    assert before.reading.local_m is not None and after.reading.local_m is not None
    heading = first.heading + last.heading
    factor = (first.scale + last.scale) / 2 * heading / abs(heading)
    reckoned_m = factor * (after.reading.local_m - before.reading.local_m)
    miss_m = abs(last.position_m - first.position_m - reckoned_m)
    return miss_m < _SAME_PLACE_SIGMAS * after.reading.sigma_m
