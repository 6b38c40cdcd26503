"""The live filter behind the fusion node and `--live`: verdicts and poses in, estimates out."""

from __future__ import annotations

import copy
import math
from collections import deque
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from ros_pos_filter.fusion.protocol import MAX_LAG_S
from ros_pos_filter.pipeline.altitude import Height, interpolated
from ros_pos_filter.pipeline.estimates import Question, no_fix, on_globe
from ros_pos_filter.pipeline.leg import Leg, new_leg
from ros_pos_filter.pipeline.memory import Memory
from ros_pos_filter.pipeline.problems import (
    ALTITUDE_SPIKE,
    HEADING_UNKNOWN,
    clock_offset_problem,
    has_altitude_spike,
    present_problems,
)
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.pipeline.timeline import Moment, Timeline
from ros_pos_filter.reckoning.intake.faults import CURRENT_FOR_S
from ros_pos_filter.reckoning.vehicle.leveller import Leveller
from ros_pos_filter.results import Action, Estimate, Verdict
from ros_pos_filter.screening.stamps import STRAY_S
from ros_pos_filter.values import ImuBatch, Inertia, LocalPose, Mounting, Problem

VAGUE_HEADING_RAD = 0.35
_MAX_DELAYED = round(55 * MAX_LAG_S)  # The longest lag at a little over the highest fix rate.
_UNDOABLE_TICKS = 1000  # At least so many can be taken back, which bounds the memory in an outage.
# A new value of one of these parameters replaces that field of the learned `Calibration`.
_GIVEN_CALIBRATION = {
    "scale": attrgetter("vehicle.scale"),
    "turn_scale": attrgetter("vehicle.turn_scale"),
    "fault_distance_m": attrgetter("fused.odometry_fault_distance_m"),
}


@dataclass(slots=True)
class _Answer:
    question: Question | None
    estimate: Estimate
    height: Height | None = None
    last_good_height: Height | None = None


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
        self._ticks = 0
        self._checkpoints: dict[float, Leg | None] = {}  # The leg before the moment at that time.
        self._undelivered: deque[_Answer] = deque(maxlen=_MAX_DELAYED)
        self._newest: Estimate | None = None
        self._placed: Estimate | None = None  # The newest position that rests on any sensor.
        self._altitude_replaced_s = -math.inf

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
        """Take new parameters. A method that they change goes on from its memory."""
        old = self._settings
        self._settings = settings
        self._timeline.configure(settings.track, settings.outage)
        if settings.of_method() != old.of_method():
            self._restart()
            given = {
                field: parameter(settings)
                for field, parameter in _GIVEN_CALIBRATION.items()
                if parameter(settings) != parameter(old)
            }
            if memory := self._memory:
                self._memory = replace(memory, calibration=replace(memory.calibration, **given))
        for leg in (self._leg, *self._checkpoints.values()):
            if leg is not None:
                leg.configure(settings)

    def problems(self) -> list[Problem]:
        """What is wrong at present."""
        problems = self._leveller.problems(CURRENT_FOR_S) + self._timeline.problems(CURRENT_FOR_S)
        if self._settings.track.enabled:
            problems += map(clock_offset_problem, self._timeline.clock_offsets_s[:1])
        if self._newest is None:
            return problems
        parked = self._leg is not None and self._leg.continuity.parked
        problems += self.method_problems()
        problems += self._leg.grid.problems() if self._leg else []
        base = self._newest.base
        if self._on_vehicle and base and base.heading_sigma_rad > VAGUE_HEADING_RAD:
            problems.append(HEADING_UNKNOWN)
        if abs(self._newest.time_s - self._altitude_replaced_s) < CURRENT_FOR_S:
            problems.append(ALTITUDE_SPIKE)
        return problems + present_problems(
            self._newest, self.method_problems(), self._on_vehicle, parked
        )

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
        return self._memory or (Memory.of(self._placed) if self._placed else None)

    def _restart(self) -> None:
        self._memory = self._present_memory()
        self._leg = None
        self._checkpoints.clear()

    def _solve(self, moment: Moment) -> _Answer:
        if self._leg is not None and not self._leg.takes(moment):
            # A bag that loops starts from nothing, as it did the first time.
            self._memory, self._leg = None if moment.rewound else self._present_memory(), None
        leg = self._leg = self._leg or new_leg(moment, self._settings, self._mounting, self._memory)
        if leg is None:
            return _Answer(None, no_fix(moment))
        question = leg.question(moment, self.score_shapes)
        estimate, height = leg.answer(question)
        self._memory = None
        epoch = question.epoch
        if estimate.action is not Action.NO_FIX and (epoch.fix or epoch.local or epoch.inertia):
            self._placed = estimate
        if has_altitude_spike(estimate):
            self._altitude_replaced_s = moment.time_s
        return _Answer(question, estimate, height, leg.altitude.last_good)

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
        if moment.verdict is None and self._leg is not None:
            self._bound_undoable(moment)

    def _bound_undoable(self, tick: Moment) -> None:
        """Copy the leg at intervals through a long outage, and keep the last two intervals."""
        self._ticks += 1
        if self._ticks % _UNDOABLE_TICKS:
            return
        if len(self._undoable) > _UNDOABLE_TICKS and self._checkpoints:
            start_s = max(self._checkpoints)
            self._checkpoints = {start_s: self._checkpoints[start_s]}
            self._undoable = [moment for moment in self._undoable if moment.time_s >= start_s]
        self._checkpoints[tick.time_s] = copy.deepcopy(self._leg)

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
        if solution is None or answer.height is None:
            return answer.estimate
        height, since_good_s = answer.height, answer.estimate.since_good_fix_s
        if not height.measured:
            later = (a.height for a in self._undelivered if self._in_this_leg(a))
            if after := next((h for h in later if h and h.measured), None):
                height = interpolated(answer.last_good_height, height, after)
        return on_globe(question, solution, height, since_good_s, self._settings)

    def _age_s(self, estimate: Estimate) -> float:
        """How much older than the newest an estimate is. One from before a rewind is ancient."""
        age_s = self._newest.time_s - estimate.time_s if self._newest else 0.0
        return age_s if age_s >= 0 else math.inf


def wanted(estimates: list[Estimate], settings: Settings) -> list[Estimate]:
    """Leave out the estimates that bridge an outage, if the settings say so."""
    return estimates if settings.outage.bridge else [e for e in estimates if e.verdict]
