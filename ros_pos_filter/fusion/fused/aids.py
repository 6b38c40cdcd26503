"""What is known of a vehicle apart from its fixes, each as a measurement."""

from __future__ import annotations

import math

import numpy as np

from ros_pos_filter.fusion.fused.explanations import COUNT, LOST, TURNED
from ros_pos_filter.fusion.fused.motion import track_turn_variance_rad2
from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.state import (
    FORWARD,
    GYRO_AND_DELAY,
    HEADING,
    LEAK,
    TINY,
    TURNING,
    VELOCITY,
    Beliefs,
    measured,
)
from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

_UNLESS_LOST = np.where(np.arange(COUNT) == LOST, np.inf, 0.0)  # Added to a variance.
_BY_MOTION_ALONE = np.isin(np.arange(COUNT), (LOST, TURNED))
_VAGUE_SPREAD = 0.3  # Of the heading: a deviation of about 30 degrees.
_CLEAR = 5.0  # A square this many times its variance is no noise.
_CRAWL_M_S = 0.2


def aided(beliefs: Beliefs, now: Reading, quiet: bool, setup: Setup) -> Beliefs:
    """`quiet` says that the vehicle has stopped rocking."""
    inertia = now.epoch.inertia
    if now.epoch.heading is not None:
        beliefs = _faced(
            beliefs, np.exp(1j * now.epoch.heading[0]), now.epoch.heading[1] ** 2, setup
        )
    elif setup.imu_heading_sigma_rad and inertia and math.isfinite(inertia.heading_rad):
        beliefs = _with_compass(beliefs, inertia.heading_rad, setup.imu_heading_sigma_rad, setup)
    if now.gyro_turn_rad is None:
        return beliefs
    if now.tracked:
        return _with_turn(beliefs, now, now.track_turn_rad, _UNLESS_LOST, setup)
    # A smooth ride can feel like rest, so the speed must allow it too.
    speed_m2_s2 = abs(beliefs.points[:, VELOCITY]) ** 2
    resting = quiet & (speed_m2_s2 < _CLEAR * beliefs.spread(VELOCITY))
    if resting.any():
        unless = _UNLESS_LOST + np.where(resting, 0.0, np.inf)
        variance = unless + setup.constants.standing_m2_s / now.elapsed_s
        for axis in (1 + 0j, 1j):
            surprise_m_s = -(beliefs.points[:, VELOCITY] / axis).real
            beliefs = measured(beliefs, {VELOCITY: axis}, surprise_m_s, variance)
        beliefs = _with_turn(beliefs, now, 0.0, unless, setup)
    return _with_force(_going_straight(beliefs, now, setup), now, resting, setup)


def _faced(beliefs: Beliefs, way: Points, variance_rad2: Floats | float, setup: Setup) -> Beliefs:
    """Measure the heading. One that was vague gets its length too."""
    vague = (beliefs.spread(HEADING) > _VAGUE_SPREAD) & np.isfinite(variance_rad2)
    length_variance = np.where(vague, setup.known.scale_sigma**2 + TINY, np.inf)
    short = 1 - (beliefs.points[:, HEADING] / way).real
    beliefs = measured(beliefs, {HEADING: way}, short, length_variance)
    aside_rad = (beliefs.points[:, HEADING] / way).imag
    return measured(beliefs, {HEADING: 1j * way}, -aside_rad, variance_rad2)


def _with_compass(beliefs: Beliefs, heading_rad: float, sigma_rad: float, setup: Setup) -> Beliefs:
    """Its error lasts, so it counts only while the heading is known less well than it is.

    The explanations of a failed track never hear it. They win if it was wrong, and it is then too
    far from the heading to count again.
    """
    way, spread = np.exp(1j * heading_rad), beliefs.spread(HEADING)
    agrees = abs(beliefs.points[:, HEADING] - way) ** 2 < _CLEAR * (spread + sigma_rad**2)
    across = (spread - (beliefs.stretch(HEADING) / way**2).real) / 2
    heard = agrees & (across > sigma_rad**2) & ~_BY_MOTION_ALONE
    if not heard.any():
        return beliefs
    return _faced(beliefs, way, np.where(heard, sigma_rad**2, np.inf), setup)


