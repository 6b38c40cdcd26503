"""The default method: explanations of each fix compete by likelihood. docs/fused.md states it."""

from __future__ import annotations

import copy
from collections.abc import Sequence

from ros_pos_filter.fusion.fused.answers import solution, weighed
from ros_pos_filter.fusion.fused.contest import Contest, Link
from ros_pos_filter.fusion.fused.hindsight import history, smoothed
from ros_pos_filter.fusion.fused.readings import read
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.protocol import MAX_LAG_S, Epoch, Solution

# A whole recording is smoothed in blocks of epochs that overlap, which bounds the memory.
_BLOCK, _OVERLAP, _OVERLAP_S = 3000, 2000, 300.0
_PRUNING_EPOCHS = 100


class Fused:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._contest: Contest | None = None
        self._epochs = 0
        self._revised: dict[float, Solution] = {}
        self._revised_at_s = 0.0

    def __deepcopy__(self, memo: dict[int, object]) -> Fused:
        return copy.copy(self)  # A contest and the revised solutions never change in place.

    def update(self, epoch: Epoch) -> Solution:
        earlier, contest = self._contest, self._take(epoch, hindsight=False)
        if self._epochs % _PRUNING_EPOCHS == 0:
            _forget(contest, epoch.time_s - 1.1 * MAX_LAG_S)
        return solution(weighed(contest, earlier, self._setup), self._setup)

    def revise(self, epoch: Epoch) -> Solution | None:
        assert self._contest is not None
        now_s = self._contest.reading.epoch.time_s
        # One pass serves the next epochs too, while it has seen most of their lag.
        fresh = now_s - self._revised_at_s <= (now_s - epoch.time_s) / 4
        if epoch.time_s not in self._revised or not fresh:
            links = history(self._contest, epoch.time_s - self._setup.constants.brief_s)
            solutions = smoothed(links, self._contest, self._setup, len(links))
            times_s = [link.reading.epoch.time_s for link in links]
            self._revised, self._revised_at_s = dict(zip(times_s, solutions, strict=True)), now_s
        return self._revised.get(epoch.time_s)

    def smooth(self, epochs: Sequence[Epoch]) -> list[Solution]:
        solutions: list[Solution] = []
        settled = 0  # Epochs that lie far enough back for hindsight to change no more.
        for index, epoch in enumerate(epochs):
            contest = self._take(epoch, hindsight=True)
            while index - settled > _OVERLAP or epoch.time_s - epochs[settled].time_s > _OVERLAP_S:
                settled += 1
            done, last = len(solutions), index == len(epochs) - 1
            # A block ends on a fix, and starts again on that fix, so that no gap is cut in two.
            if last or settled - done > _BLOCK * (1 if epochs[settled - 1].fix else 2):
                start = max(done - 1, 0)
                links = history(contest, epochs[start].time_s, last)
                count = len(links) if last else settled - start
                solutions += smoothed(links, contest, self._setup, count)[done - start :]
                _forget(contest, epochs[len(solutions) - 1].time_s, 2 * _OVERLAP)
        return solutions

    def _take(self, epoch: Epoch, hindsight: bool) -> Contest:
        last, setup = self._contest, self._setup
        if last is None:
            self._contest = Contest.started(read(epoch, None, setup), setup)
        else:
            self._contest = last.advanced(read(epoch, last.reading, setup), setup, hindsight)
        self._epochs += 1
        return self._contest


def _forget(contest: Contest, before_s: float, most: int = _OVERLAP) -> None:
    """Cut every history at a time, or sooner where the fixes come very fast."""
    links: list[Link] = contest.links
    for _ in range(most):
        earlier = {id(link.earlier): link.earlier for link in links if link.earlier}
        if not earlier or links[0].reading.epoch.time_s < before_s:
            break
        links = list(earlier.values())
    for link in links:
        link.earlier = None
