"""Faults that show only in a recording as a whole: jumps, gaps, silences and clocks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.pipeline.odometry_buffer import OdometryBuffer
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.recordings.contents import Contents
from ros_pos_filter.recordings.streams import CLOCK_TOLERANCE_S, Kind, Stream, typical_step_s
from ros_pos_filter.recordings.text import counted
from ros_pos_filter.values import Fix, Floats, ImuBatch, OdometryBatch, Problem

_GAP_STEPS = 5  # A gap is this many usual steps long,
_LEAST_GAP_S = 0.5  # and at least this.
_JUMP_M, _JUMP_M_S = 50.0, 70.0  # A jump is further than the one, and faster than the other.
_FIRST_FIXES = 3
_SILENT_S = 5.0
_FOOT_SPELLS = 2000  # Of a long recording, a sample this large is looked at.


def uncorrectable(contents: Contents, settings: Settings) -> Iterator[Problem]:
    try:
        contents.require_fixes(settings.screening)
    except PosFilterError as error:
        yield Problem("nothing_to_correct", str(error))


def of_positions(fixes: Sequence[Fix], settings: Settings) -> Iterator[Problem]:
    """Look at the fixes that have a position and a place in time."""
    jumps = [
        (index, hop_m)
        for index, (before, after) in enumerate(itertools.pairwise(fixes))
        if (hop_m := _hop_m(before, after)) > _JUMP_M
        and 0 < after.time_s - before.time_s < hop_m / _JUMP_M_S
    ]
    settled = max((index + 1 for index, _ in jumps if index < _FIRST_FIXES), default=0)
    if settled and (off_m := _hop_m(fixes[0], fixes[settled])) > _JUMP_M:
        jumps = [jump for jump in jumps if jump[0] >= settled]
        message = f"the first fix lies {off_m:.0f} m from where the track goes on"
        yield Problem("first_fix_far_off", f"{message}; the filter moves to the later fixes")
    if jumps:
        index, longest_m = max(jumps, key=lambda jump: jump[1])
        yield Problem(
            "position_jumps",
            f"the fixes make {counted(len(jumps), 'jump')}, the longest {longest_m:.0f} m at "
            f"{fixes[index + 1].time_s - fixes[0].time_s:.0f} s; the filter follows one that lasts",
        )
    least_m = settings.screening.min_sigma_m
    if count := sum(0 < min(fix.sigma_east_m, fix.sigma_north_m) < least_m for fix in fixes):
        message = f"{count} of {len(fixes)} fixes claim less than screening.min_sigma_m"
        yield Problem("tiny_covariance", f"{message}, {least_m:g} m, and are raised to it")


def of_odometry(odometry: OdometryBatch | None, settings: Settings) -> Iterator[Problem]:
    if not odometry:
        return
    track = OdometryBuffer(settings.track)
    unused = jumps = 0
    for pose in odometry:
        before_s = track.newest_s
        if not track.add(pose):
            unused += 1
        elif not track.steady and track.newest_s - before_s <= settings.track.max_gap_s:
            jumps += 1
    if unused:
        message = f"{unused} of {len(odometry)} odometry poses are not finite, repeated or late"
        yield Problem("odometry_unusable", f"{message}, and are not used; check the driver")
    if jumps:
        message = f"the odometry jumps or restarts {counted(jumps, 'time')}"
        yield Problem("odometry_restarted", f"{message}; the filter ties it to the fixes anew")
    if len(odometry) > 1 and not (np.ptp(odometry.x_m) or np.ptp(odometry.y_m)):
        message = "neither the odometry's pose nor its twist ever shows motion"
        yield Problem("odometry_still", f"{message}; give --odom-topic none if the robot did move")


def of_timing(streams: Mapping[Kind, Stream]) -> Iterator[Problem]:
    fixes = streams.get("fixes")
    for stream in streams.values():
        gaps = gaps_s(stream)
        if len(gaps) and stream.kind != "imu":  # Dead reckoning tells of the IMU's.
            message = f"{stream.name}: {counted(len(gaps), 'gap')}, the longest {gaps.max():.1f} s"
            effect = "dead reckoning bridges" if stream is fixes else "fixes alone carry on through"
            yield Problem("stream_gaps", f"{message}; {effect} them where it can")
        if fixes and stream is not fixes:
            yield from _beside_fixes(stream, fixes)


def _beside_fixes(stream: Stream, fixes: Stream) -> Iterator[Problem]:
    offset_s = clock_offset_s(stream, fixes)
    if abs(offset_s) > CLOCK_TOLERANCE_S:
        if math.isnan(fixes.latency_s - stream.latency_s):  # The bag's reader tells of a bag's.
            yield Problem(
                "clock_offset",
                f"{stream.name}: shares no time with the fixes and starts {offset_s:+.1f} s from "
                f"them; if both began together, set track.time_offset_s to {-offset_s:.2f}",
            )
        return
    (start_s, end_s), (first_s, last_s) = stream.span_s(), fixes.span_s()
    for silent_s, when in ((start_s - first_s, "first"), (last_s - end_s, "last")):
        if silent_s > _SILENT_S:
            message = f"{stream.name}: is silent for the {when} {silent_s:.0f} s of the fixes"
            yield Problem("stream_silent", f"{message}, which are used alone there")


def clock_offset_s(stream: Stream, fixes: Stream) -> float:
    """Return how far a stream's clock is ahead of the fixes', or NaN where nothing tells.

    In a bag both are compared with the recorder's. Files tell only by not overlapping at all.
    """
    if math.isfinite(offset_s := fixes.latency_s - stream.latency_s):
        return offset_s
    (start_s, end_s), (first_s, last_s) = stream.span_s(), fixes.span_s()
    return start_s - first_s if start_s > last_s or end_s < first_s else math.nan


def gaps_s(stream: Stream) -> Floats:
    steps_s = np.diff(stream.time_s[np.isfinite(stream.time_s)])
    return steps_s[steps_s > max(_LEAST_GAP_S, _GAP_STEPS * typical_step_s(stream.time_s))]


def _hop_m(before: Fix, after: Fix) -> float:
    return abs(
        displacement_m(
            before.latitude_deg, before.longitude_deg, after.latitude_deg, after.longitude_deg
        )
    )


def is_on_a_foot(imu: ImuBatch) -> bool:
    """While it walks, only a foot is nearly still for part of each second in which it swings."""
    step_s = typical_step_s(imu.time_s[:10_000])
    if not 1e-4 < step_s < 0.05 or len(imu) < (width := round(1.5 / step_s)):
        return False
    spells = imu.angular_velocity_rad_s[: len(imu) // width * width].reshape(-1, width, 3)
    rates = np.nan_to_num(np.linalg.norm(spells[:: 1 + len(spells) // _FOOT_SPELLS], axis=2))
    slow, fast = np.percentile(rates, (20, 95), axis=1)
    walking = fast > max(2.0, np.percentile(fast, 90) / 2)
    return bool(walking.sum() >= 5 and np.median(slow[walking] / fast[walking]) < 0.08)
