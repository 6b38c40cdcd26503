"""One unbroken stretch of a journey: its plane, its shape detector and its method."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

from ros_pos_filter.fusion.protocol import Epoch, Observation, Solution
from ros_pos_filter.geodesy import Plane, displacement_m
from ros_pos_filter.pipeline.memory import Memory
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.pipeline.stages import make_method, make_shape_detector
from ros_pos_filter.pipeline.timeline import Moment
from ros_pos_filter.results import Action, BasePose, Cause, Estimate, Mode, Verdict
from ros_pos_filter.screening.validity import Claims, invalid_cause, reported_sigmas_m
from ros_pos_filter.values import Fix, LocalPose, Mounting, Problem

# Further out the plane stretches lengths by over 2.5 %. A few such fixes in a row start a new leg.
_PLANE_RADIUS_M = 2e6
_FAR_FIXES_TO_LEAVE = 3
_PERIODS_TO_MISS_A_FIX = 2.5
_ODOMETRY_WAIT_S = 2.0
_WORTH_RECALLING_RAD = 0.6


@dataclass(frozen=True, slots=True)
class Question:
    """A moment, as its leg puts it to the method."""

    moment: Moment
    epoch: Epoch
    plane: Plane
    altitude_m: float


class Leg:
    """Turns moments into epochs, and the method's solutions into estimates."""

    def __init__(
        self, settings: Settings, first: Fix, mounting: Mounting, memory: Memory | None = None
    ) -> None:
        self.settings = settings
        self.plane = Plane(first.latitude_deg, first.longitude_deg)
        self.problems: tuple[Problem, ...] = ()  # The method's, at the newest estimate.
        self._memory = memory
        self._claims = Claims()
        place_m = None
        if memory and (still := memory.carried_on(first, self._claim_m(first), None)):
            place_m = self.plane.project(still.latitude_deg, still.longitude_deg)
        self.method = make_method(
            settings, mounting, memory.calibration if memory else None, place_m
        )
        self._shapes = make_shape_detector(settings)
        self._last_fix = first
        self._start_s = self._good_time_s = first.time_s
        self._frame: int | None = None
        self._far_fixes = 0

    def takes(self, moment: Moment) -> bool:
        """Whether the moment belongs to this leg."""
        fix = usable_fix(moment, self.settings)
        leaving = fix is not None and self._far_fixes + 1 >= _FAR_FIXES_TO_LEAVE and self._far(fix)
        silence_s = moment.time_s - self._last_fix.time_s
        longest_s = max(
            self.settings.outage.max_duration_s, _PERIODS_TO_MISS_A_FIX * moment.period_s
        )
        return not (moment.rewound or leaving or silence_s > longest_s)

    def question(self, moment: Moment, score_shapes: bool = True) -> Question:
        """Return the next moment in the plane."""
        local, frame = moment.track or (None, None)
        if self._frame is not None and frame != self._frame:
            local = frame = None  # One epoch without a track tells the method of the break.
        self._frame = frame
        fix = usable_fix(moment, self.settings)
        if fix is not None:
            self._far_fixes = self._far_fixes + 1 if self._far(fix) else 0
        observation, heading = None, moment.heading
        if fix is not None and moment.verdict is not None and not self._far_fixes:
            self._last_fix = fix
            observation = self._observation(
                moment.verdict, self._claims.add(fix, self.settings.screening)
            )
            if score_shapes or self.settings.method != "fused":
                shape = self._shapes.add(moment.time_s, observation.position_m, local)
                observation = replace(observation, shape=shape)
            heading = heading or self._recalled_heading(fix, local)
        elif local is None:
            self._shapes = make_shape_detector(self.settings)
        if heading:
            east_rad = self.plane.east_rad(
                self._last_fix.latitude_deg, self._last_fix.longitude_deg
            )
            heading = heading[0] + east_rad, heading[1]
        epoch = Epoch(moment.time_s, observation, local, moment.inertia, heading)
        return Question(moment, epoch, self.plane, self._last_fix.altitude_m)

    def revised(self, question: Question, verdict: Verdict) -> Question:
        """Return an earlier question with the detector's new verdict on its fix."""
        epoch = question.epoch
        if epoch.fix is not None:
            judged = self._observation(verdict, None)
            news = {name: getattr(judged, name) for name in ("screened_m", "action", "cause")}
            epoch = replace(epoch, fix=replace(epoch.fix, **news))
        return replace(question, moment=replace(question.moment, verdict=verdict), epoch=epoch)

    def estimate(self, question: Question, solution: Solution) -> Estimate:
        """Return the next estimate, with the time since a fix was last trusted."""
        self.problems = solution.problems
        if solution.action in (Action.ACCEPTED, Action.RETRIEVED):
            self._good_time_s = question.epoch.time_s
        return self.on_globe(question, solution, question.epoch.time_s - self._good_time_s)

    def on_globe(self, question: Question, solution: Solution, since_good_s: float) -> Estimate:
        moment, epoch = question.moment, question.epoch
        latitude_deg, longitude_deg = self.plane.unproject(solution.position_m)
        if not (math.isfinite(latitude_deg) and math.isfinite(longitude_deg)):
            return no_fix(moment, since_good_s)
        east_rad = self.plane.east_rad(latitude_deg, longitude_deg)
        east_m2, north_m2, covariance_m2 = _turned(
            solution.variance_east_m2, solution.variance_north_m2, solution.covariance_m2, -east_rad
        )
        floor_m2 = self.settings.screening.min_sigma_m**2
        east_m, north_m = math.sqrt(max(east_m2, floor_m2)), math.sqrt(max(north_m2, floor_m2))
        action, cause = solution.action, solution.cause
        if epoch.fix is None:
            if not max(east_m, north_m) <= self.settings.outage.max_sigma_m:
                return no_fix(moment, since_good_s)
            action, cause = Action.DEAD_RECKONED, _cause_of_absence(moment)
            if usable_fix(moment, self.settings):
                action, cause = Action.REJECTED, Cause.SPIKE
        return Estimate(
            moment.time_s,
            latitude_deg,
            longitude_deg,
            question.altitude_m,
            east_m,
            north_m,
            action,
            cause,
            solution.mode,
            correlation=covariance_m2 / (east_m * north_m),
            fix_weight=solution.fix_weight,
            since_good_fix_s=since_good_s,
            heading_offset_rad=solution.heading_offset_rad - east_rad,
            scale=solution.scale,
            verdict=moment.verdict,
            local=epoch.local,
            shape=epoch.fix.shape if epoch.fix else None,
            base=solution.base and _base_on_globe(solution.base, east_rad, floor_m2),
            calibration=solution.calibration,
        )

    def _recalled_heading(self, fix: Fix, local: LocalPose | None) -> tuple[float, float] | None:
        """The heading from before a restart; once more when the odometry has shown what it saw."""
        memory = self._memory
        if memory is None:
            return None
        if local or not memory.odometry or fix.time_s - self._start_s > _ODOMETRY_WAIT_S:
            self._memory = None
        now = memory.carried_on(fix, self._claim_m(fix), local)
        known = now is not None and now.heading_sigma_rad < _WORTH_RECALLING_RAD
        return (now.heading_rad, now.heading_sigma_rad) if now and known else None

    def _claim_m(self, fix: Fix) -> float:
        screening = self.settings.screening
        return max(reported_sigmas_m(fix, screening) or [screening.default_sigma_m])

    def _far(self, fix: Fix) -> bool:
        origin = self.plane.latitude_deg, self.plane.longitude_deg
        return abs(displacement_m(*origin, fix.latitude_deg, fix.longitude_deg)) > _PLANE_RADIUS_M

    def _observation(self, verdict: Verdict, reported_m: tuple[float, float] | None) -> Observation:
        fix, screening = verdict.fix, self.settings.screening
        position_m = self.plane.project(fix.latitude_deg, fix.longitude_deg)
        screened_m = self.plane.project(verdict.latitude_deg, verdict.longitude_deg)
        east_m, north_m = reported_m or (screening.default_sigma_m, screening.default_sigma_m)
        east_rad = self.plane.east_rad(fix.latitude_deg, fix.longitude_deg)
        east_m2, north_m2, _ = _turned(east_m**2, north_m**2, 0.0, east_rad)
        return Observation(
            position_m,
            math.sqrt(east_m2),
            math.sqrt(north_m2),
            reported_m is not None,
            screened_m if cmath.isfinite(screened_m) else position_m,
            verdict.action,
            verdict.cause,
        )


