"""Redraw the track once its steps are known, without the live track's lag and guesses."""

from __future__ import annotations

from array import array

import numpy as np

from ros_pos_filter.reckoning.tracker import Reckoned
from ros_pos_filter.values import Floats, ImuBatch, LocalPose, Step

_MAX_INTERVAL_S = 1.0
_SILENCE_S = 0.25  # Live poses further apart than this mean that the gyroscope was missing.


class Hindsight:
    """Positions come from the steps; the yaw and the variances come from the live track."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.poses: list[LocalPose] = []
        self._drawn_steps = 0
        self._live = array("d")
        self._span_s: tuple[float, float] | None = None

    def add(self, samples: ImuBatch, found: Reckoned) -> None:
        first_s = self._span_s[0] if self._span_s else float(samples.time_s[0])
        self._span_s = first_s, float(samples.time_s[-1])
        self.steps += found.steps
        for pose in found.poses:
            self._live.extend(
                (pose.time_s, pose.yaw_rad, pose.position_variance_m2, pose.yaw_variance_rad2)
            )

    def end_run(self, last_steps: list[Step]) -> None:
        """Draw the samples added since the last call, whose stamps rise without a gap."""
        self.steps += last_steps
        if self._span_s and self._live:
            live_s, *live = np.frombuffer(self._live).reshape(-1, 4).T
            corners_s, corners_m = self._corners(self._span_s[0])
            times_s = np.concatenate(
                [_times_s(*span_s, corners_s) for span_s in _spans_s(live_s, *self._span_s)]
            )
            points_m = np.interp(times_s, corners_s, corners_m)
            columns = [times_s, points_m.real, points_m.imag]
            columns += [np.interp(times_s, live_s, values) for values in live]
            self.poses += [LocalPose(*row.tolist()) for row in np.column_stack(columns)]
        self._drawn_steps, self._live, self._span_s = len(self.steps), array("d"), None

    def _corners(self, first_s: float) -> tuple[Floats, list[complex]]:
        last = self.steps[self._drawn_steps - 1] if self._drawn_steps else None
        times_s, points_m = [first_s], [complex(last.x_m, last.y_m) if last else 0j]
        for step in self.steps[self._drawn_steps :]:
            if step.start_time_s > times_s[-1]:
                times_s.append(step.start_time_s)
                points_m.append(points_m[-1])
            times_s.append(step.end_time_s)
            points_m.append(complex(step.x_m, step.y_m))
        return np.array(times_s), points_m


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
