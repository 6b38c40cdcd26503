"""What an IMU, a wheel odometer and a GNSS receiver make of a true motion."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.simulation.gait import Trajectory
from ros_pos_filter.simulation.route import Route
from ros_pos_filter.values import GRAVITY_M_S2, Floats, OdometryBatch

_CHUNK = 100_000  # Samples at a time, so that hours need little more memory than their result.
_INSTANT_S = 1e-4  # Half the span of a numerical derivative.
_ACCELEROMETER_NOISE_M_S2 = 0.03
_GYROSCOPE_NOISE_RAD_S = 0.003
_WHEEL_SCALE_ERROR = 0.02
_FIX_ERROR_MEMORY_S = 60.0


def ideal_imu(motion: Callable[[Floats], Trajectory], time_s: Floats) -> tuple[Floats, Floats]:
    """Return specific force and angular velocity in the axes forward, left and up."""
    before, after = motion(time_s - _INSTANT_S), motion(time_s + _INSTANT_S)
    east, north, up = ((after.velocity_m_s - before.velocity_m_s) / (2 * _INSTANT_S)).T
    yaw, pitch, roll = ((after.angles_rad + before.angles_rad) / 2).T
    yaw_rate, pitch_rate, roll_rate = ((after.angles_rad - before.angles_rad) / (2 * _INSTANT_S)).T

    # Undo the three turns in order; each is a rotation in one plane.
    level = (east + 1j * north) * np.exp(-1j * yaw)
    upright = (up + GRAVITY_M_S2 + 1j * level.real) * np.exp(-1j * pitch)
    across = (level.imag + 1j * upright.real) * np.exp(-1j * roll)
    spin = (pitch_rate + 1j * yaw_rate * np.cos(pitch)) * np.exp(-1j * roll)
    return (
        np.column_stack([upright.imag, across.real, across.imag]),
        np.column_stack([roll_rate - yaw_rate * np.sin(pitch), spin.real, spin.imag]),
    )


def sense_imu(
    motion: Callable[[Floats], Trajectory],
    time_s: Floats,
    random: np.random.Generator,
    gyro_bias_rad_s: float,
    noise: float,
) -> tuple[Floats, Floats]:
    """Return the readings of a noisy, biased IMU that is strapped on at a random angle."""
    mounting, _ = np.linalg.qr(random.normal(size=(3, 3)))
    mounting *= np.linalg.det(mounting)  # A rotation, never a reflection.
    bias_rad_s = gyro_bias_rad_s * random.choice([-1.0, 1.0], 3)
    force_m_s2, spin_rad_s = np.empty((len(time_s), 3)), np.empty((len(time_s), 3))
    for start in range(0, len(time_s), _CHUNK):
        rows = slice(start, start + _CHUNK)
        force, spin = ideal_imu(motion, time_s[rows])
        hiss = noise * random.normal(size=(len(force), 6))
        force_m_s2[rows] = force @ mounting + _ACCELEROMETER_NOISE_M_S2 * hiss[:, :3]
        spin_rad_s[rows] = spin @ mounting + _GYROSCOPE_NOISE_RAD_S * hiss[:, 3:] + bias_rad_s
    return force_m_s2, spin_rad_s


def sense_odometry(
    route: Route,
    time_s: Floats,
    start_time_s: float,
    random: np.random.Generator,
    drift_rad_s: float,
    noise: float,
    skid: float,
) -> OdometryBatch:
    """Return a track that starts at 0, 0 along x, with a wrong wheel size and a drifting yaw."""
    scale = 1 + noise * _WHEEL_SCALE_ERROR * random.uniform(-1.0, 1.0)
    drift_rad_s *= random.choice([-1.0, 1.0])
    moves_m = np.diff(route.position_m(time_s), prepend=0.0)
    heading_rad = route.motion(time_s)[1]
    slip_rad = noise * 0.002 * np.sqrt(np.abs(moves_m)) * random.normal(size=len(time_s))
    drift_rad = drift_rad_s * np.diff(time_s, prepend=0.0) * (np.abs(moves_m) > 0)
    turn_rad = (
        np.cumsum(slip_rad + drift_rad) - heading_rad[0] + skid * (heading_rad - heading_rad[0])
    )
    track_m = np.cumsum(scale * moves_m * np.exp(1j * turn_rad))
    yaw_rad = np.angle(np.exp(1j * (heading_rad + turn_rad)))
    return OdometryBatch(start_time_s + time_s, track_m.real, track_m.imag, yaw_rad)


def fix_errors_m(noise: Points, rate_hz: float, slow_m: float, white_m: float) -> Points:
    """Turn two rows of unit noise into a Gauss-Markov error as slow as a receiver's, plus hiss.

    Each size is a sigma on one axis.
    """
    kicks, hiss = noise
    kept = math.exp(-1 / (rate_hz * _FIX_ERROR_MEMORY_S))
    fresh = math.sqrt(1 - kept**2)
    slow = np.array(list(accumulate(kicks.tolist(), lambda last, kick: kept * last + fresh * kick)))
    return np.asarray(slow_m * slow + white_m * hiss)