def leg_for(
    moment: Moment,
    leg: Leg | None,
    settings: Settings,
    mounting: Mounting,
    memory: Memory | None = None,
) -> Leg | None:
    """Return the leg that answers a moment: the present one, a new one, or none without a fix."""
    if leg is not None and leg.takes(moment):
        return leg
    fix = usable_fix(moment, settings)
    return Leg(settings, fix, mounting, memory) if fix else None


def usable_fix(moment: Moment, settings: Settings) -> Fix | None:
    verdict = moment.verdict
    if verdict is None or verdict.action is Action.INVALID:
        return None
    # A verdict may come from anywhere. Only the status is the detector's own to judge.
    harmless = (Cause.NONE, Cause.NO_FIX_STATUS)
    return verdict.fix if invalid_cause(verdict.fix, settings.screening) in harmless else None


def no_fix(moment: Moment, since_good_s: float = math.nan) -> Estimate:
    """Return the estimate that states no position."""
    nan = math.nan
    return Estimate(
        *(moment.time_s, nan, nan, nan, nan, nan),
        action=Action.NO_FIX,
        cause=_cause_of_absence(moment),
        mode=Mode.WAITING,
        since_good_fix_s=since_good_s,
        verdict=moment.verdict,
    )


def _cause_of_absence(moment: Moment) -> Cause:
    return moment.verdict.cause if moment.verdict else Cause.OUTAGE


def _base_on_globe(base: BasePose, east_rad: float, floor_m2: float) -> BasePose:
    both_m2 = base.correlation * base.sigma_east_m * base.sigma_north_m
    east_m2, north_m2, both_m2 = _turned(
        base.sigma_east_m**2, base.sigma_north_m**2, both_m2, -east_rad
    )
    east_m, north_m = math.sqrt(max(east_m2, floor_m2)), math.sqrt(max(north_m2, floor_m2))
    offset_m, heading_rad = base.offset_m * cmath.rect(1.0, -east_rad), base.heading_rad - east_rad
    return BasePose(
        *(offset_m, east_m, north_m, both_m2 / (east_m * north_m)),
        *(math.remainder(heading_rad, math.tau), base.heading_sigma_rad, base.speed_m_s),
    )


def _turned(
    first_m2: float, second_m2: float, covariance_m2: float, angle_rad: float
) -> tuple[float, float, float]:
    """Return a 2 x 2 covariance with its ellipse turned anticlockwise."""
    mean_m2 = (first_m2 + second_m2) / 2
    stretch_m2 = complex(first_m2 - mean_m2, covariance_m2) * cmath.rect(1.0, 2 * angle_rad)
    return mean_m2 + stretch_m2.real, mean_m2 - stretch_m2.real, stretch_m2.imag
