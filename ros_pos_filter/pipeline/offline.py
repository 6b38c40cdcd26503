"""Correct a whole recording, smoothed or as the nodes would have done it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.pipeline.corrector import Corrector, wanted
from ros_pos_filter.pipeline.estimates import Question, no_fix
from ros_pos_filter.pipeline.leg import Leg, new_leg
from ros_pos_filter.pipeline.problems import MethodProblems, lasting_problems
from ros_pos_filter.pipeline.replay import replay
from ros_pos_filter.pipeline.sensor_streams import SensorStreams
from ros_pos_filter.pipeline.settings import Settings, profile_of, settings_for
from ros_pos_filter.pipeline.stages import make_detector
from ros_pos_filter.pipeline.timeline import Moment, Timeline
from ros_pos_filter.reckoning.intervals import merged
from ros_pos_filter.results import Action, Estimate, Verdict
from ros_pos_filter.values import ActivitySpell, Problem, Progress, Recording, Step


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
    score_shapes: bool = True,
) -> Correction:
    """Correct every fix. With `live`, each result uses only what came before it.

    Without `settings`, the profile follows from the streams present. `progress` is called with
    the share of the work done. `fused` needs no shape scores, and is faster without them.
    """
    settings = settings or settings_for(profile_of(recording))
    report = progress or (lambda share: None)
    detector = make_detector(settings)
    verdicts = [verdict for fix in recording.fixes for verdict in detector.add(fix)]
    problems = detector.problems()
    if all(verdict.action in (Action.INVALID, Action.DROPPED) for verdict in verdicts):
        raise PosFilterError("; ".join(["no usable fix", *(p.message for p in problems)]))

    streams = SensorStreams(recording, settings)
    poses, inertia = streams.poses(live, lambda s: report(s / 3)), streams.inertia()
    timeline = Timeline(settings.track, settings.outage, streams.on_vehicle, smoothing=not live)
    head_start_s = (0.0 if live else settings.track.max_gap_s) - settings.track.time_offset_s
    first_share = 0.0 if live else 1 / 3
    played = _reporting(verdicts, lambda s: report(first_share + s * (1.0 if live else 1 / 3)))
    moments = _without_voided(replay(timeline, played, poses, inertia, head_start_s))
    of_method = MethodProblems()
    if live:
        corrector = Corrector(settings, score_shapes)
        corrector.set_mounting(recording.mounting)
        estimates = []
        for moment in moments:
            estimates.append(corrector.answer(moment))
            of_method.add(moment.time_s, corrector.method_problems())
    else:
        estimates = _smoothed(
            list(moments),
            recording,
            settings,
            score_shapes,
            of_method,
            lambda s: report((2 + s) / 3),
        )
    report(1.0)
    problems += [*of_method.lasting(), *timeline.problems(math.inf)]
    problems += streams.problems(estimates)
    problems += lasting_problems(estimates, of_method.lasting(), streams.on_vehicle)
    problems += [Problem("retired_parameter", line) for line in settings.idle_changes()]
    found = streams.steps, problems, settings, merged(streams.activities)
    return Correction(wanted(estimates, settings), _last_words(verdicts), *found)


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
        voids = moment.voids_after_s < math.inf
        held.append(replace(moment, voids_after_s=math.inf) if voids else moment)
    yield from held


def _smoothed(
    moments: list[Moment],
    recording: Recording,
    settings: Settings,
    score_shapes: bool,
    problems: MethodProblems,
    progress: Progress,
) -> list[Estimate]:
    estimates: list[Estimate] = []
    leg: Leg | None = None
    questions: list[Question] = []

    def finish_leg() -> None:
        if leg is not None:
            estimates.extend(leg.smoothed(questions, problems))
            questions.clear()
            progress(len(estimates) / len(moments))

    for moment in moments:
        if leg is None or not leg.takes(moment):
            finish_leg()
            leg = new_leg(moment, settings, recording.mounting)
        if leg is None:
            estimates.append(no_fix(moment))
            continue
        for verdict in moment.revisions:
            for index in range(len(questions) - 1, -1, -1):
                if questions[index].moment.time_s == verdict.fix.time_s:
                    questions[index] = leg.revised(questions[index], verdict)
                if questions[index].moment.time_s <= verdict.fix.time_s:
                    break
        questions.append(leg.question(moment, score_shapes))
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
