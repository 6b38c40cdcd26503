"""The default method: a filter on fixes alone and one on the local track, side by side."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace

from ros_pos_filter.fusion.fused import alone
from ros_pos_filter.fusion.fused.hindsight import smoothed
from ros_pos_filter.fusion.fused.history import Entry, last_seconds, live_solution
from ros_pos_filter.fusion.fused.readings import Reader
from ros_pos_filter.fusion.fused.referee import Referee
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.protocol import MAX_LAG_S, Epoch, Solution
from ros_pos_filter.results import Cause

_LEAD_IN_S = 5.0
_KEPT_S = MAX_LAG_S + 2 * _LEAD_IN_S
# A whole recording is smoothed in overlapping blocks, which bounds the memory.
_BLOCK_S, _OVERLAP_S = 1800.0, 150.0


class Fused:
    def __init__(self, settings: FusedSettings) -> None:
        self._settings = settings
        self._reader = Reader()
        self._referee = Referee(settings)
        self._history: list[Entry] = []
        self._revised: dict[float, Solution] = {}
        self._revised_at_s = 0.0

    def __deepcopy__(self, memo: dict[int, object]) -> Fused:
        twin = copy.copy(self)  # Entries and the revised solutions never change in place.
        twin._reader, twin._referee = self._reader.copy(), copy.copy(self._referee)
        twin._history = list(self._history)
        return twin

    def update(self, epoch: Epoch) -> Solution:
        moved = self._take(epoch)
        if epoch.time_s - self._history[0].time_s > 1.5 * _KEPT_S:
            self._history = self._history[-len(last_seconds(self._history, _KEPT_S)) - 1 :]
        solution = live_solution(self._history[-1])
        return replace(solution, cause=Cause.RELOCATED) if moved else solution

    def revise(self, epoch: Epoch) -> Solution | None:
        now_s = self._history[-1].time_s
        lag_s = now_s - epoch.time_s
        # One pass serves the next epochs too, while it has seen most of their lag.
        if epoch.time_s not in self._revised or now_s - self._revised_at_s > lag_s / 4:
            entries = last_seconds(self._history, lag_s + _LEAD_IN_S)
            solutions = smoothed(entries, self._settings)
            self._revised = {e.time_s: s for e, s in zip(entries, solutions, strict=True)}
            self._revised_at_s = now_s
        return self._revised.get(epoch.time_s)

    def smooth(self, epochs: Sequence[Epoch]) -> list[Solution]:
        solutions: list[Solution] = []
        answered = 0  # Entries at the history's start that the last block has answered.
        for epoch in epochs:
            self._take(epoch)
            if epoch.time_s - self._history[answered].time_s > _BLOCK_S:
                unsettled = len(last_seconds(self._history, _OVERLAP_S))
                solutions += smoothed(self._history, self._settings)[answered:-unsettled]
                self._history = last_seconds(self._history, 2 * _OVERLAP_S)
                answered = len(self._history) - unsettled
        return solutions + smoothed(self._history, self._settings)[answered:]

    def _take(self, epoch: Epoch) -> bool:
        """Add the epoch to the history, and return whether the estimate moved to the fixes."""
        history, reading = self._history, self._reader.read(epoch)
        last = history[-1] if history else None
        history.append(Entry(alone.advance(last.alone, reading) if last else alone.start(reading)))
        again = alone.reconsidered(entry.alone for entry in reversed(history))
        for index, step in enumerate(again, len(history) - len(again)):
            history[index] = replace(history[index], alone=step)
        restarted = self._referee.rule(history)
        if history[-1].tracked:
            return restarted
        false_start = bool(last and last.reading.fix) and history[-1].alone.prediction is None
        return bool(again) or false_start
