"""Fit one person's stride: a single factor on the length of every step."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.reckoning.settings import SCALE_LIMITS, ReckoningSettings
from ros_pos_filter.reckoning.whole import WholeTrack, reckon
from ros_pos_filter.results import Cause
from ros_pos_filter.screening.validity import ScreeningSettings, invalid_cause
from ros_pos_filter.values import Fix, ImuBatch

_MIN_STEPS = 25
_STRETCH_M = 20.0  # Long against the fixes' noise, short against the heading's drift.
_MAX_STRETCH_S = 60.0
_MIN_STRETCHES = 5
_MAX_SCALE_ERROR = 0.05
_MEDIAN_ERROR_PER_MAD = 1.858  # The standard error of a median, over MAD / sqrt(count).


def stride_from_length(
    imu: ImuBatch, length_m: float, settings: ReckoningSettings
) -> dict[str, float]:
    """Return the parameters that make a walk come out at its known length."""
    if not 0 < length_m < math.inf:
        raise PosFilterError(f"the length walked must be above 0 m, not {length_m:g}")
    reckoned_m = sum(step.length_m for step in _walk(imu, settings).steps)
    return _scaled(settings, length_m / reckoned_m, "the length and its unit")


def stride_from_fixes(
    imu: ImuBatch, fixes: Sequence[Fix], settings: ReckoningSettings
) -> dict[str, float]:
    """Return the parameters that make the track as long as the fixes' own, stretch by stretch."""
    track = _walk(imu, settings)
    if not track.poses:
        raise PosFilterError(
            "fitting a stride to fixes needs a gyroscope; give the length walked instead"
        )
    ratios = np.array(_stretch_ratios(track, fixes))
    if len(ratios) < _MIN_STRETCHES:
        raise PosFilterError(
            f"too little walking with fixes: {len(ratios)} stretches of {_STRETCH_M:g} m, and a "
            f"stride needs {_MIN_STRETCHES}; walk further, with fixes and IMU on one clock"
        )
    # Medians, so that a spike or a stretch of multipath does not count.
    ratio = float(np.median(ratios))
    error = _MEDIAN_ERROR_PER_MAD * np.median(np.abs(ratios - ratio)) / math.sqrt(len(ratios))
    if error > _MAX_SCALE_ERROR * ratio:
        raise PosFilterError(
            f"the fixes are too noisy to give the stride within {_MAX_SCALE_ERROR:.0%}; "
            "walk further, under open sky"
        )
    return _scaled(settings, ratio, "that the fixes are of this walk")


def _walk(imu: ImuBatch, settings: ReckoningSettings) -> WholeTrack:
    if settings.mount != "body":
        raise PosFilterError("a foot-mounted IMU measures each stride, so there is none to fit")
    track = reckon(imu, settings)
    if len(track.steps) < _MIN_STEPS:
        raise PosFilterError(
            f"too little walking: {len(track.steps)} steps, and a stride needs {_MIN_STEPS}"
        )
    return track


def _stretch_ratios(track: WholeTrack, fixes: Sequence[Fix]) -> list[float]:
    """Return the fixes' distance over the track's, for stretches that do not overlap."""
    times_s = np.array([pose.time_s for pose in track.poses])
    if (np.diff(times_s) < 0).any():
        raise PosFilterError("the IMU's stamps go back; fit the stride on one unbroken recording")
    screening = ScreeningSettings()
    usable = [
        fix
        for fix in fixes
        if invalid_cause(fix, screening) is Cause.NONE and times_s[0] <= fix.time_s <= times_s[-1]
    ]
    usable.sort(key=lambda fix: fix.time_s)
    points_m = np.interp(
        [fix.time_s for fix in usable], times_s, [pose.position_m for pose in track.poses]
    )
    ratios, first = [], 0
    for last, end in enumerate(usable):
        while end.time_s - usable[first].time_s > _MAX_STRETCH_S:
            first += 1
        if (track_m := abs(points_m[last] - points_m[first])) >= _STRETCH_M:
            start, first = usable[first], last
            fixes_m = displacement_m(
                start.latitude_deg, start.longitude_deg, end.latitude_deg, end.longitude_deg
            )
            ratios.append(abs(fixes_m) / track_m)
    return ratios


def _scaled(settings: ReckoningSettings, ratio: float, to_check: str) -> dict[str, float]:
    scale = round(settings.stride.scale * ratio, 4)
    if not SCALE_LIMITS[0] <= scale <= SCALE_LIMITS[1]:
        raise PosFilterError(
            f"that would make each step {scale:.2g} times its usual length; check {to_check}"
        )
    return {"reckoning.stride.scale": scale}
