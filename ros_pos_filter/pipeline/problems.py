"""What the user is told about the estimates: at present, or for a whole recording."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Action, Cause, Estimate, Mode
from ros_pos_filter.values import Problem

_LONG_DISTRUST_S = 10.0
_SHARE_WORTH_SAYING = 0.1

ALTITUDE_SPIKE = Problem(
    "altitude_spike",
    "the altitude jumped while the position was good, so an estimate replaces it; to pass the "
    "altitude through, set altitude.filter to false",
)
_ODOMETRY_DISAGREES = Problem(
    "track_disagrees",
    "the odometry disagrees with the fixes; check for wheel slip, for the wheel size and track "
    "width in the odometry's driver, and for multipath beside buildings",
)
_STEPS_DISAGREE = Problem(
    "track_disagrees",
    "the dead reckoning from steps disagrees with the fixes; this is expected on a bus or in a "
    "car, otherwise check the profile and reckoning.acceleration_negated",
)
_FIX_FROZEN = Problem(
    "fix_frozen",
    "the receiver repeated its last position exactly while the platform moved, so that fix is "
    "not used; the receiver has frozen, or its driver resends old fixes under new stamps",
)
HEADING_UNKNOWN = Problem(
    "heading_unknown",
    "the heading is not known yet; drive a few metres, give a pose estimate in rviz, or set "
    "vehicle.use_imu_heading",
)
_COASTING = Problem(
    "outage",
    "there is no valid fix, so the position is dead-reckoned; check the receiver's sky view",
)
_PARKED = Problem(
    "parked_without_fix",
    "there is no valid fix, but the vehicle is at rest, so its position, heading and calibration "
    "are kept; this is expected under a roof",
)
_NO_POSITION = Problem(
    "no_position",
    "there is no valid fix, and no estimate within outage.max_sigma_m and "
    "outage.max_duration_s; check the receiver, or raise those limits",
)
_FIXES_DOUBTED = Problem(
    "fixes_doubted",
    "no fix has been accepted for over 10 s, so the estimate rests on dead reckoning; this is "
    "expected beside buildings, otherwise check the antenna",
)


def clock_offset_problem(offset_s: float) -> Problem:
    return Problem(
        "clock_offset",
        f"the stamps of the odometry or IMU are {offset_s:+.1f} s from the fixes', so fixes are "
        f"used alone; put both on one clock, or add {-offset_s:.1f} to track.time_offset_s",
    )


def has_altitude_spike(estimate: Estimate) -> bool:
    """Return whether an accepted fix had its altitude replaced."""
    if estimate.verdict is None or estimate.action is not Action.ACCEPTED:
        return False
    given_m = estimate.verdict.fix.altitude_m
    return math.isfinite(given_m) and given_m != estimate.altitude_m


def present_problems(newest: Estimate, on_vehicle: bool, parked: bool) -> list[Problem]:
    if newest.action is Action.NO_FIX:
        return [_NO_POSITION]
    if newest.mode is Mode.TRACK_DISTRUSTED:
        return [_disagreement(on_vehicle)]
    if newest.action is Action.DEAD_RECKONED:
        return [_PARKED if parked else _COASTING]
    if newest.cause is Cause.FROZEN:
        return [_FIX_FROZEN]
    doubted = newest.since_good_fix_s > _LONG_DISTRUST_S and newest.cause is not Cause.NONE
    return [_FIXES_DOUBTED] if doubted else []


def lasting_problems(estimates: Sequence[Estimate], settings: Settings) -> Iterator[Problem]:
    """Yield what was wrong for much of a recording."""
    disagreement = _disagreement(settings.profile == "wheeled")
    for problem, count in (
        (disagreement, sum(e.mode is Mode.TRACK_DISTRUSTED for e in estimates)),
        (_FIX_FROZEN, sum(e.cause is Cause.FROZEN for e in estimates)),
    ):
        if (share := count / len(estimates)) > _SHARE_WORTH_SAYING:
            yield replace(problem, message=f"for {share:.0%} of the recording {problem.message}")
    if spikes := sum(map(has_altitude_spike, estimates)):
        message = f"at {spikes} of {len(estimates)} fixes {ALTITUDE_SPIKE.message}"
        yield replace(ALTITUDE_SPIKE, message=message)


def _disagreement(on_vehicle: bool) -> Problem:
    return _ODOMETRY_DISAGREES if on_vehicle else _STEPS_DISAGREE