def _with_turn(
    beliefs: Beliefs, now: Reading, wheels_rad: float, unless: Floats, setup: Setup
) -> Beliefs:
    """Wheels and gyroscope see one turn, which shows the bias of one and the skid of the other."""
    assert now.gyro_turn_rad is not None
    slopes = {GYRO_AND_DELAY: complex(now.elapsed_s), TURNING: complex(-now.moving_s, wheels_rad)}
    errors_rad = (beliefs.points[:, list(slopes)] @ np.conj(list(slopes.values()))).real
    surprise_rad = now.gyro_turn_rad - wheels_rad - errors_rad
    slopes[TURNING] = complex(-now.moving_s, wheels_rad * now.turning)
    variance_rad2 = 2 * setup.constants.gyro_rad2_s * now.elapsed_s
    variance_rad2 += track_turn_variance_rad2(now, setup)
    slipping_rad2 = surprise_rad**2 / _CLEAR  # Keeps a spinning wheel from teaching anything.
    return measured(beliefs, slopes, surprise_rad, unless + variance_rad2 + slipping_rad2)


def _going_straight(beliefs: Beliefs, now: Reading, setup: Setup) -> Beliefs:
    """A vehicle goes forwards or backwards, never sideways."""
    velocity, heading = beliefs.points[:, VELOCITY], beliefs.points[:, HEADING]
    speed_m_s, unsure_m2_s2 = abs(velocity) + TINY, beliefs.spread(VELOCITY)
    vague = beliefs.spread(HEADING) > _VAGUE_SPREAD
    moving = speed_m_s**2 > 2 * _CLEAR * unsure_m2_s2 + _CRAWL_M_S**2
    setting_out = vague & moving & np.isfinite(_UNLESS_LOST)
    if setting_out.any():  # Forwards, unless the accelerometer has said otherwise.
        way = (velocity + TINY) / speed_m_s
        way = np.where((heading / way).real < -_VAGUE_SPREAD, -way, way)
        variance_rad2 = np.where(setting_out, unsure_m2_s2 / speed_m_s**2, np.inf)
        beliefs = _faced(beliefs, way, variance_rad2, setup)
        velocity, heading = beliefs.points[:, VELOCITY], beliefs.points[:, HEADING]
    unless = _UNLESS_LOST + np.where(vague, np.inf, 0.0)
    spread = beliefs.spread(HEADING)
    variance = unless + (setup.constants.sideslip_m2_s + spread * unsure_m2_s2) / now.elapsed_s
    slopes = {VELOCITY: 1j * heading, HEADING: -1j * velocity}
    beliefs = measured(beliefs, slopes, -(velocity * heading.conj()).imag, variance)
    # With no wheels there is no scale, and nothing else keeps the heading's length at 1.
    heading = beliefs.points[:, HEADING]
    variance = unless + (setup.known.scale_sigma**2 + spread**2) / now.elapsed_s + TINY
    return measured(beliefs, {HEADING: 2 * heading}, 1 - abs(heading) ** 2 - spread, variance)


def _with_force(beliefs: Beliefs, now: Reading, resting: np.ndarray, setup: Setup) -> Beliefs:
    """The sideways force is speed times rate of turn, and the forward force is small on average.

    That finds the forward axis of an IMU in any mounting, its tilt, and the speed in a bend.
    """
    assert now.gyro_turn_rad is not None
    constants = setup.constants
    rate_rad_s = now.gyro_turn_rad / now.elapsed_s - beliefs.points[:, GYRO_AND_DELAY].real
    ahead = np.exp(1j * np.angle(beliefs.points[:, FORWARD]))
    for axis, sideways in ((ahead, False), (1j * ahead, True)):
        points, unsure = beliefs.points, beliefs.spread(FORWARD)
        velocity, heading, forward = points[:, VELOCITY], points[:, HEADING], points[:, FORWARD]
        speed_m_s = (velocity * heading.conj()).real
        pushed = np.where(resting, 0.0, np.minimum(unsure, 1.0) if sideways else 1.0)
        pushed *= 1 + abs(velocity) ** 2 / constants.pushing_speed_m_s**2
        variance = constants.sideways_force_m2_s3 + pushed * constants.forward_force_m2_s3
        unsure_m2_s2 = beliefs.spread(VELOCITY) + abs(velocity) ** 2 * beliefs.spread(HEADING)
        variance += rate_rad_s**2 * unsure * unsure_m2_s2
        by_speed = (1j * forward * rate_rad_s / axis).real
        slopes = {LEAK: axis, FORWARD: -1j * axis * speed_m_s * rate_rad_s}
        slopes[VELOCITY] = heading * by_speed
        surprise_m_s2 = ((now.force_m_s2 - points[:, LEAK]) / axis).real - by_speed * speed_m_s
        beliefs = measured(beliefs, slopes, surprise_m_s2, _UNLESS_LOST + variance / now.elapsed_s)
    return beliefs
