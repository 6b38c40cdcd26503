"""Correct a whole recording, with hindsight or as the nodes would have done it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.pipeline.corrector import TRACK_DISAGREES, Corrector, clock_offset_problem
from ros_pos_filter.pipeline.leg import Leg, Question, leg_for, no_fix
from ros_pos_filter.pipeline.replay import replay
from ros_pos_filter.pipeline.settings import Settings, profile_of, settings_for
from ros_pos_filter.pipeline.stages import make_detector
from ros_pos_filter.pipeline.timeline import Moment, Timeline
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.spells import merged
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.results import Action, Estimate, Mode, Verdict
from ros_pos_filter.values import ActivitySpell, LocalPose, Problem, Progress, Recording, Step

_IMU_CHUNK = 20_000
_DISTRUSTED_SHARE_WORTH_SAYING = 0.1


@dataclass(frozen=True)
class Correction:
    """What became of a recording."""

    estimates: list[Estimate]  # One for each fix with a usable stamp, and more through outages.
    verdicts: list[Verdict]  # The detector's last word on each fix, in the fixes' order.
    steps: list[Step]
    problems: list[Problem]  # Those found while correcting; the recording lists its own.
    settings: Settings
    activities: list[ActivitySpell] = field(default_factory=list)  # Of a worn IMU, in order.


def correct(
    recording: Recording,
    settings: Settings | None = None,
    *,
    live: bool = False,
    progress: Progress | None = None,
) -> Correction:
    """Correct every fix. With `live`, each result uses only what came before it.

    Without `settings`, the profile follows from the streams present. `progress` is called with
    the share of the work done.
    """
    settings = settings or settings_for(profile_of(recording))
    report = progress or (lambda share: None)
    detector = make_detector(settings)
    verdicts = [verdict for fix in recording.fixes for verdict in detector.add(fix)]
    problems = detector.problems()
    if all(verdict.action in (Action.INVALID, Action.DROPPED) for verdict in verdicts):
        raise PosFilterError("; ".join(["no usable fix", *(p.message for p in problems)]))

    steps: list[Step] = []
    activities: list[ActivitySpell] = []
    found = steps, activities, problems
    poses = _local_track(recording, settings, live, *found, lambda s: report(s / 3))
    timeline = Timeline(settings.track, settings.outage, hindsight=not live)
    head_start_s = (0.0 if live else settings.track.max_gap_s) - settings.track.time_offset_s
    first_share = 0.0 if live else 1 / 3
    played = _reporting(verdicts, lambda s: report(first_share + s * (1.0 if live else 1 / 3)))
    moments = _without_voided(replay(timeline, played, poses, head_start_s))
    if live:
        corrector = Corrector(settings)
        estimates = [corrector.answer(moment) for moment in moments]
    else:
        estimates = _smoothed(list(moments), settings, lambda s: report((2 + s) / 3))
    report(1.0)
    problems += _track_problems(recording, settings, estimates)
    return Correction(
        estimates, _last_words(verdicts), steps, problems, settings, merged(activities)
    )


def _local_track(
    recording: Recording,
    settings: Settings,
    live: bool,
    steps: list[Step],
    activities: list[ActivitySpell],
    problems: list[Problem],
    progress: Progress,
) -> Iterator[LocalPose]:
    """Yield the profile's local track, and add what the reckoning finds to the lists."""
    if not settings.track.enabled or _on_another_clock(recording, settings):
        return
    if settings.profile == "wheeled":
        yield from recording.odometry or ()
    elif recording.imu and live:
        reckoner = Reckoner(settings.reckoning)
        found: dict[str, Problem] = {}
        for start in range(0, len(recording.imu), _IMU_CHUNK):
            reckoned = reckoner.add(recording.imu[start : start + _IMU_CHUNK])
            steps += reckoned.steps
            activities += reckoned.activities
            found |= {problem.kind: problem for problem in reckoner.problems()}
            yield from reckoned.poses
        steps += reckoner.finish().steps
        problems += found.values()
    elif recording.imu:
        whole = reckon(recording.imu, settings.reckoning, progress)
        steps += whole.steps
        activities += whole.activities
        problems += whole.problems
        yield from whole.poses


