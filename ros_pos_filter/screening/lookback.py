"""Lee and Song's look-back, which copes with several bad fixes in a row.

J.-S. Lee and H. Y. Song, "Detecting and Correction Errors of Positioning Data Using The Speed"
(in Korean). Line numbers are those of its Table 2, where the new fix is P(i+1).
"""

from __future__ import annotations

from ros_pos_filter.results import Action, Verdict
from ros_pos_filter.screening.window import MovingWindow, Segment
from ros_pos_filter.screening.window_history import Place, Point, SpeedModel, distance_m, part_way
from ros_pos_filter.values import Fix


class LookbackWindow(MovingWindow):
    """Mends the two previous fixes first, and only then judges the new one.

    A rejected fix is judged again two fixes later, by a window that leaves it out. So, unlike in
    `MovingWindow`, it cannot widen the interval that retrieves it.
    """

    _clamps_location = True  # Equation 1.

    def _judge(self, fix: Fix, segment: Segment) -> list[Verdict]:
        if not (self._points[-2].suspect or self._points[-1].suspect):
            return [self._admit(fix, segment).verdict]
        # Lines 5 and 6: an impossible fix is no end to interpolate towards.
        after = self._extrapolated(fix.time_s) if segment.impossible else None
        revisions = self._look_back(after or (fix.latitude_deg, fix.longitude_deg), fix.time_s)
        return [*revisions, self._admit(fix, self._best_segment(fix)).verdict]  # Lines 13 to 15.

    def _look_back(self, after: Place, after_time_s: float) -> list[Verdict]:
        before, previous = self._points[-2], self._points[-1]
        interval_s = after_time_s - before.time_s
        revisions = []
        if before.suspect:
            if previous.suspect:  # Line 7: see how the speeds would run if `before` were good.
                self._set_speed(previous, distance_m(before.original, after) / interval_s)
            if self._is_retrievable(before, self._limit_without_m_s(before)):  # Lines 8 to 10.
                revisions.append(self._retrieve(before))
        if previous.suspect:  # Line 7 if `before` is good by now, otherwise line 12.
            self._set_speed(previous, distance_m(before.place, after) / interval_s)
            if self._settings.position_estimation:
                share = (previous.time_s - before.time_s) / interval_s
                place = part_way(before.place, after, share)
                revisions.append(previous.revise(Action.INTERPOLATED, place))
        return revisions

    def _set_speed(self, point: Point, speed_m_s: float) -> None:
        if self._settings.speed_estimation:
            point.speed_m_s = speed_m_s

    def _limit_without_m_s(self, point: Point) -> float:
        min_speed_m_s = self._min_speed_m_s(point.time_s - self._points[-3].time_s)
        model = SpeedModel.of(self._speeds_m_s(without=point), min_speed_m_s, clamp=True)
        return model.quantile_m_s(self._settings.significance)
