"""An `odom` frame for a robot that has no odometry: smooth, and free to drift (REP 105)."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

from ros_pos_filter.pipeline.odometry_buffer import OdometryBuffer
from ros_pos_filter.pipeline.track_settings import TrackSettings
from ros_pos_filter.results import Estimate
from ros_pos_filter.values import Inertia, LocalPose


class OwnTrack:
    """The gyroscope's turns at the estimator's speed. With no IMU it stays at its origin."""

    def __init__(self, start: LocalPose | None = None) -> None:
        self.speed_m_s = self.turn_rate_rad_s = 0.0
        self._pose = start or LocalPose(0.0, 0.0, 0.0, 0.0)
        self._drift_rad_s = 0.0
        self._inertia: Inertia | None = None
        self._track = OdometryBuffer(TrackSettings())

    def add_inertia(self, inertia: Inertia | None) -> LocalPose | None:
        """Take the IMU's newest sums, and return the pose at their time if they are news."""
        last, self._inertia = self._inertia, inertia
        if inertia is None or inertia is last:
            return None
        if last is None or last.run != inertia.run or inertia.time_s <= last.time_s:
            return self._moved_to(inertia.time_s)
        span_s = inertia.time_s - last.time_s
        self.turn_rate_rad_s = (inertia.yaw_rad - last.yaw_rad) / span_s - self._drift_rad_s
        return self._moved_to(
            inertia.time_s, self.speed_m_s * span_s, self.turn_rate_rad_s * span_s
        )

    def add_estimate(self, estimate: Estimate) -> tuple[Estimate, LocalPose | None]:
        """Return the estimate with this track in it, and a new pose if no IMU gives any."""
        base, learned = estimate.base, estimate.calibration
        if base is None or learned is None:
            self.speed_m_s = self.turn_rate_rad_s = 0.0
            pose = replace(self._pose, time_s=estimate.time_s)
            return replace(estimate, local=pose, heading_offset_rad=math.nan), pose
        self.speed_m_s, self._drift_rad_s = base.speed_m_s, learned.drift_rad_s
        point = self._track.interpolated(estimate.time_s)
        return replace(estimate, local=point.pose if point else self._pose), None

    def _moved_to(self, time_s: float, distance_m: float = 0.0, turn_rad: float = 0.0) -> LocalPose:
        at_m = self._pose.position_m + cmath.rect(distance_m, self._pose.yaw_rad + turn_rad / 2)
        self._pose = LocalPose(time_s, at_m.real, at_m.imag, self._pose.yaw_rad + turn_rad)
        self._track.add(self._pose)
        return self._pose