def _on_another_clock(recording: Recording, settings: Settings) -> bool:
    """Whether the nodes would have refused the local track. The recording's problems say why."""
    wheeled = settings.profile == "wheeled"
    offset_s = recording.odometry_clock_offset_s if wheeled else recording.imu_clock_offset_s
    return abs(offset_s + _added_to_stamps_s(settings)) > settings.track.max_clock_offset_s


def _added_to_stamps_s(settings: Settings) -> float:
    """What the parameters add to the stamps of the profile's odometry or IMU."""
    imu_s = 0.0 if settings.profile == "wheeled" else settings.reckoning.imu_time_offset_s
    return settings.track.time_offset_s + imu_s


def _reporting(verdicts: list[Verdict], progress: Progress) -> Iterator[Verdict]:
    for index, verdict in enumerate(verdicts):
        progress(index / len(verdicts))
        yield verdict


def _without_voided(moments: Iterable[Moment]) -> Iterator[Moment]:
    """Leave out the moments that a later one takes back. None reaches past two fixes."""
    held: list[Moment] = []
    for moment in moments:
        if moment.rewound:
            yield from held
            held = []
        while held and held[-1].time_s > moment.voids_after_s:
            held.pop()
        if moment.verdict is not None:
            fixes = [index for index, earlier in enumerate(held) if earlier.verdict is not None]
            settled = fixes[-1] + 1 if fixes else 0
            yield from held[:settled]
            del held[:settled]
        held.append(replace(moment, voids_after_s=math.inf))
    yield from held


def _smoothed(moments: list[Moment], settings: Settings, progress: Progress) -> list[Estimate]:
    estimates: list[Estimate] = []
    leg: Leg | None = None
    questions: list[Question] = []

    def finish_leg() -> None:
        if leg is not None:
            solutions = leg.method.smooth([question.epoch for question in questions])
            estimates.extend(map(leg.estimate, questions, solutions))
            questions.clear()
            progress(len(estimates) / len(moments))

    for moment in moments:
        next_leg = leg_for(moment, leg, settings)
        if next_leg is not leg:
            finish_leg()
            leg = next_leg
        if leg is None:
            estimates.append(no_fix(moment))
            continue
        for verdict in moment.revisions:
            for index in range(len(questions) - 1, -1, -1):
                if questions[index].epoch.time_s == verdict.fix.time_s:
                    questions[index] = leg.revised(questions[index], verdict)
                if questions[index].epoch.time_s <= verdict.fix.time_s:
                    break
        questions.append(leg.question(moment))
    finish_leg()
    return estimates


def _last_words(verdicts: list[Verdict]) -> list[Verdict]:
    last: list[Verdict] = []
    index_at: dict[float, int] = {}
    for verdict in verdicts:
        if verdict.revision:
            last[index_at[verdict.fix.time_s]] = verdict
            continue
        if verdict.action is not Action.DROPPED:
            index_at[verdict.fix.time_s] = len(last)
        last.append(verdict)
    return last


def _track_problems(
    recording: Recording, settings: Settings, estimates: list[Estimate]
) -> list[Problem]:
    if not settings.track.enabled:
        return []
    wheeled = settings.profile == "wheeled"
    stream = recording.odometry if wheeled else recording.imu
    if not stream:
        wanted = "odometry" if wheeled else "IMU samples"
        message = f"profile {settings.profile} found no {wanted}, so fixes are used alone"
        return [Problem("no_local_track", message)]
    if all(estimate.local is None for estimate in estimates):
        times_s = stream.time_s[np.isfinite(stream.time_s)] + _added_to_stamps_s(settings)
        first_s, last_s = estimates[0].time_s, estimates[-1].time_s
        if len(times_s) and not np.any((times_s >= first_s) & (times_s <= last_s)):
            return [clock_offset_problem(float(np.median(times_s)) - (first_s + last_s) / 2)]
    share = sum(e.mode is Mode.TRACK_DISTRUSTED for e in estimates) / len(estimates)
    if share > _DISTRUSTED_SHARE_WORTH_SAYING:
        message = f"for {share:.0%} of the recording {TRACK_DISAGREES.message}"
        return [replace(TRACK_DISAGREES, message=message)]
    return []
