"""The `map` frame: a plane about the datum, and where the local track's frame lies in it."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from ros_pos_filter.geodesy import Plane, displacement_m
from ros_pos_filter.pipeline.node_settings import DatumSettings
from ros_pos_filter.results import Action, Estimate
from ros_pos_filter.values import LocalPose

# For this long an automatic datum follows a leap of the estimate: the first fix was far off.
_PROBATION_S = 60.0
_LEAP_M = 100.0
_LEAP_SPEED_M_S = 100.0
_FARTHEST_POSE_M = 1e8
_RESTART_M = 2.0  # A track that leaps this far, and lands this near zero, has started again.
_SILENCE_S = 1.5


@dataclass(frozen=True, slots=True)
class MapPose:
    """An estimate in the map."""

    position_m: complex
    yaw_rad: float
    heading_known: bool  # If not, the yaw only keeps in step with the local track's.
    variance_m2: float  # The mean of the two axes'.
    stretch_m2: complex  # Half the x variance less the y variance, plus i times their covariance.

    @property
    def covariance_m2(self) -> tuple[float, float, float]:
        """xx, xy and yy."""
        stretch_m2 = self.stretch_m2
        return (
            self.variance_m2 + stretch_m2.real,
            stretch_m2.imag,
            self.variance_m2 - stretch_m2.real,
        )


class MapFrame:
    def __init__(self, datum: DatumSettings) -> None:
        self.plane = None if datum.automatic else Plane(datum.latitude_deg, datum.longitude_deg)
        self.odom: tuple[complex, float] | None = None  # The origin and yaw of the track's frame.
        self._automatic = datum.automatic
        self._datum_time_s = math.nan
        self._last: Estimate | None = None
        self._newest_pose: LocalPose | None = None
        self._position_m: complex | None = None
        self._placed_since_pose = False
        self._left_m: complex | None = None  # Where the track was before it started again.

    def add_pose(self, pose: LocalPose) -> None:
        """Take the track's newest pose. Across a break in it, the robot stays put in the map."""
        if not abs(pose.x_m) + abs(pose.y_m) + abs(pose.yaw_rad) < _FARTHEST_POSE_M:
            return
        last, self._newest_pose = self._newest_pose, pose
        placed, self._placed_since_pose = self._placed_since_pose, False
        if last is None or self.odom is None:
            if self._position_m is not None:  # The first fix came before the track did.
                self._pin(pose, self._position_m, 0.0)
            return
        restarted = abs(pose.position_m) < _RESTART_M < abs(pose.position_m - last.position_m)
        if restarted or (placed and pose.time_s - last.time_s > _SILENCE_S):
            origin_m, turn_rad = self.odom
            position_m = origin_m + last.position_m * cmath.rect(1.0, turn_rad)
            if restarted:
                self._left_m = last.position_m
                turn_rad += last.yaw_rad - pose.yaw_rad
            self._pin(pose, position_m, turn_rad)

    def place(self, estimate: Estimate) -> MapPose | None:
        """Take the next estimate, which may set `plane`, and return it in the map."""
        if estimate.action is Action.NO_FIX:
            return None
        place = estimate.latitude_deg, estimate.longitude_deg
        if self.plane is None or self._leaps_on_probation(estimate):
            self.plane, self._datum_time_s = Plane(*place), estimate.time_s
        self._last = estimate
        position_m = self.plane.project(*place)
        if not cmath.isfinite(position_m):  # The point opposite the datum.
            return None
        east_rad = self.plane.east_rad(*place)
        turn_rad, yaw_rad = estimate.heading_offset_rad + east_rad, 0.0
        local = self._in_present_frame(estimate.local)
        heading_known = local is not None and math.isfinite(turn_rad)
        if not heading_known:  # Nav2 and rviz cannot wait for it: a robot must drive to find it.
            turn_rad = self.odom[1] if self.odom else 0.0
        if local := local or self._newest_pose:
            self._pin(local, position_m, turn_rad)
            yaw_rad = local.yaw_rad + turn_rad
        self._position_m, self._placed_since_pose = position_m, True
        east_m, north_m = estimate.sigma_east_m, estimate.sigma_north_m
        stretch_m2 = complex((east_m**2 - north_m**2) / 2, estimate.correlation * east_m * north_m)
        stretch_m2 *= cmath.rect(1.0, 2 * east_rad)
        return MapPose(position_m, yaw_rad, heading_known, (east_m**2 + north_m**2) / 2, stretch_m2)

    def _pin(self, local: LocalPose, position_m: complex, turn_rad: float) -> None:
        self.odom = position_m - local.position_m * cmath.rect(1.0, turn_rad), turn_rad

    def _in_present_frame(self, local: LocalPose | None) -> LocalPose | None:
        """An estimate reads the track a moment back, which may be from before a restart."""
        left_m, self._left_m = self._left_m, None
        if local and left_m is not None and abs(local.position_m - left_m) < abs(local.position_m):
            self._left_m = left_m
            return None
        return local

    def _leaps_on_probation(self, estimate: Estimate) -> bool:
        last = self._last
        if not (self._automatic and last and last.time_s - self._datum_time_s < _PROBATION_S):
            return False
        leap_m = displacement_m(
            last.latitude_deg, last.longitude_deg, estimate.latitude_deg, estimate.longitude_deg
        )
        return abs(leap_m) > _LEAP_M + _LEAP_SPEED_M_S * abs(estimate.time_s - last.time_s)
