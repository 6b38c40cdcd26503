"""Describe a recording's streams, and suggest how to correct it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.inspection import timing
from ros_pos_filter.inspection.fixes import fix_problems
from ros_pos_filter.inspection.foot import is_on_a_foot
from ros_pos_filter.inspection.odometry import odometry_problems
from ros_pos_filter.parameters import Value
from ros_pos_filter.pipeline.settings import Settings, profile_of, settings_for
from ros_pos_filter.pipeline.stages import make_detector
from ros_pos_filter.reckoning.whole import WholeTrack, reckon
from ros_pos_filter.recordings.contents import Contents
from ros_pos_filter.recordings.streams import CLOCK_TOLERANCE_S, Stream, typical_step_s
from ros_pos_filter.results import Action, Cause
from ros_pos_filter.screening.validity import invalid_cause
from ros_pos_filter.values import Fix, Mounting, Problem, Progress, Recording

_REMEDIES: dict[str, tuple[str, Value]] = {
    "all_fixes_refused": ("screening.accept_no_fix_status", True),
    "imu_in_g": ("reckoning.acceleration_unit", "g"),
    "imu_in_degrees": ("reckoning.angular_velocity_unit", "deg/s"),
}


@dataclass(frozen=True)
class StreamFacts:
    kind: str
    source: str
    count: int
    start_s: float
    duration_s: float
    rate_hz: float
    gaps: int
    longest_gap_s: float
    units: str
    latency_s: float  # From a message's stamp to its being recorded; NaN outside a bag.
    clock_offset_s: float  # How far its clock is ahead of the fixes'; NaN where nothing tells.


@dataclass(frozen=True)
class Inspection:
    valid_fixes: list[Fix]
    imu_samples: int
    streams: list[StreamFacts]
    others: list[str]
    problems: list[Problem]
    profile: str
    reason: str  # For the profile.
    parameters: dict[str, Value]
    mounting: Mounting


def inspect_contents(
    contents: Contents,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> Inspection:
    """Run the core's own checks over each stream. It never fails on what could be read."""
    recording = contents.recording
    chosen = profile_of(recording)
    settings = settings or settings_for(chosen)
    valid = [fix for fix in recording.fixes if invalid_cause(fix, settings.screening) is Cause.NONE]
    detector = make_detector(settings)
    verdicts = [verdict for fix in recording.fixes for verdict in detector.add(fix)]
    usable = [
        verdict.fix
        for verdict in verdicts
        if not verdict.revision and verdict.action not in (Action.INVALID, Action.DROPPED)
    ]
    track = reckon(recording.imu, settings.reckoning, progress) if recording.imu else None
    streams = [_facts(stream, contents) for stream in contents.streams.values()]
    scales: dict[str, float] = {}
    problems = [
        *recording.problems,
        *contents.remarks,
        *_uncorrectable(contents, settings),
        *detector.problems(),
        *fix_problems(usable, settings),
        *(track.problems if track else ()),
        *odometry_problems(recording, usable, settings, scales),
        *timing.timing_problems(contents.streams),
    ]
    profile, reason = _profile(recording, chosen, track)
    if profile == "wheeled":  # No steps are expected of a vehicle.
        problems = [problem for problem in problems if problem.kind != "imu_motion_without_steps"]
    parameters = dict(_REMEDIES[problem.kind] for problem in problems if problem.kind in _REMEDIES)
    parameters |= scales
    local = "odometry" if recording.odometry else "imu"
    if any(problem.kind == "clock_offset" for problem in problems):
        for facts in streams:
            if facts.kind == local and abs(facts.clock_offset_s) > CLOCK_TOLERANCE_S:
                parameters["track.time_offset_s"] = round(-facts.clock_offset_s, 2)
    repeated = sum(verdict.cause is Cause.DUPLICATE_STAMP for verdict in verdicts)
    if repeated > 0.75 * len(recording.fixes) and math.isfinite(recording.fixes[0].received_s):
        parameters["screening.use_arrival_time"] = True
    samples = len(recording.imu or ())
    return Inspection(
        valid,
        samples,
        streams,
        contents.others,
        problems,
        profile,
        reason,
        parameters,
        recording.mounting,
    )


def _uncorrectable(contents: Contents, settings: Settings) -> Iterator[Problem]:
    try:
        contents.require_fixes(settings.screening)
    except PosFilterError as error:
        yield Problem("nothing_to_correct", str(error))


def _facts(stream: Stream, contents: Contents) -> StreamFacts:
    start_s, end_s = stream.span_s()
    gaps_s = timing.gaps_s(stream)
    fixes = contents.streams.get("fixes")
    return StreamFacts(
        stream.kind,
        stream.name,
        len(stream.rows),
        start_s,
        end_s - start_s,
        _rate_hz(stream, float(gaps_s.sum()), len(gaps_s)),
        len(gaps_s),
        float(gaps_s.max(initial=0.0)),
        stream.units,
        stream.latency_s,
        timing.clock_offset_s(stream, fixes) if fixes and stream is not fixes else math.nan,
    )


def _rate_hz(stream: Stream, gaps_s: float, gaps: int) -> float:
    """Return the mean rate outside the gaps: drivers that stamp in bursts fool a median."""
    steps_s = np.diff(stream.time_s[np.isfinite(stream.time_s)])
    covered_s = float(steps_s.sum()) - gaps_s
    if (steps_s < -1).any() or covered_s <= 0:
        return 1 / typical_step_s(stream.time_s)
    return (len(steps_s) - gaps) / covered_s


def _profile(recording: Recording, chosen: str, track: WholeTrack | None) -> tuple[str, str]:
    """Give the reason for what the other commands choose. Only a foot has to be asked for."""
    if recording.odometry:
        return chosen, "it has odometry"
    if not recording.imu or not track:
        return chosen, "it has neither an IMU nor odometry"
    if chosen == "wheeled":
        return chosen, "its IMU shows no gait"
    if is_on_a_foot(recording.imu):
        return "foot", "the IMU rests between fast swings, as on a foot"
    return chosen, f"it has a carried IMU, which shows {len(track.steps)} steps"
