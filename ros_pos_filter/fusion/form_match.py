"""Delayed form matching: a fix counts for little at once, and fully when its shape is cleared.

Peltola et al. (2018), sections 4.2 and 5; `similarity.measures` has the full reference.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ros_pos_filter.fusion.doubt import BIAS_SHARE
from ros_pos_filter.fusion.knots import Anchor, index_at, tie
from ros_pos_filter.fusion.protocol import Observation
from ros_pos_filter.fusion.track_filter import Belief, Move
from ros_pos_filter.fusion.track_fusion import Stretch, TrackFusion, TrackFusionSettings
from ros_pos_filter.parameters import parameter
from ros_pos_filter.results import ShapeVerdict
from ros_pos_filter.values import LocalPose

_SPACING_M = 1.0
_REJUDGED_KNOTS = 200  # Enough for the longest section that the detector allows.
POWER = 4
CLEAR = True


@dataclass(frozen=True)
class FormMatchSettings(TrackFusionSettings):
    equal_weights: bool = parameter(
        False, "Give every fix full weight whatever its shape, for comparison."
    )
    waiting_weight: float = parameter(
        0.1, "Weight of a fix until its shape is judged.", limits=(1e-6, 1.0)
    )
    anomalous_weight: float = parameter(
        0.002, "Least weight of a fix whose shape is anomalous.", limits=(1e-6, 1.0)
    )
    position_drift_m: float = parameter(
        1.0,
        "Error that the local track's position gathers over 100 m, its heading aside.",
        unit="m",
        limits=(0.01, 100.0),
    )
    heading_drift_rad: float = parameter(
        0.1,
        "Error that the local track's heading, and likewise its scale, gathers over 100 m.",
        unit="rad",
        limits=(0.001, 10.0),
    )


class FormMatch(TrackFusion):
    def __init__(self, settings: FormMatchSettings) -> None:
        super().__init__(settings)
        self._settings = settings

    def _new_stretch(self) -> Stretch:
        return _Filtered(self._settings)


class _Filtered(Stretch):
    """Keeps the filter's belief at each knot, and filters again from where a weight changed."""

    def __init__(self, settings: FormMatchSettings) -> None:
        super().__init__()
        self._settings = settings
        self._unlikeness: list[float] = []  # Worst score over threshold; NaN until judged.
        self._cleared: list[bool] = []
        self._beliefs: list[Belief] = []
        self._judged_until_s: dict[float, float] = {}  # By section length.

    def add(self, time_s: float, pose: LocalPose, fix: Observation) -> None:
        tie(self.knots, time_s, pose, fix, _SPACING_M)
        if len(self._unlikeness) < len(self.knots):
            self._unlikeness.append(math.nan)
            self._cleared.append(False)
        changed = len(self.knots) - 1
        if fix.shape is not None and not self._settings.equal_weights:
            changed = min(changed, self._judge(fix.shape))
        del self._beliefs[changed:]
        for index in range(len(self._beliefs), len(self.knots)):
            knot = self.knots[index]
            variance_m2 = knot.variance_m2 / self._weight(index)
            if self._beliefs:
                ahead = self._beliefs[-1].moved(self._move(index))
                self._beliefs.append(ahead.corrected(knot.fix_m, variance_m2))
            else:
                self._beliefs.append(Belief(knot.fix_m, variance_m2))

    def anchors(self, start: int, stop: int) -> list[Anchor]:
        anchors = []
        belief = self._beliefs[-1]
        for index in reversed(range(start, len(self.knots))):
            if index + 1 < len(self.knots):
                belief = self._beliefs[index].smoothed(self._move(index + 1), belief)
            if index < stop:
                anchors.append(self._anchor(index, belief))
        return anchors[::-1]

    def forget(self, before: int) -> None:
        count = max(min(before, len(self.knots) - _REJUDGED_KNOTS - 2), 0)
        del (
            self.knots[:count],
            self._unlikeness[:count],
            self._beliefs[:count],
            self._cleared[:count],
        )

    def _judge(self, shape: ShapeVerdict) -> int:
        """Mark the knots that the scores speak for, and return the index of the oldest."""
        oldest = len(self.knots)
        floor = max(len(self.knots) - _REJUDGED_KNOTS, 0)
        done = dict(self._judged_until_s)
        for score in shape.scores:
            unlikeness = score.score / score.threshold if shape.trusted else 0.0
            last = index_at(self.knots, score.judged_time_s)
            since_s = done.get(score.length_m, -math.inf)
            first = max(min(index_at(self.knots, since_s) + 1, last), floor)
            self._judged_until_s[score.length_m] = score.judged_time_s
            for index in range(first, last + 1):
                if not self._unlikeness[index] >= unlikeness:
                    self._unlikeness[index] = unlikeness
                    oldest = min(oldest, index)
        if CLEAR and shape.trusted and not shape.anomalous:
            start_s = min(score.start_time_s for score in shape.scores)
            for index in range(max(index_at(self.knots, start_s), floor), len(self.knots) - CLEAR):
                if not self._cleared[index]:
                    self._cleared[index] = True
                    oldest = min(oldest, index)
        return oldest

    def _weight(self, index: int) -> float:
        settings, unlikeness = self._settings, self._unlikeness[index]
        if settings.equal_weights or unlikeness <= 1.0 or self._cleared[index]:
            return 1.0
        if math.isnan(unlikeness):
            return settings.waiting_weight
        return max(unlikeness**-POWER, settings.anomalous_weight)

    def _move(self, index: int) -> Move:
        """Return the way to a knot from the one before."""
        start, end = self.knots[index - 1], self.knots[index]
        step_m = end.local_m - start.local_m
        hundreds = max(abs(step_m), _SPACING_M) / 100.0
        yaw_rad2 = abs(end.pose.yaw_variance_rad2 - start.pose.yaw_variance_rad2)
        factor_variance = hundreds * self._settings.heading_drift_rad**2 + min(yaw_rad2, 1.0) / 2
        variance_m2 = (
            hundreds * self._settings.position_drift_m**2
            + abs(end.pose.position_variance_m2 - start.pose.position_variance_m2)
            + factor_variance * abs(step_m) ** 2 / 3  # It tells across an outage.
        )
        return Move(step_m, variance_m2, factor_variance)

    def _anchor(self, index: int, belief: Belief) -> Anchor:
        knot = self.knots[index]
        return Anchor(
            knot,
            belief.position_m,
            belief.factor,
            BIAS_SHARE * knot.variance_m2 + belief.variance_m2,
            belief.factor_variance,
            self._weight(index),
            doubted=self._unlikeness[index] > 1.0 and self._weight(index) < 0.5,
        )
