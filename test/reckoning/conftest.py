"""Simulated walks, and ways to disturb their samples."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.values import GRAVITY_M_S2, ImuBatch

START_S = 1.7e9


@pytest.fixture(scope="session")
def walk():
    """Make a simulated walk with turns, once for each set of arguments."""

    @cache
    def make(mount="body", rate_hz=100.0, duration_s=60.0, **options):
        return simulate_walk(1, duration_s, rate_hz, 10.0, mount, **options)

    return make


@pytest.fixture(scope="session")
def straight_walk():
    """Make the samples of a level device on a straight walk, which starts after `stand_s`."""

    def make(duration_s=30.0, stand_s=2.0, cadence_hz=1.8, bounce_m_s2=2.0, swing_m_s2=0.0):
        elapsed_s = np.arange(0.0, duration_s, 0.01)
        phase = 2 * np.pi * cadence_hz * np.maximum(elapsed_s - stand_s, 0.0)
        swing = swing_m_s2 * np.sin(phase / 2)
        forward = (elapsed_s > stand_s) * bounce_m_s2 / 2 * np.cos(phase) + swing
        vertical = GRAVITY_M_S2 + bounce_m_s2 * np.sin(phase) - swing / 5
        noise = np.random.default_rng(0).normal(0.0, 0.002, (len(phase), 6))
        acceleration = np.column_stack([forward, np.zeros(len(phase)), vertical])
        return ImuBatch(START_S + elapsed_s, acceleration + noise[:, :3], noise[:, 3:])

    return make


@pytest.fixture(scope="session")
def regripped():
    """Turn the device smoothly against the body, about one of its own axes."""

    def turn(imu, after_s, duration_s, rotation_rad):
        share = np.clip((imu.time_s - imu.time_s[0] - after_s) / duration_s, 0.0, 1.0)[:, None]
        into_device = Rotation.from_rotvec(share**2 * (3 - 2 * share) * rotation_rad).inv()
        own_rate = 6 * share * (1 - share) / duration_s * rotation_rad
        return ImuBatch(
            imu.time_s,
            into_device.apply(imu.acceleration_m_s2),
            into_device.apply(imu.angular_velocity_rad_s) + own_rate,
        )

    return turn


@pytest.fixture(scope="session")
def error_m():
    """Give the RMS distance of poses from a walk's truth, after the best turn and shift."""

    def measure(poses, walk):
        ours = np.interp(
            [fix.time_s for fix in walk.truth],
            [pose.time_s for pose in poses],
            [pose.position_m for pose in poses],
        )
        turn = np.vdot(ours - ours.mean(), walk.truth_m)
        return (ours * turn / abs(turn) - walk.truth_m).std()

    return measure
