"""Redraw the track once its steps are known, without the live track's lag and guesses."""

from __future__ import annotations

from operator import attrgetter

import numpy as np

from ros_pos_filter.reckoning.intervals import merged
from ros_pos_filter.reckoning.tracker import GAITS, UNSEEN_FOR_S, Reckoned
from ros_pos_filter.values import Activity, ActivitySpell, Floats, ImuBatch, LocalPose, Step

_MAX_INTERVAL_S = 1.0
_SILENCE_S = 0.75  # Live poses further apart than this mean that the gyroscope was missing.
_YAW_LAG_S = 0.5  # The live yaw is a mean over the last second or so.
_KEPT = attrgetter(
    "time_s", "yaw_rad", "position_variance_m2", "yaw_variance_rad2", "unseen_speed_m2_s2"
)


class TrackSmoother:
    """Positions come from the steps; the yaw and the variances come from the live track."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.poses: list[LocalPose] = []
        self.activities: list[ActivitySpell] = []
        self._run = Reckoned()
        self._span_s: tuple[float, float] | None = None
        self._revised_m2 = 0.0  # What smoothing has added to the live variance, or taken from it.

    def add(self, samples: ImuBatch, found: Reckoned) -> None:
        first_s = self._span_s[0] if self._span_s else float(samples.time_s[0])
        self._span_s = first_s, float(samples.time_s[-1])
        self._run.steps.extend(found.steps)
        self._run.poses.extend(found.poses)
        self._run.activities.extend(found.activities)

    def end_run(self, last_steps: list[Step]) -> None:
        """Draw the samples added since the last call, whose stamps rise without a gap."""
        run = self._run
        run.steps.extend(last_steps)
        sources = _better_informed(run.activities, run.steps)
        self.activities += merged(run.activities, sources)
        if self._span_s and run.poses:
            self._draw(self._span_s, sources)
        self.steps += run.steps
        self._run, self._span_s = Reckoned(), None

    def _draw(self, span_s: tuple[float, float], sources: list[int]) -> None:
        live_s, yaw_rad, variance_m2, yaw_variance_rad2, unseen_m2_s2 = np.array(
            list(map(_KEPT, self._run.poses))
        ).T
        if sources:
            ends_s = np.array([interval.end_time_s for interval in self._run.activities])
            intervals = np.maximum(ends_s.searchsorted(live_s, side="right") - 1, 0)
            revised = np.interp(ends_s[sources][intervals], live_s, unseen_m2_s2)
            seconds = np.minimum(np.diff(live_s, prepend=span_s[0]), _SILENCE_S)
            added_m2 = np.cumsum((revised - unseen_m2_s2) * seconds * UNSEEN_FOR_S)
            floor_m2 = self.poses[-1].position_variance_m2 if self.poses else 0.0
            variance_m2 = np.maximum(variance_m2 + added_m2 + self._revised_m2, floor_m2)
            variance_m2, unseen_m2_s2 = np.maximum.accumulate(variance_m2), revised
            self._revised_m2 += added_m2[-1]

        corners_s, corners_m = self._corners(span_s[0])
        times_s = np.concatenate([_times_s(*part, corners_s) for part in _spans_s(live_s, *span_s)])
        points_m = np.interp(times_s, corners_s, corners_m)
        columns = [times_s, points_m.real, points_m.imag]
        columns.append(np.interp(times_s + _YAW_LAG_S, live_s, np.unwrap(yaw_rad)))
        for values in (variance_m2, yaw_variance_rad2, unseen_m2_s2):
            columns.append(np.interp(times_s, live_s, values))
        self.poses += map(LocalPose, *(column.tolist() for column in columns))

    def _corners(self, first_s: float) -> tuple[Floats, list[complex]]:
        last = self.steps[-1] if self.steps else None
        times_s, points_m = [first_s], [complex(last.x_m, last.y_m) if last else 0j]
        for step in self._run.steps:
            if step.start_time_s > times_s[-1]:
                times_s.append(step.start_time_s)
                points_m.append(points_m[-1])
            times_s.append(step.end_time_s)
            points_m.append(complex(step.x_m, step.y_m))
        return np.array(times_s), points_m


def _better_informed(intervals: list[ActivitySpell], steps: list[Step]) -> list[int]:
    """Return for each interval the one whose judgement holds for it: its own, or a later one.

    Steps that were confirmed late belong to the gait that followed, and motion that turned out
    to be a ride was one from its start.
    """
    middles_s = [(interval.start_time_s + interval.end_time_s) / 2 for interval in intervals]
    begun = np.searchsorted([step.start_time_s for step in steps], middles_s)
    stepped = (begun > np.searchsorted([step.end_time_s for step in steps], middles_s)).tolist()
    sources, gait, ride = list(range(len(intervals))), None, None
    for index in reversed(range(len(intervals))):
        activity = intervals[index].activity
        if activity in GAITS:
            gait, ride = index, None
        elif stepped[index] and gait is not None:
            sources[index], ride = gait, None
        elif activity is Activity.UNKNOWN and ride is not None:
            sources[index] = ride
        else:
            ride = index if activity is Activity.RIDING else None
    return sources


def _spans_s(live_s: Floats, first_s: float, last_s: float) -> list[tuple[float, float]]:
    """Return the stretches that have live poses, widened to the samples at either end."""
    breaks = np.flatnonzero(np.diff(live_s) > _SILENCE_S)
    starts_s = [first_s if live_s[0] - first_s < _SILENCE_S else live_s[0], *live_s[breaks + 1]]
    ends_s = [*live_s[breaks], last_s if last_s - live_s[-1] < _SILENCE_S else live_s[-1]]
    return list(zip(starts_s, ends_s, strict=True))


def _times_s(start_s: float, end_s: float, corners_s: Floats) -> Floats:
    inside_s = corners_s[slice(*corners_s.searchsorted([start_s, end_s]))]
    times_s = np.union1d([start_s, end_s], inside_s)
    parts = np.concatenate([[0], np.cumsum(np.ceil(np.diff(times_s) / (0.999 * _MAX_INTERVAL_S)))])
    return np.interp(np.arange(parts[-1] + 1), parts, times_s)
