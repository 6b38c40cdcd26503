"""Cut the latest stretch of the fixes and of the odometry, by distance walked."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.similarity.measures import normalised_pair
from ros_pos_filter.values import LocalPose

_POINT_SPACING_M = 1.0
_KEPT_SPACING_M = 0.5  # Closer fixes are not stored, which bounds memory at any rate or speed.
_MAX_SEGMENTS = 60
_SCALE_STEP_M = 2.0  # The scale is sampled this often...
_SCALE_SAMPLES = 150  # ...and is the median of this many samples.
_SCALE_LIMITS = (0.7, 1.4)  # A greater mismatch is a fault, not a stride.


class _Sample(NamedTuple):
    time_s: float
    walked_m: float
    fix_m: complex
    local_m: complex
    position_variance_m2: float
    yaw_variance_rad2: float


@dataclass(frozen=True, slots=True, eq=False)
class Section:
    """Both tracks at the same even steps of distance walked, with their poses normalised."""

    length_m: float
    fixes_m: Points
    local_m: Points
    start_time_s: float  # The three times are stamps of fixes.
    middle_time_s: float
    end_time_s: float
    drift_m: float  # The error that the odometry gathered over it, as a standard deviation.


class SectionCutter:
    """Gives the sections that end at each fix, once enough ground is covered."""

    def __init__(self, lengths_m: Sequence[float], learn_scale: bool) -> None:
        offsets_m = [_offsets_m(length_m) for length_m in lengths_m]
        edges = [0, *accumulate(map(len, offsets_m))]
        self._offsets_m = np.concatenate(offsets_m)
        self._parts = dict(zip(lengths_m, map(slice, edges, edges[1:]), strict=True))
        self._longest_m = max(lengths_m)
        self._kept: list[_Sample] = []
        self._scale = 1.0
        self._scales: deque[float] = deque(maxlen=_SCALE_SAMPLES)
        self._next_scale_m = 0.0
        self._learns_scale = learn_scale

    def add(self, time_s: float, fix_m: complex, local: LocalPose | None) -> list[Section]:
        if local is None:
            self._kept.clear()
            self._next_scale_m = 0.0
            return []
        kept, local_m = self._kept, local.position_m
        # Measured from the last kept point, so that jitter while standing adds no distance.
        step_m = abs(local_m - kept[-1].local_m) if kept else 0.0
        walked_m = kept[-1].walked_m + step_m if kept else 0.0
        newest = _Sample(
            time_s, walked_m, fix_m, local_m, local.position_variance_m2, local.yaw_variance_rad2
        )
        samples = [*kept, newest] if step_m > 0 else [*kept[:-1], newest]
        if step_m >= _KEPT_SPACING_M or not kept:
            kept.append(newest)
            while len(kept) > 1 and kept[1].walked_m <= walked_m - self._longest_m:
                del kept[0]
        if self._learns_scale and walked_m >= self._next_scale_m:
            self._learn_scale(kept[0], newest)
        return self._cut(samples)

    def _learn_scale(self, start: _Sample, end: _Sample) -> None:
        """A stride a tenth too long would make every section of good fixes look anomalous."""
        chord_m = abs(end.local_m - start.local_m)
        if chord_m >= self._longest_m / 3:
            self._next_scale_m = end.walked_m + _SCALE_STEP_M
            self._scales.append(abs(end.fix_m - start.fix_m) / chord_m)
            median = sorted(self._scales)[len(self._scales) // 2]
            self._scale = min(max(median, _SCALE_LIMITS[0]), _SCALE_LIMITS[1])

    def _cut(self, samples: list[_Sample]) -> list[Section]:
        _, walked_m, fixes_m, local_m, *_ = zip(*samples, strict=True)
        newest, sections, along_m = samples[-1], [], np.array(walked_m)
        at_m = newest.walked_m + self._offsets_m
        fix_points = np.interp(at_m, along_m, np.array(fixes_m, dtype=np.complex128))
        local_points = (
            np.interp(at_m, along_m, np.array(local_m, dtype=np.complex128)) * self._scale
        )
        for length_m, part in self._parts.items():
            first = bisect_right(walked_m, newest.walked_m - length_m) - 1
            if first < 0 or len(samples) - first < 3:  # Two fixes have no shape.
                continue
            pair = normalised_pair(fix_points[part], local_points[part])
            start = samples[first]
            middle = samples[bisect_left(walked_m, newest.walked_m - length_m / 2)]
            times_s = start.time_s, middle.time_s, newest.time_s
            sections.append(Section(length_m, *pair, *times_s, _drift_m(start, newest, length_m)))
        return sections


def _offsets_m(length_m: float) -> np.ndarray:
    """Distances back from the newest fix. Their count is odd, so that one is the middle."""
    segments = min(2 * max(round(length_m / _POINT_SPACING_M / 2), 1), _MAX_SEGMENTS)
    return np.linspace(-length_m, 0.0, segments + 1)


def _drift_m(start: _Sample, end: _Sample, length_m: float) -> float:
    position_m2 = abs(end.position_variance_m2 - start.position_variance_m2)
    yaw_rad2 = abs(end.yaw_variance_rad2 - start.yaw_variance_rad2)
    # A heading that wanders evenly bends the middle of a chord by length² / 48 of its variance.
    return float((position_m2 + yaw_rad2 * length_m**2 / 48) ** 0.5)
