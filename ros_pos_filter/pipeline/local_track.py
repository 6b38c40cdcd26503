"""Keep the recent local track, notice where it breaks, and read it at a fix's time."""

from __future__ import annotations

import bisect
import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.screening.stamps import StampGuard, Timing
from ros_pos_filter.values import LocalPose

_KEPT_POSES = 4000  # Ten seconds at the highest supported rate.
_VELOCITY_SPAN_S = 0.2
_OVERHANG_S = 1.0  # Sensors that start together still differ by a sample or two.
# A pose further than this from where the last velocity leads is in a new frame.
_JUMP_M = 2.0
_MAX_ACCELERATION_M_S2 = 20.0
_MAX_SPEED_M_S = 150.0
_MAX_COORDINATE = 1e8


@dataclass(frozen=True)
class TrackSettings(Group):
    enabled: bool = parameter(True, "Use the local track. When false, work on fixes alone.")
    use_covariance: bool = parameter(
        True,
        "Take the growth of the odometry's pose covariance, and the variance of its speed, as "
        "added doubt. Right for the reckoning node; most wheel drivers publish a placeholder.",
    )
    lead_s: float = parameter(
        0.2,
        "Judge a fix with the track up to this long before its stamp, so that the result does "
        "not depend on which message arrives first.",
        unit="s",
        limits=(0.0, 1.0),
    )
    max_wait_s: float = parameter(
        0.5, "Longest that a fix waits for the track to reach it.", unit="s", limits=(0.0, 5.0)
    )
    max_gap_s: float = parameter(
        1.5, "A longer silence breaks the track.", unit="s", limits=(1.1, 10.0)
    )
    time_offset_s: float = parameter(
        0.0,
        "Added to the track's stamps to bring them to the fixes' clock.",
        unit="s",
        limits=(-4e9, 4e9),
    )
    max_clock_offset_s: float = parameter(
        5.0,
        "When stamps of fixes and track that arrive together differ by more, use fixes alone.",
        unit="s",
        limits=(0.5, 60.0),
    )


class TrackPoint(NamedTuple):
    pose: LocalPose
    frame: int  # Changes wherever the track breaks.


