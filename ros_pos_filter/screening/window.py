"""Song and Lee's Algorithm 1: find bad fixes by their speed, against a moving window of speeds.

H. Y. Song and J. S. Lee, "Detecting Positioning Errors and Estimating Correct Positions by
Moving Window", PLoS ONE 10(12), 2015. Line numbers are those of its algorithm, and
docs/methods.md lists where we depart from it.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from math import isnan, nan

from ros_pos_filter.results import Action, Cause, Verdict
from ros_pos_filter.screening.window_history import Place, Point, SpeedModel, distance_m, part_way
from ros_pos_filter.screening.window_settings import WindowSettings
from ros_pos_filter.values import Fix

__all__ = ["MovingWindow", "WindowSettings"]

CALIBRATION_SHARE = 0.995


@dataclass(slots=True)
class Segment:
    """The way from an earlier point to a new fix, and what the window makes of it."""

    start: Point
    speed_m_s: float
    acceleration_m_s2: float
    model: SpeedModel
    limit_m_s: float
    cause: Cause
    impossible: bool


class MovingWindow:
    """Judges valid fixes whose stamps rise strictly."""

    _clamps_location = False

    def __init__(self, settings: WindowSettings) -> None:
        self._settings = settings
        self._size = settings.initial_size
        self._points: deque[Point] = deque(maxlen=settings.max_size + 1)
        self._trusted: Point | None = None  # The last good point before the newest one.
        self._refusing_since_s = nan

    def add(self, fix: Fix) -> list[Verdict]:
        """Return revisions of earlier verdicts, oldest first, and then the verdict on `fix`."""
        if len(self._points) < 2:
            return [self._begin(fix)]
        segment = self._best_segment(fix)
        if self._must_give_in(fix, segment):
            return [self._relocate(fix)]
        return self._judge(fix, segment)

    def _judge(self, fix: Fix, segment: Segment) -> list[Verdict]:
        before, previous = self._points[-2], self._points[-1]
        point = self._admit(fix, segment)
        revisions = []
        if previous.suspect:
            # A fix that is good only when the previous one is skipped proves that one wrong.
            if segment.start is previous and self._is_retrievable(previous, segment.limit_m_s):
                revisions.append(self._retrieve(previous))
            else:
                revisions += self._estimate(before, previous, point)
        return [*revisions, point.verdict]

    def _begin(self, fix: Fix) -> Verdict:
        """Accept the first two fixes: without a speed in the window there is no test."""
        place, speed_m_s = (fix.latitude_deg, fix.longitude_deg), nan
        if self._points:
            first = self._points[0]
            interval_s = fix.time_s - first.time_s
            speed_m_s = distance_m(first.place, place) / interval_s
            if speed_m_s > self._settings.max_speed_m_s + self._min_speed_m_s(interval_s):
                return self._relocate(fix)  # Nothing says that the first was the right one.
            self._trusted = first
        verdict = Verdict(
            fix, Action.ACCEPTED, Cause.NONE, *place, speed_m_s=speed_m_s, window_size=self._size
        )
        self._points.append(Point(verdict, place, speed_m_s))
        return verdict

    def _must_give_in(self, fix: Fix, segment: Segment) -> bool:
        refused_s = fix.time_s - self._refusing_since_s
        return segment.cause is not Cause.NONE and refused_s >= self._settings.max_refusal_s

    def _relocate(self, fix: Fix) -> Verdict:
        self._size = self._settings.initial_size
        self._refusing_since_s = nan
        place = fix.latitude_deg, fix.longitude_deg
        verdict = Verdict(fix, Action.ACCEPTED, Cause.RELOCATED, *place, window_size=self._size)
        self._points.clear()
        self._points.append(Point(verdict, place, nan))
        return verdict

    def _min_speed_m_s(self, interval_s: float) -> float:
        """Line 5."""
        return max(self._settings.error_tolerance_m / interval_s, self._settings.min_speed_m_s)

    def _speeds_m_s(self, without: Point | None = None) -> list[float]:
        speeds = [p.speed_m_s for p in self._points if p is not without and not isnan(p.speed_m_s)]
        return speeds[-self._size :]

    def _segment(self, start: Point, fix: Fix) -> Segment:
        """Lines 5 to 22."""
        settings = self._settings
        interval_s = fix.time_s - start.time_s
        min_speed_m_s = self._min_speed_m_s(interval_s)
        model = SpeedModel.of(self._speeds_m_s(), min_speed_m_s, self._clamps_location)
        limit_m_s = model.quantile_m_s(settings.significance)
        speed_m_s = distance_m(start.place, (fix.latitude_deg, fix.longitude_deg)) / interval_s
        earlier_m_s = start.uncapped_speed_m_s
        gain_m_s = speed_m_s - (model.mean_m_s if isnan(earlier_m_s) else earlier_m_s)
        acceleration_m_s2 = gain_m_s / interval_s

        # Each of the two speeds may be off by the tolerance. At high rates that alone would be
        # an enormous acceleration.
        if acceleration_m_s2 >= settings.max_acceleration_m_s2 and gain_m_s > 2 * min_speed_m_s:
            cause, impossible = Cause.ACCELERATION, True
        elif speed_m_s > settings.max_speed_m_s + min_speed_m_s:
            cause, impossible = Cause.SPEED, True
        elif speed_m_s > max(limit_m_s, min_speed_m_s):
            cause, impossible = Cause.SPEED, False
        else:
            cause, impossible = Cause.NONE, False
        return Segment(start, speed_m_s, acceleration_m_s2, model, limit_m_s, cause, impossible)

    def _best_segment(self, fix: Fix) -> Segment:
        """Measure from the previous point or, if that one may be at fault, from before it."""
        previous = self._points[-1]
        segment = self._segment(previous, fix)
        if segment.cause is Cause.NONE or self._trusted is None:
            return segment
        skipping = self._segment(self._trusted, fix)
        if skipping.cause is not Cause.NONE:
            return segment
        if previous.suspect:
            # The errors since have widened the interval, so the one before them must hold too.
            return (
                segment if skipping.speed_m_s > self._trusted.verdict.speed_limit_m_s else skipping
            )
        # A fix that lags behind a vehicle looks slow and passes. Its successor only catches up.
        margin_m_s = self._min_speed_m_s(fix.time_s - self._trusted.time_s)
        return skipping if skipping.speed_m_s <= self._trusted.speed_m_s + margin_m_s else segment

    def _extrapolated(self, time_s: float) -> Place:
        """Lines 37 and 38: go on from the newest point at the window's mean velocity."""
        newest = self._points[-1]
        oldest = self._points[max(len(self._points) - 1 - self._size, 0)]
        share = (time_s - newest.time_s) / (oldest.time_s - newest.time_s)
        return part_way(newest.place, oldest.place, share)

    def _admit(self, fix: Fix, segment: Segment) -> Point:
        """Lines 22 to 39: mark the fix, adjust the window, and put the fix in it."""
        settings = self._settings
        filtered = segment.cause is not Cause.NONE
        restricted = segment.impossible and settings.acceleration_restriction
        place = shown = fix.latitude_deg, fix.longitude_deg
        speed_m_s = segment.speed_m_s
        if restricted:
            place = shown = self._extrapolated(fix.time_s)
            speed_m_s = segment.model.mean_m_s
        elif filtered and settings.position_estimation and segment.speed_m_s > segment.limit_m_s:
            # It may yet be retrieved, so until then it is only held to the speed limit.
            shown = part_way(segment.start.place, place, segment.limit_m_s / segment.speed_m_s)
        if settings.calibration and not restricted:
            speed_m_s = min(speed_m_s, segment.model.quantile_m_s(CALIBRATION_SHARE))

        self._resize(1 if filtered else -1)
        if not filtered:
            self._refusing_since_s = nan
        elif isnan(self._refusing_since_s):
            self._refusing_since_s = fix.time_s
        verdict = Verdict(
            fix,
            Action.REJECTED if filtered else Action.ACCEPTED,
            segment.cause,
            *shown,
            speed_m_s=segment.speed_m_s,
            mean_speed_m_s=segment.model.mean_m_s,
            speed_limit_m_s=segment.limit_m_s,
            acceleration_m_s2=segment.acceleration_m_s2,
            window_size=self._size,
        )
        if not self._points[-1].suspect:
            self._trusted = self._points[-1]
        self._points.append(Point(verdict, place, speed_m_s, restricted))
        return self._points[-1]

    def _resize(self, step: int) -> None:
        settings = self._settings
        if settings.size_adjustment:
            self._size = min(max(self._size + step, settings.initial_size), settings.max_size)

    def _is_retrievable(self, point: Point, limit_m_s: float) -> bool:
        """Line 40."""
        return (
            self._settings.backtracking
            and not point.restricted
            and point.verdict.speed_m_s <= limit_m_s
        )

    def _retrieve(self, point: Point) -> Verdict:
        """Lines 41 to 46."""
        point.speed_m_s = point.verdict.speed_m_s
        self._resize(-1)
        if self._trusted is None or self._trusted.time_s < point.time_s:
            self._trusted = point
        newest = self._points[-1]
        self._refusing_since_s = newest.time_s if newest.suspect else nan
        return point.revise(Action.RETRIEVED, point.original)

    def _estimate(self, before: Point, point: Point, after: Point) -> list[Verdict]:
        """Lines 49 to 52."""
        share = (point.time_s - before.time_s) / (after.time_s - before.time_s)
        if self._settings.speed_estimation:
            point.speed_m_s = before.speed_m_s + share * (after.speed_m_s - before.speed_m_s)
        if not self._settings.position_estimation:
            return []
        return [point.revise(Action.INTERPOLATED, part_way(before.place, after.place, share))]
