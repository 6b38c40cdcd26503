"""The `map` frame: a plane about the datum, and where the local track's frame lies in it."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from ros_pos_filter.geodesy import Plane, displacement_m
from ros_pos_filter.pipeline.node_settings import DatumSettings
from ros_pos_filter.results import Action, Estimate

# For this long an automatic datum follows a leap of the estimate: the first fix was far off.
_PROBATION_S = 60.0
_LEAP_M = 100.0
_LEAP_SPEED_M_S = 100.0


@dataclass(frozen=True, slots=True)
class MapPose:
    """An estimate in the map."""

    position_m: complex
    yaw_rad: float  # NaN until the method has found the heading.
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

    def place(self, estimate: Estimate) -> MapPose | None:
        """Take the next estimate, which may set `plane`, and return it in the map."""
        if estimate.action is Action.NO_FIX:
            return None
        place = estimate.latitude_deg, estimate.longitude_deg
        if self.plane is None or self._leaps_on_probation(estimate):
            self.plane, self.odom, self._datum_time_s = Plane(*place), None, estimate.time_s
        self._last = estimate
        position_m = self.plane.project(*place)
        if not cmath.isfinite(position_m):  # The point opposite the datum.
            return None
        east_rad = self.plane.east_rad(*place)
        turn_rad, yaw_rad = estimate.heading_offset_rad + east_rad, math.nan
        if estimate.local is not None and math.isfinite(turn_rad):
            origin_m = position_m - estimate.local.position_m * cmath.rect(1.0, turn_rad)
            self.odom, yaw_rad = (origin_m, turn_rad), estimate.local.yaw_rad + turn_rad
        east_m, north_m = estimate.sigma_east_m, estimate.sigma_north_m
        stretch_m2 = complex((east_m**2 - north_m**2) / 2, estimate.correlation * east_m * north_m)
        stretch_m2 *= cmath.rect(1.0, 2 * east_rad)
        return MapPose(position_m, yaw_rad, (east_m**2 + north_m**2) / 2, stretch_m2)

    def _leaps_on_probation(self, estimate: Estimate) -> bool:
        last = self._last
        if not (self._automatic and last and last.time_s - self._datum_time_s < _PROBATION_S):
            return False
        leap_m = displacement_m(
            last.latitude_deg, last.longitude_deg, estimate.latitude_deg, estimate.longitude_deg
        )
        return abs(leap_m) > _LEAP_M + _LEAP_SPEED_M_S * abs(estimate.time_s - last.time_s)
