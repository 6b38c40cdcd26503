"""The moving window's own positions, as a method. Others fall back on it without a track."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from ros_pos_filter.fusion.protocol import Epoch, Observation, Solution
from ros_pos_filter.fusion.uncertainty import bridged_variance_m2, manoeuvre_variance_m2
from ros_pos_filter.results import Action, Cause, Mode

_VELOCITY_SPAN_S = 4.0
_KEPT_INTERVAL_S = 0.45


class WindowMethod:
    """Leaves good fixes as they are, and goes on at their last velocity through an outage."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, complex]] = deque()
        self._last: tuple[float, Observation] | None = None
        self._good_time_s = 0.0
        self._interval_s = 0.0
        self._velocity_m_s = 0j
        self._velocity_variance_m2_s2 = 0.0

    def update(self, epoch: Epoch) -> Solution:
        if epoch.fix is None:
            return self._coast(epoch.time_s)
        if self._last is None or not epoch.fix.suspect:
            self._good_time_s = epoch.time_s
            self._learn_velocity(epoch.time_s, epoch.fix)
        if self._last is not None:
            self._interval_s = epoch.time_s - self._last[0]
        self._last = epoch.time_s, epoch.fix
        return _screened(epoch.fix, self._grown_m2(epoch.time_s - self._good_time_s))

    def revise(self, epoch: Epoch) -> Solution | None:
        if epoch.fix is None or epoch.fix.action not in (Action.RETRIEVED, Action.INTERPOLATED):
            return None
        return _screened(epoch.fix, self._grown_m2(self._interval_s) if epoch.fix.suspect else 0.0)

    def smooth(self, epochs: Sequence[Epoch]) -> list[Solution]:
        """As live, but an outage is crossed in a straight line."""
        solutions = [self.update(epoch) for epoch in epochs]
        with_fix = [index for index, epoch in enumerate(epochs) if epoch.fix is not None]
        for first, last in pairwise(with_fix):
            start_s, end_s = epochs[first].time_s, epochs[last].time_s
            for index in range(first + 1, last):
                time_s = epochs[index].time_s
                solutions[index] = _between(
                    solutions[first], solutions[last], time_s - start_s, end_s - time_s
                )
        return solutions

    def _learn_velocity(self, time_s: float, fix: Observation) -> None:
        recent = self._recent
        if fix.cause is Cause.RELOCATED:
            recent.clear()
        while len(recent) > 1 and time_s - recent[1][0] >= _VELOCITY_SPAN_S:
            recent.popleft()
        if recent:
            span_s = max(time_s - recent[0][0], _KEPT_INTERVAL_S)
            self._velocity_m_s = (fix.screened_m - recent[0][1]) / span_s
            self._velocity_variance_m2_s2 = fix.variance_m2 / span_s**2 / 2
        else:
            self._velocity_m_s = 0j
        if not recent or time_s - recent[-1][0] >= _KEPT_INTERVAL_S:
            recent.append((time_s, fix.screened_m))

    def _grown_m2(self, elapsed_s: float) -> float:
        manoeuvre_m2 = manoeuvre_variance_m2(abs(self._velocity_m_s), elapsed_s)
        return manoeuvre_m2 + self._velocity_variance_m2_s2 * elapsed_s**2

    def _coast(self, time_s: float) -> Solution:
        assert self._last is not None, "a method's first epoch has a fix"
        last_s, fix = self._last
        grown_m2 = self._grown_m2(time_s - self._good_time_s)
        return coasting(
            fix.screened_m + self._velocity_m_s * (time_s - last_s),
            fix.sigma_east_m**2 + grown_m2,
            fix.sigma_north_m**2 + grown_m2,
        )


def coasting(position_m: complex, variance_east_m2: float, variance_north_m2: float) -> Solution:
    """Return the answer to an epoch without a fix."""
    return Solution(
        position_m,
        variance_east_m2,
        variance_north_m2,
        Action.DEAD_RECKONED,
        Cause.OUTAGE,
        Mode.COASTING,
    )


def _screened(fix: Observation, grown_m2: float) -> Solution:
    return Solution(
        fix.screened_m,
        fix.sigma_east_m**2 + grown_m2,
        fix.sigma_north_m**2 + grown_m2,
        fix.action,
        fix.cause,
        Mode.FIXES_ONLY,
        fix_weight=0.0 if fix.suspect else 1.0,
    )


def _between(before: Solution, after: Solution, since_s: float, until_s: float) -> Solution:
    share = since_s / (since_s + until_s)
    way_m = after.position_m - before.position_m
    speed_m_s = abs(way_m) / (since_s + until_s)
    grown_m2 = bridged_variance_m2(
        manoeuvre_variance_m2(speed_m_s, since_s), manoeuvre_variance_m2(speed_m_s, until_s)
    )
    return coasting(
        before.position_m + share * way_m,
        (1 - share) * before.variance_east_m2 + share * after.variance_east_m2 + grown_m2,
        (1 - share) * before.variance_north_m2 + share * after.variance_north_m2 + grown_m2,
    )
