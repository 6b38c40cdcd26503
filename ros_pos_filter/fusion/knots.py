"""Pairs of a local position and a fix, at least a set distance apart, and poses placed by them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ros_pos_filter.fusion.protocol import Observation
from ros_pos_filter.fusion.uncertainty import bridged_variance_m2
from ros_pos_filter.values import LocalPose

_STANDING_MEMORY_S = 30.0
_DRIFT_SHARE = 0.08  # Of the distance dead-reckoned, on each axis.
_CREEP_M2_S = 0.01  # A track that shows no motion may still have missed some.


@dataclass(frozen=True, slots=True)
class Knot:
    """The fixes from one short piece of the odometry, averaged.

    Standing or a high fix rate thus fills one knot, and never pushes the track's shape out of a
    window of knots.
    """

    start_time_s: float
    end_time_s: float
    pose: LocalPose  # At the first fix.
    local_m: complex
    fix_m: complex
    variance_m2: float  # Of one fix. Errors so close together are alike, so it does not shrink.
    first_fix_m: complex
    count: int = 1

    def __deepcopy__(self, memo: dict[int, object]) -> Knot:
        return self


@dataclass(frozen=True, slots=True)
class Anchor:
    """Where a knot truly lies, and how the odometry about it maps to east and north."""

    knot: Knot
    position_m: complex
    factor: complex  # Scale and rotation in one.
    variance_m2: float  # This and the next are on each axis.
    factor_variance: float
    weight: float = 1.0  # What the knot's fixes counted for.
    anomalous: bool = False  # Their shape spoke against them.

    def placed_m(self, pose: LocalPose) -> complex:
        return self.position_m + self.factor * (pose.position_m - self.knot.local_m)

    def grown_m2(self, time_s: float, pose: LocalPose) -> float:
        """Return the variance that dead reckoning from the knot to a pose adds."""
        knot = self.knot
        away_m2 = abs(pose.position_m - knot.local_m) ** 2
        away_s = max(knot.start_time_s - time_s, time_s - knot.end_time_s, 0.0)
        grown_m2 = away_m2 * (self.factor_variance + _DRIFT_SHARE**2) + _CREEP_M2_S * away_s
        if away_s:
            yaw_rad2 = min(abs(pose.yaw_variance_rad2 - knot.pose.yaw_variance_rad2), 3.0)
            grown_m2 += abs(pose.position_variance_m2 - knot.pose.position_variance_m2)
            grown_m2 += away_m2 * yaw_rad2 / 6
        return grown_m2


def tie(
    knots: list[Knot], time_s: float, pose: LocalPose, fix: Observation, spacing_m: float
) -> None:
    """Add a fix to the newest knot, or start another if the track has moved on far enough."""
    local_m, fix_m = pose.position_m, fix.screened_m
    if not knots or abs(local_m - knots[-1].pose.position_m) >= spacing_m:
        knots.append(Knot(time_s, time_s, pose, local_m, fix_m, fix.variance_m2, fix_m))
        return
    knot = knots[-1]
    gain = max(1 / (knot.count + 1), min((time_s - knot.end_time_s) / _STANDING_MEMORY_S, 0.5))
    knots[-1] = replace(
        knot,
        end_time_s=time_s,
        local_m=knot.local_m + gain * (local_m - knot.local_m),
        fix_m=knot.fix_m + gain * (fix_m - knot.fix_m),
        variance_m2=knot.variance_m2 + gain * (fix.variance_m2 - knot.variance_m2),
        count=knot.count + 1,
    )


def index_at(knots: Sequence[Knot], time_s: float) -> int:
    """Return the index of the last knot begun by a time, or -1."""
    return bisect_right(knots, time_s, key=lambda knot: knot.start_time_s) - 1


def place(anchors: Sequence[Anchor], time_s: float, pose: LocalPose) -> tuple[complex, float]:
    """Return a pose's position and variance, from the anchor before it and any one after it."""
    before = anchors[0]
    position_m, grown_m2 = before.placed_m(pose), before.grown_m2(time_s, pose)
    if len(anchors) == 1 or time_s <= before.knot.end_time_s:
        return position_m, before.variance_m2 + grown_m2
    after = anchors[1]
    share = (time_s - before.knot.end_time_s) / (after.knot.start_time_s - before.knot.end_time_s)
    return (
        position_m + share * (after.placed_m(pose) - position_m),
        (1 - share) * before.variance_m2
        + share * after.variance_m2
        + bridged_variance_m2(grown_m2, after.grown_m2(time_s, pose)),
    )
