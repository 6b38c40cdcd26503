"""Move the beliefs on by one epoch, once for each change between explanations."""

from __future__ import annotations

import math

import numpy as np

from ros_pos_filter.fusion.fused import state
from ros_pos_filter.fusion.fused.explanations import (
    BEGINS,
    CREEP,
    JUMPED,
    LOST,
    SETTLES,
    SOURCE,
    STRAY,
    TARGET,
    TURNED,
)
from ros_pos_filter.fusion.fused.learning import Learned, poorness
from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.state import (
    ANTENNA,
    BIAS,
    FORWARD,
    GYRO_AND_DELAY,
    HEADING,
    LEAK,
    LEAK_DRIFT,
    OFFSET,
    OFFSET_RATE,
    POSITION,
    RUNNING,
    TURNING,
    VELOCITY,
    Beliefs,
)
from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import GRAVITY_M_S2, Floats

_LOST, _STRAYS, _CREEPS = (TARGET == LOST) * 1.0, (TARGET == STRAY) * 1.0, (TARGET == CREEP) * 1.0
_FOLLOWS, _DRIVEN = 1.0 - _LOST, _STRAYS + _CREEPS
_KEEPS_OFFSET = _DRIVEN + (TARGET == JUMPED)
_TURNS = (BEGINS & (TARGET == TURNED)) * 1.0
_STARTS = BEGINS * _DRIVEN


