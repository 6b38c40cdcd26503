"""One unbroken stretch of a journey: its plane, its shape detector and its method."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

from ros_pos_filter.fusion.protocol import Epoch, Observation, Solution
from ros_pos_filter.geodesy import Plane, displacement_m
from ros_pos_filter.pipeline import altitude
from ros_pos_filter.pipeline.altitude import AltitudeFilter, Height
from ros_pos_filter.pipeline.continuity import Continuity
from ros_pos_filter.pipeline.estimates import Question, on_globe, rotated_covariance, usable_fix
from ros_pos_filter.pipeline.memory import Memory
from ros_pos_filter.pipeline.problems import MethodProblems
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.pipeline.stages import make_method, make_shape_detector
from ros_pos_filter.pipeline.timeline import Moment
from ros_pos_filter.results import Action, Estimate, Verdict
from ros_pos_filter.screening.resolution import CoordinateGrid
from ros_pos_filter.screening.validity import ReportedAccuracy, reported_sigmas_m
from ros_pos_filter.values import Fix, LocalPose, Mounting, Problem

# Further out the plane stretches lengths by over 2.5 %. A few such fixes in a row start a new leg.
_PLANE_RADIUS_M = 2e6
_FAR_FIXES_TO_LEAVE = 3
_PERIODS_TO_MISS_A_FIX = 2.5
_ODOMETRY_WAIT_S = 2.0
_WORTH_RECALLING_RAD = 0.6
_VERTICAL_OVER_HORIZONTAL = 2.0  # A receiver's usual errors, since it sees no satellite below.
_HIGHEST_M = 1e5
_GOOD_ACTIONS = Action.ACCEPTED, Action.RETRIEVED


class Leg:
    """Turns moments into epochs, and the method's solutions into estimates."""

    def __init__(
        self, settings: Settings, first: Fix, mounting: Mounting, memory: Memory | None = None
    ) -> None:
        self.settings = settings
        self.plane = Plane(first.latitude_deg, first.longitude_deg)
        self.problems: tuple[Problem, ...] = ()  # The method's, at the newest estimate.
        self.continuity = Continuity(settings.profile == "wheeled")
        self.altitude = AltitudeFilter()
        self.grid = CoordinateGrid()
        self._memory = memory
        self._accuracy = ReportedAccuracy()
        place_m = None
        if memory and (still := memory.carried_on(first, self._reported_sigma_m(first), None)):
            place_m = self.plane.project(still.latitude_deg, still.longitude_deg)
        self.method = make_method(
            settings, mounting, memory.calibration if memory else None, place_m
        )
        self._shapes = make_shape_detector(settings)
        self._last_fix = first
        self._moving_at_fix_s = self._unmeasured_at_fix_s = 0.0
        self._last_observation: Observation | None = None  # That of the newest moment.
        self._start_s = self._good_time_s = first.time_s
        self._far_fixes = 0
        self._position_m: complex | None = None
        self._distance_m = 0.0

    def configure(self, settings: Settings) -> None:
        """Take parameters that leave the method as it is."""
        if settings.similarity != self.settings.similarity:
            self._shapes = make_shape_detector(settings)
        self.settings = settings

    def takes(self, moment: Moment) -> bool:
        """Whether the moment belongs to this leg. A vehicle's lasts as long as its odometry."""
        if moment.rewound and not moment.clock_step_s:
            return False
        if self._far_fixes + 1 >= _FAR_FIXES_TO_LEAVE:
            fix = usable_fix(moment, self.settings)
            if fix is not None and self._far(fix):
                return False
        unmeasured_s = self.continuity.unmeasured_until_s(moment) - self._unmeasured_at_fix_s
        return unmeasured_s <= self._longest_outage_s(moment)

    def question(self, moment: Moment, score_shapes: bool = True) -> Question:
        """Return the next moment in the plane."""
        fix, observation, heading = usable_fix(moment, self.settings), None, moment.heading
        if fix is not None:
            self._far_fixes = self._far_fixes + 1 if self._far(fix) else 0
        if fix is not None and moment.verdict is not None and not self._far_fixes:
            self.grid.add(fix)
            reported_m = self._accuracy.add(fix, self.settings.screening)
            observation = self._observation(moment.verdict, reported_m)
        local, inertia = self.continuity.add(moment, self._fixes_moved_m(observation))
        if fix is not None and observation is not None:
            self._last_fix, self._moving_at_fix_s = fix, self.continuity.moving_s
            self._unmeasured_at_fix_s = self.continuity.unmeasured_s
            if score_shapes or self.settings.method != "fused":
                shape = self._shapes.add(moment.time_s, observation.position_m, local)
                observation = replace(observation, shape=shape)
            heading = heading or self._recalled_heading(fix, local)
        if moment.clock_step_s or (observation is None and local is None):
            self._shapes = make_shape_detector(self.settings)
        if heading:
            place = self._last_fix.latitude_deg, self._last_fix.longitude_deg
            heading = heading[0] + self.plane.east_rad(*place), heading[1]
        epoch = Epoch(self.continuity.time_s, observation, local, inertia, heading)
        moving_s = self.continuity.moving_s
        overdue = moving_s - self._moving_at_fix_s > self._longest_outage_s(moment)
        return Question(moment, epoch, self.plane, self._last_fix, moving_s, overdue)

    def revised(self, question: Question, verdict: Verdict) -> Question:
        """Return an earlier question with the detector's new verdict on its fix."""
        epoch = question.epoch
        if epoch.fix is not None:
            judged = self._observation(verdict, None)
            news = {name: getattr(judged, name) for name in ("screened_m", "action", "cause")}
            epoch = replace(epoch, fix=replace(epoch.fix, **news))
        return replace(question, moment=replace(question.moment, verdict=verdict), epoch=epoch)

    def answer(self, question: Question) -> tuple[Estimate, Height]:
        """Answer the newest question from the past alone."""
        solution = self.method.update(question.epoch)
        given = self._given_height(question, solution)
        height = self.altitude.add(given, solution.action in _GOOD_ACTIONS)
        return self._estimate(question, solution, height), height

    def smoothed(self, questions: Sequence[Question], problems: MethodProblems) -> list[Estimate]:
        """Answer all the leg's questions at once. An outage that ends is bridged, however long."""
        end = max(index for index, question in enumerate(questions) if question.epoch.fix)
        questions = [
            replace(question, overdue=False) if question.overdue and index < end else question
            for index, question in enumerate(questions)
        ]
        solutions = self.method.smooth([question.epoch for question in questions])
        for question, solution in zip(questions, solutions, strict=True):
            problems.add(question.moment.time_s, solution.problems)
        given = list(map(self._given_height, questions, solutions))
        heights = altitude.smoothed(given, [s.action in _GOOD_ACTIONS for s in solutions])
        return list(map(self._estimate, questions, solutions, heights))

    def _estimate(self, question: Question, solution: Solution, height: Height) -> Estimate:
        self.problems = solution.problems
        if solution.action in _GOOD_ACTIONS:
            self._good_time_s = question.epoch.time_s
        since_good_s = question.epoch.time_s - self._good_time_s
        return on_globe(question, solution, height, since_good_s, self.settings)

    def _given_height(self, question: Question, solution: Solution) -> Height:
        """Return the next fix's own height, which is as uncertain as its position proved."""
        if self._position_m is not None:
            self._distance_m += abs(solution.position_m - self._position_m)
        self._position_m = solution.position_m
        fix, observation = question.last_fix, question.epoch.fix
        where = question.epoch.time_s, self._distance_m, question.moving_s
        if observation is None or not abs(fix.altitude_m) < _HIGHEST_M:
            return Height(*where)
        variance_m2 = _VERTICAL_OVER_HORIZONTAL**2 * observation.variance_m2
        if 0 < fix.sigma_up_m <= self.settings.screening.max_sigma_m:
            variance_m2 = max(fix.sigma_up_m, self.settings.screening.min_sigma_m) ** 2
        if solution.action not in _GOOD_ACTIONS:
            off_m = abs(observation.position_m - solution.position_m)
            variance_m2 += (_VERTICAL_OVER_HORIZONTAL * off_m) ** 2
        return Height(*where, fix.altitude_m, variance_m2, measured=True)

    def _longest_outage_s(self, moment: Moment) -> float:
        return max(self.settings.outage.max_duration_s, _PERIODS_TO_MISS_A_FIX * moment.period_s)

    def _fixes_moved_m(self, now: Observation | None) -> tuple[float, float] | None:
        """Return how far the fix is from the last moment's, with its standard deviation."""
        last, self._last_observation = self._last_observation, now
        if last is None or now is None:
            return None
        return abs(now.position_m - last.position_m), math.sqrt(now.variance_m2 + last.variance_m2)

    def _recalled_heading(self, fix: Fix, local: LocalPose | None) -> tuple[float, float] | None:
        """The heading from before a restart; once more when the odometry has shown what it saw."""
        memory = self._memory
        if memory is None:
            return None
        if local or not memory.odometry or fix.time_s - self._start_s > _ODOMETRY_WAIT_S:
            self._memory = None
        now = memory.carried_on(fix, self._reported_sigma_m(fix), local)
        known = now is not None and now.heading_sigma_rad < _WORTH_RECALLING_RAD
        return (now.heading_rad, now.heading_sigma_rad) if now and known else None

    def _reported_sigma_m(self, fix: Fix) -> float:
        screening = self.settings.screening
        return max(reported_sigmas_m(fix, screening) or [screening.default_sigma_m])

    def _far(self, fix: Fix) -> bool:
        origin = self.plane.latitude_deg, self.plane.longitude_deg
        return abs(displacement_m(*origin, fix.latitude_deg, fix.longitude_deg)) > _PLANE_RADIUS_M

    def _observation(self, verdict: Verdict, reported_m: tuple[float, float] | None) -> Observation:
        fix, screening = verdict.fix, self.settings.screening
        position_m = self.plane.project(fix.latitude_deg, fix.longitude_deg)
        screened_m = position_m
        if (verdict.latitude_deg, verdict.longitude_deg) != (fix.latitude_deg, fix.longitude_deg):
            screened_m = self.plane.project(verdict.latitude_deg, verdict.longitude_deg)
        east_m, north_m = reported_m or (screening.default_sigma_m, screening.default_sigma_m)
        east_m2, north_m2 = east_m**2, north_m**2
        if east_m != north_m:  # A circle is the same in the plane's axes.
            east_rad = self.plane.east_rad(fix.latitude_deg, fix.longitude_deg)
            east_m2, north_m2, _ = rotated_covariance(east_m2, north_m2, 0.0, east_rad)
        return Observation(
            position_m,
            math.sqrt(east_m2),
            math.sqrt(north_m2),
            reported_m is not None,
            screened_m if cmath.isfinite(screened_m) else position_m,
            verdict.action,
            verdict.cause,
            resolution_m=self.grid.resolution_m,
        )


def new_leg(
    moment: Moment, settings: Settings, mounting: Mounting, memory: Memory | None = None
) -> Leg | None:
    """Return the leg that starts at a moment, or None if that has no usable fix."""
    fix = usable_fix(moment, settings)
    return Leg(settings, fix, mounting, memory) if fix else None
