"""The live filter behind the fusion node and `--live`: verdicts and poses in, estimates out."""

from __future__ import annotations

import copy
import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from ros_pos_filter.pipeline.leg import Leg, Question, leg_for, no_fix
from ros_pos_filter.pipeline.memory import Memory
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.pipeline.timeline import Moment, Timeline
from ros_pos_filter.reckoning.intake.faults import CURRENT_FOR_S
from ros_pos_filter.reckoning.vehicle.leveller import Leveller
from ros_pos_filter.results import Action, Cause, Estimate, Mode, Verdict
from ros_pos_filter.screening.stamps import STRAY_S
from ros_pos_filter.values import ImuBatch, Inertia, LocalPose, Mounting, Problem

_MAX_DELAYED = 3000  # The longest lag at the highest supported fix rate.
_LONG_DISTRUST_S = 10.0
VAGUE_HEADING_RAD = 0.35


@dataclass(slots=True)
class _Answer:
    question: Question | None
    estimate: Estimate


class Corrector:
    """Answers each fix from the past alone, and coasts through outages.

    A tick given while a fix was merely held up, or a fix with a stray stamp, is undone when the
    truth shows: the leg is copied before any such moment. So neither changes later results.
    """

    def __init__(self, settings: Settings, score_shapes: bool = True) -> None:
        self.score_shapes = score_shapes  # `fused` does not need them.
        self.inertia: Inertia | None = None  # The newest of a vehicle's IMU.
        self._settings = settings
        self._on_vehicle = settings.profile == "wheeled"
        self._timeline = Timeline(settings.track, settings.outage, self._on_vehicle)
        self._leveller = Leveller(settings.reckoning)
        self._mounting = Mounting()
        self._memory: Memory | None = None  # For the next leg.
        self._heading: tuple[float, float] | None = None  # For the next moment that has a position.
        self._leg: Leg | None = None
        self._undoable: list[Moment] = []
        self._checkpoints: dict[float, Leg | None] = {}  # The leg before the moment at that time.
        self._undelivered: deque[_Answer] = deque(maxlen=_MAX_DELAYED)
        self._newest: Estimate | None = None

    @property
    def waiting(self) -> bool:
        """Whether a fix waits for the track. Call `flush` after `track.max_wait_s`."""
        return self._timeline.waiting

    def add_verdict(self, verdict: Verdict) -> list[Estimate]:
        return self._published(self._timeline.add_verdict(verdict))

    def add_pose(self, pose: LocalPose) -> list[Estimate]:
        return self._published(self._timeline.add_pose(pose))

    def add_imu(self, batch: ImuBatch) -> list[Estimate]:
        """Take a vehicle's IMU. A person's goes to the reckoner, which gives poses."""
        frames = self._leveller.add(batch) if self._on_vehicle else []
        self.inertia = frames[-1] if frames else self.inertia
        return [e for frame in frames for e in self._published(self._timeline.add_inertia(frame))]

    def set_mounting(self, mounting: Mounting) -> None:
        """Say where the sensors are. If that is news, the estimator goes on from its memory."""
        if mounting.imu_rotation != self._mounting.imu_rotation:
            self._leveller.mount(mounting.imu_rotation)
        if mounting != self._mounting:
            self._mounting = mounting
            self._memory = self._present_memory()
            self._restart()

    def set_heading(self, heading_rad: float, sigma_rad: float) -> None:
        """Replace the base's heading, anticlockwise from east, at the next estimate."""
        if not (math.isfinite(heading_rad) and 0 < sigma_rad < math.inf):
            raise ValueError(f"no heading: {heading_rad} rad with a deviation of {sigma_rad}")
        self._heading = heading_rad, sigma_rad

    def remembered(self) -> dict[str, Any] | None:
        """Return what `recall` needs after a restart, fit for JSON, once there is anything."""
        memory = self._present_memory()
        return memory.as_json() if memory else None

    def recall(self, remembered: dict[str, Any]) -> None:
        """Take up the calibration, and the heading too unless the first fix shows a move."""
        self._memory = Memory.from_json(remembered)

    def advance(self, now_s: float) -> list[Estimate]:
        """Say that the fixes' clock has reached `now_s`, so that an outage is noticed."""
        return self._published(self._timeline.advance(now_s))

    def flush(self) -> list[Estimate]:
        """Answer the waiting fixes now."""
        return self._published(self._timeline.flush())

    def take_delayed(self, lag_s: float) -> list[Estimate]:
        """Return, once each, the estimates that are `lag_s` old, improved by all seen since."""
        delayed = []
        while self._undelivered and self._age_s(self._undelivered[0].estimate) >= lag_s:
            delayed.append(self._improved(self._undelivered.popleft()))
        return wanted(delayed, self._settings)

    def configure(self, settings: Settings) -> None:
        """Take new parameters. The estimator starts afresh if they concern it."""
        old = self._settings
        self._settings = settings
        self._timeline.configure(settings.track, settings.outage)
        unconcerned = ("node", "window", "reckoning", "track", "outage")
        if replace(old, **{group: getattr(settings, group) for group in unconcerned}) != settings:
            self._restart()
        for leg in (self._leg, *self._checkpoints.values()):
            if leg is not None:
                leg.settings = settings

    def problems(self) -> list[Problem]:
        """What is wrong at present."""
        problems = self._leveller.problems(CURRENT_FOR_S)
        if self._settings.track.enabled:
            problems += self._timeline.odometry_problems(CURRENT_FOR_S)
            problems += map(clock_offset_problem, self._timeline.clock_offsets_s[:1])
        newest = self._newest
        if newest is None:
            return problems
        problems += self.method_problems()
        if self._on_vehicle and newest.base and newest.base.heading_sigma_rad > VAGUE_HEADING_RAD:
            problems.append(_HEADING_UNKNOWN)
        if newest.action is Action.NO_FIX:
            problems.append(_NO_POSITION)
        elif newest.mode is Mode.TRACK_DISTRUSTED:
            problems.append(TRACK_DISAGREES)
        elif newest.action is Action.DEAD_RECKONED:
            problems.append(_COASTING)
        elif newest.cause is Cause.FROZEN:
            problems.append(FIX_FROZEN)
        elif newest.since_good_fix_s > _LONG_DISTRUST_S and newest.cause is not Cause.NONE:
            problems.append(_FIXES_DOUBTED)
        return problems

    def method_problems(self) -> tuple[Problem, ...]:
        return self._leg.problems if self._leg else ()

    def answer(self, moment: Moment) -> Estimate:
        """Return the estimate for the timeline's next moment."""
        if moment.voids_after_s < math.inf:
            self._undo_after(moment.voids_after_s)
        for verdict in moment.revisions:
            self._revise(verdict)
        if self._heading:
            moment = replace(moment, heading=self._heading)
        self._remember(moment)
        answer = self._solve(moment)
        if answer.question:
            self._heading = None
        self._newest = answer.estimate
        self._undelivered.append(answer)
        return answer.estimate

    def _published(self, moments: list[Moment]) -> list[Estimate]:
        # Stale ticks keep the method in step with a run that saw them in time, but are old news.
        # Where the outage ends the leg anyway, they are not worth working out.
        if moments and moments[0].stale:
            span_s = moments[-1].time_s - moments[0].time_s
            if span_s > self._settings.outage.max_duration_s:
                moments = [moment for moment in moments if not moment.stale]
        estimates = [self.answer(moment) for moment in moments]
        fresh = [e for e, moment in zip(estimates, moments, strict=True) if not moment.stale]
        return wanted(fresh, self._settings)

    def _present_memory(self) -> Memory | None:
        return self._memory or (Memory.of(self._newest) if self._newest else None)

    def _restart(self) -> None:
        self._leg = None
        self._checkpoints.clear()

    def _solve(self, moment: Moment) -> _Answer:
        leg = self._leg = leg_for(moment, self._leg, self._settings, self._mounting, self._memory)
        if leg is None:
            return _Answer(None, no_fix(moment))
        question = leg.question(moment, self.score_shapes)
        self._memory = None
        return _Answer(question, leg.estimate(question, leg.method.update(question.epoch)))

    def _remember(self, moment: Moment) -> None:
        """Keep what undoing needs: every moment since the fix before the newest."""
        if moment.rewound:
            self._undoable.clear()
        last = self._undoable[-1] if self._undoable else None
        if moment.verdict is not None:
            fixes = [i for i, earlier in enumerate(self._undoable) if earlier.verdict is not None]
            del self._undoable[: fixes[-1] if fixes else len(self._undoable)]
            kept_s = {earlier.time_s for earlier in self._undoable}
            self._checkpoints = {t: leg for t, leg in self._checkpoints.items() if t in kept_s}
        after_fix = last is not None and last.verdict is not None
        if last and after_fix and (not moment.verdict or moment.time_s - last.time_s > STRAY_S):
            self._checkpoints[moment.time_s] = copy.deepcopy(self._leg)
        if moment.verdict is not None or after_fix or self._leg is not None:
            self._undoable.append(moment)

    def _undo_after(self, time_s: float) -> None:
        while self._undelivered and self._undelivered[-1].estimate.time_s > time_s:
            self._undelivered.pop()
        void = [moment for moment in self._undoable if moment.time_s > time_s]
        if not void:
            return
        first_void_s = min(moment.time_s for moment in void)
        self._heading = self._heading or next((m.heading for m in void[::-1] if m.heading), None)
        self._undoable = [moment for moment in self._undoable if moment.time_s <= time_s]
        start_s = max((t for t in self._checkpoints if t <= first_void_s), default=math.inf)
        self._leg = copy.deepcopy(self._checkpoints.get(start_s))
        for moment in self._undoable:
            if moment.time_s >= start_s:
                self._solve(moment)

    def _revise(self, verdict: Verdict) -> None:
        time_s = verdict.fix.time_s
        answer = next((a for a in reversed(self._undelivered) if a.estimate.time_s <= time_s), None)
        if answer and answer.estimate.time_s == time_s and (asked := self._in_this_leg(answer)):
            leg, question = asked
            answer.question = leg.revised(question, verdict)

    def _in_this_leg(self, answer: _Answer) -> tuple[Leg, Question] | None:
        """Return the present leg and the answer's question, unless an earlier leg was asked."""
        leg, question = self._leg, answer.question
        return (leg, question) if leg and question and question.plane is leg.plane else None

    def _improved(self, answer: _Answer) -> Estimate:
        if not (asked := self._in_this_leg(answer)):
            return answer.estimate
        leg, question = asked
        solution = leg.method.revise(question.epoch)
        if solution is None:
            return answer.estimate
        return leg.on_globe(question, solution, answer.estimate.since_good_fix_s)

    def _age_s(self, estimate: Estimate) -> float:
        """How much older than the newest an estimate is. One from before a rewind is ancient."""
        age_s = self._newest.time_s - estimate.time_s if self._newest else 0.0
        return age_s if age_s >= 0 else math.inf


