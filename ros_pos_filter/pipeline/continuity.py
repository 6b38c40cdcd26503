"""Follow time and odometry from one moment of a leg to the next."""

from __future__ import annotations

import math

from ros_pos_filter.pipeline.timeline import Moment
from ros_pos_filter.values import Inertia, LocalPose

_SHORTEST_S = 1e-3
_DISTANCE_TOLERANCE = 0.3
# A parked vehicle stays within these of one pose, and its IMU feels less than the rates.
_PARKED_M, _PARKED_RAD = 0.05, 0.02
_PARKED_TURN_RAD_S, _PARKED_ROCKING_RAD_S = 0.1, 0.05


class Continuity:
    """Gives the method a clock that never steps, and tells it where the odometry breaks."""

    def __init__(self, on_vehicle: bool) -> None:
        self.time_s = math.nan  # The newest moment's stamp, less the clock's steps.
        self.parked = False
        self.moving_s = 0.0  # All the time so far that was not spent parked.
        self.unmeasured_s = 0.0  # All the time so far that no vehicle's odometry accounts for.
        self._on_vehicle = on_vehicle
        self._last: Moment | None = None
        self._steps_s = 0.0
        self._broken = False  # The method has been told of a break, and has had no pose since.
        self._parked_at: LocalPose | None = None

    def unmeasured_until_s(self, moment: Moment) -> float:
        """Return what `unmeasured_s` would be after a moment."""
        carried = self._wheels_rest(moment) and self._imu_moves(moment)
        measured = self._wheels_go_on(moment) and not carried
        return self.unmeasured_s + (0.0 if measured else self._elapsed_s(moment))

    def add(
        self, moment: Moment, fixes_moved_m: tuple[float, float] | None
    ) -> tuple[LocalPose | None, Inertia | None]:
        """Return the next moment's odometry and IMU, each None if it does not go on from the last.

        Across a step of the clock, the odometry goes on if it has moved as far as the fixes.
        `fixes_moved_m` is that distance and its standard deviation, if both moments have a fix.
        """
        last, pose = self._last, moment.track.pose if moment.track else None
        self.unmeasured_s = self.unmeasured_until_s(moment)
        self.parked = self._wheels_rest(moment) and not self._imu_moves(moment)
        if not self.parked:
            self.moving_s += self._elapsed_s(moment)
            self._parked_at = pose
        if last and moment.clock_step_s:
            self._steps_s += moment.time_s - last.time_s - self._elapsed_s(moment)
        self.time_s = moment.time_s - self._steps_s
        if last and last.track and moment.track and not self._broken:
            goes_on = last.track.frame == moment.track.frame
            if moment.clock_step_s:
                goes_on = _agrees(last.track.pose, moment.track.pose, fixes_moved_m)
            pose = pose if goes_on else None
        self._last, self._broken = moment, pose is None
        return pose, None if moment.clock_step_s else moment.inertia

    def _elapsed_s(self, moment: Moment) -> float:
        if self._last is None:
            return 0.0
        return max(moment.time_s - self._last.time_s - moment.clock_step_s, _SHORTEST_S)

    def _wheels_go_on(self, moment: Moment) -> bool:
        before, now = self._last.track if self._last else None, moment.track
        return bool(self._on_vehicle and before and now and before.frame == now.frame)

    def _wheels_rest(self, moment: Moment) -> bool:
        if not (self._parked_at and moment.track and self._wheels_go_on(moment)):
            return False
        place, pose = self._parked_at, moment.track.pose
        near = abs(pose.position_m - place.position_m) < _PARKED_M
        return near and abs(pose.yaw_rad - place.yaw_rad) < _PARKED_RAD

    def _imu_moves(self, moment: Moment) -> bool:
        before, now = self._last.inertia if self._last else None, moment.inertia
        if before is None or now is None or before.run != now.run:
            return False
        turning = abs(now.yaw_rad - before.yaw_rad) > _PARKED_TURN_RAD_S * self._elapsed_s(moment)
        return turning or now.rocking_rad_s > _PARKED_ROCKING_RAD_S


def _agrees(before: LocalPose, now: LocalPose, fixes_moved_m: tuple[float, float] | None) -> bool:
    if fixes_moved_m is None:
        return False
    distance_m, sigma_m = fixes_moved_m
    error_m = abs(abs(now.position_m - before.position_m) - distance_m)
    return error_m < _DISTANCE_TOLERANCE * distance_m + 3 * sigma_m
