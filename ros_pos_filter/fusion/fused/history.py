"""What the two filters made of each epoch, and the answers that follow from it."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, replace

from ros_pos_filter.fusion.fused import alone, tracked
from ros_pos_filter.fusion.fused.alone import Alone
from ros_pos_filter.fusion.fused.readings import Reading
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


def since(entries: list[Entry], time_s: float) -> list[Entry]:
    return entries[bisect.bisect_left(entries, time_s, key=lambda entry: entry.time_s) :]


def last_seconds(entries: list[Entry], span_s: float) -> list[Entry]:
    # The millisecond keeps rounding from deciding about an entry exactly that old.
    return since(entries, entries[-1].time_s - span_s - 1e-3)


def live_solution(entry: Entry) -> Solution:
    if entry.tracked is not None:
        return tracked.solution(entry.tracked)
    return with_distrust(alone.solution(entry.alone, entry.alone.motion), entry)


def with_distrust(solution: Solution, entry: Entry) -> Solution:
    if not entry.distrusted or solution.mode is Mode.COASTING:
        return solution
    cause = Cause.TRACK_DISAGREES if solution.action is Action.ACCEPTED else solution.cause
    return replace(solution, mode=Mode.TRACK_DISTRUSTED, cause=cause)