def wanted(estimates: list[Estimate], settings: Settings) -> list[Estimate]:
    """Leave out the estimates that bridge an outage, if the settings say so."""
    return estimates if settings.outage.bridge else [e for e in estimates if e.verdict]


def clock_offset_problem(offset_s: float) -> Problem:
    return Problem(
        "clock_offset",
        f"the local track's stamps are {offset_s:+.1f} s from the fixes', so fixes are used alone; "
        f"put both on one clock, or add {-offset_s:.1f} to track.time_offset_s",
    )


TRACK_DISAGREES = Problem(
    "track_disagrees",
    "the local track disagrees with steady fixes, so the fixes lead; expected on a bus or in a "
    "car, otherwise check the profile, the odometry and reckoning.acceleration_negated",
)
FIX_FROZEN = Problem(
    "fix_frozen",
    "the last position came again, to the bit, while the carrier moved, and is not used; the "
    "receiver has frozen, or its driver resends old fixes under new stamps",
)
_HEADING_UNKNOWN = Problem(
    "heading_unknown",
    "the heading is not known yet; drive a few metres, give a pose estimate in rviz, or set "
    "vehicle.use_imu_heading",
)
_COASTING = Problem(
    "outage", "no valid fix, so the position is dead-reckoned; check the receiver's sky view"
)
_NO_POSITION = Problem(
    "no_position",
    "no valid fix, and nothing to carry on from within outage.max_sigma_m and "
    "outage.max_duration_s; check the receiver, or raise those limits",
)
_FIXES_DOUBTED = Problem(
    "fixes_doubted",
    "the fixes have been doubted for over 10 s, so the local track leads; expected beside "
    "buildings, otherwise check the antenna",
)