class LocalTrack:
    """The recent poses. It ignores those that are not finite, repeated or late."""

    def __init__(self, settings: TrackSettings) -> None:
        self.settings = settings
        self.newest_s = -math.inf
        self.steady = False  # The newest pose goes on from the one before it.
        self._stamps = StampGuard()
        self._times_s: list[float] = []
        self._points: list[TrackPoint] = []
        self._frames = 0

    def add(self, pose: LocalPose) -> bool:
        """Keep a pose, and return whether it was of use."""
        pose = self._cleaned(pose)
        if not all(abs(v) < _MAX_COORDINATE for v in (pose.x_m, pose.y_m, pose.yaw_rad)):
            return False
        if not math.isfinite(pose.time_s):
            return False
        timing = self._stamps.judge(pose.time_s)
        if not timing.usable:
            return False
        if timing is not Timing.IN_ORDER:
            kept = len(self._points) - 1 if timing is Timing.AFTER_STRAY else 0
            del self._times_s[kept:], self._points[kept:]
        self.steady = self._continues(pose)
        if not self.steady:
            self._frames += 1
        elif turns := round((self._points[-1].pose.yaw_rad - pose.yaw_rad) / math.tau):
            pose = replace(pose, yaw_rad=pose.yaw_rad + turns * math.tau)  # So that turns add up.
        frame = self._points[-1].frame if self.steady else self._frames
        self._times_s.append(pose.time_s)
        self._points.append(TrackPoint(pose, frame))
        self.newest_s = pose.time_s
        if len(self._points) > 2 * _KEPT_POSES:
            del self._times_s[:-_KEPT_POSES], self._points[:-_KEPT_POSES]
        return True

    def reaches(self, time_s: float) -> bool:
        """Whether every pose that `predicted` would use for this time has come."""
        return self.newest_s > time_s - self.settings.lead_s

    def predicted(self, time_s: float) -> TrackPoint | None:
        """Return the pose at a time, carried on from poses at least `lead_s` older."""
        known_s = time_s - self.settings.lead_s
        index = bisect.bisect_right(self._times_s, known_s) - 1
        if index < 0 or known_s - self._times_s[index] > self.settings.max_gap_s:
            return None
        last, frame = self._points[index]
        velocity_m_s, turn_rate_rad_s = self._rates(index)
        ahead_s = time_s - last.time_s
        # The velocity is that of half a span ago, and the chord ahead bends further still.
        bend = cmath.rect(1.0, turn_rate_rad_s * (ahead_s + _VELOCITY_SPAN_S) / 2)
        position_m = last.position_m + velocity_m_s * ahead_s * bend
        yaw_rad = last.yaw_rad + turn_rate_rad_s * ahead_s
        pose = replace(
            last, time_s=time_s, x_m=position_m.real, y_m=position_m.imag, yaw_rad=yaw_rad
        )
        return TrackPoint(pose, frame)

    def interpolated(self, time_s: float) -> TrackPoint | None:
        """Return the pose at a time between two poses of one frame, or just beyond the ends."""
        times_s = self._times_s
        index = bisect.bisect_right(times_s, time_s)
        if index > 0 and times_s[index - 1] == time_s:
            return self._points[index - 1]
        if len(times_s) < 2 or not times_s[0] - _OVERHANG_S < time_s < times_s[-1] + _OVERHANG_S:
            return None
        index = min(max(index, 1), len(times_s) - 1)
        (before, frame), (after, next_frame) = self._points[index - 1 : index + 1]
        if frame != next_frame:
            return None
        share = (time_s - before.time_s) / (after.time_s - before.time_s)

        def between(first: float, second: float) -> float:
            return first + share * (second - first)

        pose = LocalPose(
            time_s,
            between(before.x_m, after.x_m),
            between(before.y_m, after.y_m),
            between(before.yaw_rad, after.yaw_rad),
            between(before.position_variance_m2, after.position_variance_m2),
            between(before.yaw_variance_rad2, after.yaw_variance_rad2),
            max(between(before.unseen_speed_m2_s2, after.unseen_speed_m2_s2), 0.0),
        )
        return TrackPoint(pose, frame)

    def _cleaned(self, pose: LocalPose) -> LocalPose:
        variances = pose.position_variance_m2, pose.yaw_variance_rad2, pose.unseen_speed_m2_s2
        if not (self.settings.use_covariance and all(0 <= v < _MAX_COORDINATE for v in variances)):
            variances = 0.0, 0.0, 0.0
        time_s = pose.time_s + self.settings.time_offset_s
        return LocalPose(time_s, pose.x_m, pose.y_m, pose.yaw_rad, *variances)

    def _continues(self, pose: LocalPose) -> bool:
        if not self._points:
            return False
        last, frame = self._points[-1]
        gap_s = pose.time_s - last.time_s
        moved_m = pose.position_m - last.position_m
        if gap_s > self.settings.max_gap_s or abs(moved_m) > _JUMP_M + _MAX_SPEED_M_S * gap_s:
            return False
        if abs(moved_m) < _JUMP_M or len(self._points) < 2 or self._points[-2].frame != frame:
            return True
        surprise_m = abs(moved_m - self._rates(len(self._points) - 1)[0] * gap_s)
        return surprise_m < _JUMP_M + _MAX_ACCELERATION_M_S2 * gap_s**2 / 2

    def _rates(self, index: int) -> tuple[complex, float]:
        """Return the velocity and turn rate over the short span that ends at a pose."""
        last, frame = self._points[index]
        # The millisecond keeps rounding from choosing between two poses of an even grid.
        start = max(bisect.bisect(self._times_s, last.time_s - _VELOCITY_SPAN_S + 1e-3) - 1, 0)
        while self._points[start].frame != frame:
            start += 1
        first = self._points[start].pose
        span_s = last.time_s - first.time_s
        if span_s < _VELOCITY_SPAN_S / 4:
            return 0j, 0.0
        turn_rad = last.yaw_rad - first.yaw_rad
        return (last.position_m - first.position_m) / span_s, turn_rad / span_s
