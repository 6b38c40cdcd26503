"""Decide whether a fix is a position at all, and whether its reported accuracy is usable."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.results import Cause
from ros_pos_filter.values import STATUS_NO_FIX, Fix

# Drivers write 0,0 for "no position", some with rounding noise. This is about 10 cm.
_NULL_ISLAND_DEG = 1e-6
_BEYOND_ANY_MAST_M = 1e5


@dataclass(frozen=True)
class ScreeningSettings(Group):
    accept_no_fix_status: bool = parameter(
        False, "Use fixes whose status is -1, for a driver that never sets the status."
    )
    use_arrival_time: bool = parameter(
        False, "Stamp each fix with its time of arrival, for a driver whose stamps are useless."
    )
    default_sigma_m: float = parameter(
        3.0,
        "The standard deviation on each axis of a fix that reports no usable covariance.",
        unit="m",
        limits=(0.001, 1000.0),
    )
    min_sigma_m: float = parameter(
        0.005,
        "A smaller reported standard deviation is raised to this.",
        unit="m",
        limits=(1e-4, 100.0),
    )
    max_sigma_m: float = parameter(
        2000.0,
        "A larger reported standard deviation marks a poor fix. If the receiver only ever repeats "
        "it, or it is over 100 km, it is a placeholder, and the default is used instead.",
        unit="m",
        limits=(1.0, 1e6),
    )

    def check(self) -> None:
        if self.min_sigma_m > self.max_sigma_m:
            raise PosFilterError("screening.min_sigma_m must not exceed screening.max_sigma_m")


def invalid_cause(fix: Fix, settings: ScreeningSettings) -> Cause:
    """Return why a fix must never be used, or `Cause.NONE`. Its stamp is not judged here."""
    if not (math.isfinite(fix.latitude_deg) and math.isfinite(fix.longitude_deg)):
        return Cause.NOT_FINITE
    if abs(fix.latitude_deg) > 90.0 or abs(fix.longitude_deg) > 180.0:
        return Cause.OUT_OF_RANGE
    if max(abs(fix.latitude_deg), abs(fix.longitude_deg)) < _NULL_ISLAND_DEG:
        return Cause.NULL_ISLAND
    if fix.status == STATUS_NO_FIX and not settings.accept_no_fix_status:
        return Cause.NO_FIX_STATUS
    return Cause.NONE


def reported_sigmas_m(fix: Fix, settings: ScreeningSettings) -> tuple[float, float] | None:
    """Return the fix's east and north deviations, floored, or None if they mean nothing."""
    east_m, north_m = fix.sigma_east_m, fix.sigma_north_m
    if 0.0 < east_m <= settings.max_sigma_m and 0.0 < north_m <= settings.max_sigma_m:
        return max(east_m, settings.min_sigma_m), max(north_m, settings.min_sigma_m)
    return None


class ReportedAccuracy:
    """Tells a reported accuracy that is really poor, as a phone mast's is, from a placeholder."""

    def __init__(self) -> None:
        self._last_m: tuple[float, float] | None = None
        self._any_usable = False

    def add(self, fix: Fix, settings: ScreeningSettings) -> tuple[float, float] | None:
        """Return the next fix's east and north deviations, or None if they mean nothing."""
        reported_m, last_m = (fix.sigma_east_m, fix.sigma_north_m), self._last_m
        self._last_m = reported_m
        if usable_m := reported_sigmas_m(fix, settings):
            self._any_usable = True
            return usable_m
        meant = self._any_usable or reported_m != last_m
        return reported_m if meant and all(0 < m < _BEYOND_ANY_MAST_M for m in reported_m) else None
