"""What the two filters made of each epoch, and the answers that follow from it."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ros_pos_filter.fusion.fused import alone, smoother, tracked
from ros_pos_filter.fusion.fused.alone import Alone
from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.fused.tracked import Tracked
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.results import Action, Cause, Mode


@dataclass(frozen=True, slots=True)
class Entry:
    alone: Alone
    tracked: Tracked | None = None  # None without a local track that is trusted.
    distrusted: bool = False

    @property
    def reading(self) -> Reading:
        return self.alone.reading

    @property
    def time_s(self) -> float:
        return self.alone.reading.time_s


def last_seconds(entries: list[Entry], span_s: float) -> list[Entry]:
    # The millisecond keeps rounding from deciding about an entry exactly that old.
    oldest_s = entries[-1].time_s - span_s - 1e-3
    return entries[bisect.bisect_left(entries, oldest_s, key=lambda entry: entry.time_s) :]


def live_solution(entry: Entry) -> Solution:
    if entry.tracked is not None:
        return tracked.solution(entry.tracked, entry.tracked.state)
    return _with_distrust(alone.solution(entry.alone, entry.alone.motion), entry)


def smoothed(entries: Sequence[Entry], settings: FusedSettings) -> list[Solution]:
    """Answer each entry with hindsight, from the filter that was in charge of it."""
    solutions: list[Solution] = []
    for run in _runs(entries, lambda entry: entry.alone.prediction is None):
        solutions += map(_with_distrust, alone.smoothed([entry.alone for entry in run]), run)
    done = 0
    for run in _runs(entries, lambda entry: not (entry.tracked and entry.tracked.prediction)):
        if steps := [entry.tracked for entry in run if entry.tracked]:
            solutions[done : done + len(steps)] = smoother.smoothed(steps, settings)
        done += len(run)
    return solutions


def _runs(entries: Sequence[Entry], starts: Callable[[Entry], bool]) -> Iterator[Sequence[Entry]]:
    firsts = [index for index, entry in enumerate(entries) if index == 0 or starts(entry)]
    for first, end in zip(firsts, [*firsts[1:], len(entries)], strict=True):
        yield entries[first:end]


def _with_distrust(solution: Solution, entry: Entry) -> Solution:
    if not entry.distrusted or solution.mode is Mode.COASTING:
        return solution
    cause = Cause.TRACK_DISAGREES if solution.action is Action.ACCEPTED else solution.cause
    return replace(solution, mode=Mode.TRACK_DISTRUSTED, cause=cause)