class Motion:
    """One prediction. Every array has a row for each change.

    The next state is linear in the pairs of the last, with factors that depend on its turn and
    calibration; those dependences are the slopes.
    """

    def __init__(
        self, beliefs: Beliefs, now: Reading, last: Reading, learned: Learned, setup: Setup
    ) -> None:
        self._now, self._last, self._learned, self._setup = now, last, learned, setup
        self._before = before = Beliefs(beliefs.mean[SOURCE], beliefs.covariance[SOURCE])
        changes, pairs = before.points.shape
        # The first two are [change, from, to], and the others as `state.as_matrices` takes them.
        self._factors, self._noise, self._stretch = np.zeros((3, changes, pairs, pairs), complex)
        self._slopes = np.zeros((changes, 2 * pairs, pairs), complex)
        self._factors.reshape(changes, -1)[:, TURNING * (pairs + 1) :: pairs + 1] = 1.0
        self._facing = beliefs.axis(HEADING)[SOURCE]
        self._course = beliefs.axis(VELOCITY)[SOURCE] if now.trust < 1 else self._facing

    def predicted(self, bias_m2: float) -> tuple[Beliefs, Floats]:
        """Return the moved beliefs, and their covariances with those before."""
        self._move_carrier()
        self._move_receiver(bias_m2)
        if self._learned.faces_backwards:
            self._factors[:, :, self._setup.signed_pairs] *= -1
            self._slopes[:, :, self._setup.signed_pairs] *= -1
        points = (self._before.points[:, None, :] @ self._factors)[:, 0]
        if self._now.gyro_turn_rad is not None:
            points[:, LEAK] += self._now.leak_m_s2
        jacobians = state.as_matrices(self._factors) + self._slopes.view(float)
        cross = self._before.covariance @ jacobians
        noise = state.as_matrices(self._noise, self._stretch)
        noise.reshape(len(noise), -1)[:, :: noise.shape[1] + 1] += state.TINY
        return Beliefs(points.view(float), jacobians.transpose(0, 2, 1) @ cross + noise), cross

    def _move_carrier(self) -> None:
        """position += heading * step, with the last velocity in place of what the track misses."""
        now, constants, points = self._now, self._setup.constants, self._before.points
        elapsed_s, heading, velocity = now.elapsed_s, points[:, HEADING], points[:, VELOCITY]
        turn_rad, turn_slopes = self._turn()
        half_turn = np.exp(0.5j * turn_rad)
        turn = half_turn * half_turn
        trust = now.trust * _FOLLOWS
        bent = half_turn * complex(
            math.cos(now.track_turn_rad / 2), -math.sin(now.track_turn_rad / 2)
        )
        step_m, speed_m_s = trust * now.step_m * bent, trust * now.velocity_m_s * turn
        earlier_m_s = self._last.velocity_m_s if self._last.tracked else now.velocity_m_s
        speeding_m_s = speed_m_s - trust * earlier_m_s
        if not self._setup.on_vehicle and abs(now.velocity_m_s) > constants.running_m_s:
            step_m, speed_m_s = self._run(step_m, speed_m_s)
        swing_m: Points = step_m / 2  # How the move changes with the turn, over i * heading.

        steering = _FOLLOWS * now.steered
        fading = 1.0
        if now.fix_m is None and not now.steered:
            fading = math.exp(-elapsed_s / constants.velocity_memory_s)
        carried = (1 - trust) * (1 + steering * (turn - 1)) * fading
        carried_s = (1 - trust) * (1 + steering * (half_turn - 1)) * (elapsed_s * (1 + fading) / 2)
        if self._setup.on_vehicle:
            step_m, speed_m_s, arm_m = self._move_vehicle(turn, step_m, speed_m_s, speeding_m_s)
            swing_m = swing_m + arm_m

        # An IMU alone has one way to be turned: a vehicle's back was taken for its front.
        turns, sense = (0 * _TURNS, 1 - 2 * _TURNS) if now.inertial else (_TURNS, 1.0)
        doubt_rad2 = turns + self._turn_variance_rad2()
        # A random turn pulls the heading inside the circle; a wild one leaves no heading at all.
        kept = np.exp(-doubt_rad2)
        factors = self._factors
        factors[:, POSITION, POSITION] = 1.0
        factors[:, HEADING, POSITION], factors[:, VELOCITY, POSITION] = step_m, carried_s
        factors[:, HEADING, VELOCITY], factors[:, VELOCITY, VELOCITY] = speed_m_s, carried
        factors[:, HEADING, HEADING] = turning = sense * turn * np.sqrt(kept)
        if now.steered:
            by_turn = np.empty((len(turn), 3), complex)
            by_turn[:, POSITION] = heading * swing_m + steering * velocity * carried_s / 2
            by_turn[:, VELOCITY] = heading * speed_m_s + steering * velocity * carried
            by_turn[:, HEADING] = heading * turning
            for index, slope in turn_slopes.items():
                self._slopes[:, index, :3] += by_turn * (1j * slope)

        facing = self._facing * turn * turn
        scale_variance = self._setup.settings.scale_noise**2 * abs(now.step_m)
        self._add_noise(
            HEADING, HEADING, facing, (1 - kept) ** 2 / 2 + scale_variance, (1 - kept**2) / 2
        )
        drift_rad2_s2 = constants.drift_rad2_s3 * elapsed_s
        self._add_noise(TURNING, TURNING, 1.0, drift_rad2_s2, turns)
        if now.tracked:
            self._add_track_noise(abs(speeding_m_s))
        self._add_agility(
            1 - trust, steering, facing if now.inertial else self._course, fading, kept
        )

    def _turn(self) -> tuple[Floats, dict[int, float]]:
        """Return the turn, and its slopes by the state's single numbers."""
        now, mean = self._now, self._before.mean
        if now.gyro_turn_rad is not None:
            bias = 2 * GYRO_AND_DELAY
            return now.gyro_turn_rad - now.elapsed_s * mean[:, bias], {bias: -now.elapsed_s}
        drift, scale, turn_rad = 2 * TURNING, 2 * TURNING + 1, now.track_turn_rad
        turned_rad = turn_rad + turn_rad * mean[:, scale] - now.moving_s * mean[:, drift]
        return turned_rad, {drift: -now.moving_s, scale: turn_rad}

    def _turn_variance_rad2(self) -> Floats | float:
        now, constants = self._now, self._setup.constants
        if now.epoch.heading is not None:
            return 100.0  # The imposed heading replaces what was believed.
        if now.gyro_turn_rad is not None:
            return constants.gyro_rad2_s * now.elapsed_s
        unseen_rad2 = constants.lost_turn_rad2_s * now.elapsed_s
        seen_rad2 = track_turn_variance_rad2(now, self._setup) if now.tracked else 10 * unseen_rad2
        return seen_rad2 + _LOST * unseen_rad2

    def _run(self, step_m: Points, speed_m_s: Points) -> tuple[Points, Points]:
        """A run has a scale of its own, so that it does not spoil the walk's."""
        points = self._before.points
        share = min(2 * (abs(self._now.velocity_m_s) - self._setup.constants.running_m_s), 1.0)
        self._slopes[:, 2 * RUNNING, POSITION] = share * points[:, HEADING] * step_m
        self._slopes[:, 2 * RUNNING, VELOCITY] = share * points[:, HEADING] * speed_m_s
        longer = 1 + share * points[:, RUNNING].real
        return longer * step_m, longer * speed_m_s

    def _move_vehicle(
        self, turn: Points, step_m: Points, speed_m_s: Points, speeding_m_s: Points
    ) -> tuple[Points, Points, Points]:
        """Add the accelerometer's push, the antenna's swing and the lag of late fixes."""
        now, constants, before, slopes = (
            self._now,
            self._setup.constants,
            self._before,
            self._slopes,
        )
        points, elapsed_s = before.points, now.elapsed_s
        heading, delay_s = points[:, HEADING], points[:, GYRO_AND_DELAY].imag
        if now.inertial:
            force_m_s2, forward = now.force_m_s2 - points[:, LEAK], points[:, FORWARD]
            push_s = _FOLLOWS * elapsed_s * turn
            reach_s2 = push_s * elapsed_s / 2
            push_m_s2 = (force_m_s2 * forward.conj()).real
            step_m, speed_m_s = step_m + reach_s2 * push_m_s2, speed_m_s + push_s * push_m_s2
            by_push = np.stack([heading * reach_s2, heading * push_s], axis=1)[:, None, :]
            by_state = np.stack([force_m_s2, -forward], axis=1).view(float)[:, :, None]
            slopes[:, 2 * FORWARD : 2 * LEAK + 2, :2] = by_state * by_push
            own_m_s = points[:, VELOCITY] * heading.conj()
            speeding_m_s = push_s * push_m_s2 + _FOLLOWS * own_m_s * (turn - 1)
        slopes[:, 2 * GYRO_AND_DELAY + 1, POSITION] = -heading * speeding_m_s

        unscaled = _FOLLOWS / np.sqrt(abs(heading) ** 2 + before.spread(HEADING))
        arm_m, swing = (points[:, ANTENNA] + now.lean_m) * unscaled * turn, unscaled * (turn - 1)
        step_m = step_m + arm_m - (points[:, ANTENNA] + self._last.lean_m) * unscaled
        slopes[:, 2 * ANTENNA, POSITION] = heading * swing
        slopes[:, 2 * ANTENNA + 1, POSITION] = 1j * heading * swing
        both_unknown_m2 = before.spread(HEADING) * before.spread(ANTENNA) / 2
        self._noise[:, POSITION, POSITION] += both_unknown_m2 * abs(swing) ** 2

        drift_rad2_s2 = constants.drift_rad2_s3 * elapsed_s
        self._add_noise(GYRO_AND_DELAY, GYRO_AND_DELAY, 1.0, drift_rad2_s2, 0.0)
        tilt_rad2 = constants.tilt_rad2_s * (elapsed_s + 10 * abs(now.gyro_turn_rad or 0.0))
        self._noise[:, LEAK, LEAK] = GRAVITY_M_S2**2 * tilt_rad2
        self._noise[:, LEAK_DRIFT, LEAK_DRIFT] = GRAVITY_M_S2**2 * drift_rad2_s2
        if now.gyro_turn_rad is not None:
            self._factors[:, LEAK, LEAK], self._factors[:, LEAK_DRIFT, LEAK] = (
                turn.conj(),
                -elapsed_s,
            )
        return step_m - delay_s * speeding_m_s, speed_m_s, arm_m

    def _add_track_noise(self, speeding_m_s: Floats) -> None:
        """`LOST` gets it too, or smooth motion would let it win without any fault of the track."""
        now, settings, constants = self._now, self._setup.settings, self._setup.constants
        distance_m, roughness, trust = abs(now.step_m), self._learned.roughness, now.trust
        even_m2 = roughness * constants.timing_s**2 * speeding_m_s**2
        even_m2 += trust * (now.step_variance_m2 + constants.standing_m2_s * now.elapsed_s)
        along_m2 = even_m2 + trust * (roughness * settings.along_noise_m**2 * distance_m)
        across_m2 = even_m2 + trust * (roughness * settings.across_noise_m**2 * distance_m)
        way = (now.step_m / distance_m) ** 2 if distance_m else 0j
        self._add_noise(POSITION, POSITION, self._facing * way, along_m2, across_m2)
        self._noise[:, VELOCITY, VELOCITY] += trust * constants.standing_m2_s

    def _add_agility(
        self, blind: Floats, steering: Floats, axis: Points, fading: float, kept: Floats
    ) -> None:
        """Add white acceleration, in so far as no track sees the motion."""
        constants, elapsed_s = self._setup.constants, self._now.elapsed_s
        speed_m2_s2 = abs(self._before.points[:, VELOCITY]) ** 2
        along_m2_s3 = blind * (self._learned.agility_m2_s3 + _LOST * constants.manoeuvre_m2_s3)
        along_m2_s3 *= 1 + speed_m2_s2 / constants.agile_speed_m_s**2
        across_m2_s3 = along_m2_s3 * (1 - steering * (1 - constants.sideways_share))
        half_s2 = elapsed_s**2 / 2
        spans = np.array([[elapsed_s**3 / 3, half_s2], [half_s2, elapsed_s]])
        self._noise[:, :2, :2] += (along_m2_s3 + across_m2_s3)[:, None, None] * (spans / 2)
        self._stretch[:, :2, :2] += (axis * (along_m2_s3 - across_m2_s3))[:, None, None] * (
            spans / 2
        )
        # What fades from the mean, or may have been turned, is not known to be lost.
        unsure = (1 - fading**2) + steering * (1 - kept)
        self._noise[:, VELOCITY, VELOCITY] += blind * speed_m2_s2 * unsure / 2

    def _move_receiver(self, bias_m2: float) -> None:
        """The bias wanders. An excursion is a driven, damped swing, and creep has no spring."""
        now, settings, constants = self._now, self._setup.settings, self._setup.constants
        elapsed_s, factors = now.elapsed_s, self._factors
        # A very different claim, as from RTK float to fixed, is a new solution with a new error.
        change = now.usual_claim_m / self._last.usual_claim_m
        bias_time_s = settings.bias_time_s * poorness(now, constants) ** 2
        likeness = math.exp(-elapsed_s / bias_time_s - math.log(change) ** 2 / 2)
        factors[:, BIAS, BIAS] = likeness * min(change, 1.0)
        self._noise[:, BIAS, BIAS] = bias_m2 * (1 - likeness**2)

        lasts_s = _STRAYS * constants.excursion_damping_s + (1 - _STRAYS) * constants.episode_s
        kept = np.exp(-elapsed_s / lasts_s)
        reach_s = _DRIVEN * lasts_s * (1 - kept)
        factors[:, OFFSET, OFFSET], factors[:, OFFSET, POSITION] = _KEEPS_OFFSET, SETTLES
        factors[:, OFFSET_RATE, OFFSET], factors[:, OFFSET_RATE, OFFSET_RATE] = (
            reach_s,
            _DRIVEN * kept,
        )
        spring_per_s = np.minimum(reach_s / constants.excursion_swing_s**2, 1 / elapsed_s)
        factors[:, OFFSET, OFFSET_RATE] = -_STRAYS * spring_per_s
        # The widest excursion is four deviations of the swing, for a typical claim.
        size = min(now.usual_claim_m, constants.worst_claim_m) / constants.typical_claim_m
        rate_m_s = size * settings.max_excursion_m / 4 / constants.excursion_swing_s
        span_s = min(elapsed_s, constants.excursion_damping_s)
        drive_m2_s3 = 2 * rate_m_s**2 / constants.excursion_damping_s
        drive_m2_s3 *= _STRAYS + _CREEPS * constants.creep_share**2
        rate_m2_s2 = drive_m2_s3 * (span_s + _STARTS * constants.kick_s)
        spans = np.array([[span_s**2 / 3, span_s / 2], [span_s / 2, 1.0]])
        self._noise[:, OFFSET:TURNING, OFFSET:TURNING] = rate_m2_s2[:, None, None] * spans

    def _add_noise(
        self,
        row: int,
        column: int,
        axis: Points | float,
        along: Floats | float,
        across: Floats | float,
    ) -> None:
        self._noise[:, row, column] += (along + across) / 2
        self._stretch[:, row, column] += axis * (along - across) / 2


def track_turn_variance_rad2(now: Reading, setup: Setup) -> float:
    wander_rad2 = setup.settings.heading_noise_rad**2 * abs(now.step_m)
    turning_rad2 = setup.settings.turn_noise_rad**2 * abs(now.track_turn_rad)
    return wander_rad2 + turning_rad2 + now.turn_variance_rad2
