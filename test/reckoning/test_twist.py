import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.reckoning.vehicle.twist import Twist, TwistIntegrator
from ros_pos_filter.simulation.robot import Robot
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.values import LocalPose, OdometryBatch, Recording

TIMES_S = [100 + tick / 20 for tick in range(101)]


def kinds(integrator):
    return [problem.kind for problem in integrator.problems()]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(-20, 20), st.floats(-1, 1), st.floats(0.05, 1) | st.floats(-1, -0.05))
def test_a_steady_twist_drives_a_circle(forward_m_s, left_m_s, rate_rad_s):
    integrator = TwistIntegrator()
    for time_s in TIMES_S:
        pose = integrator.add(Twist(time_s, forward_m_s, left_m_s, rate_rad_s))
    turn = cmath.rect(1, 5 * rate_rad_s)
    exact_m = complex(forward_m_s, left_m_s) * (turn - 1) / (1j * rate_rad_s)
    assert pose.position_m == pytest.approx(exact_m, abs=0.01)
    assert cmath.rect(1, pose.yaw_rad) == pytest.approx(turn)
    assert kinds(integrator) == ["odometry_from_twist"]


def test_a_pose_that_moves_is_passed_through_though_it_is_coarse():
    integrator = TwistIntegrator()
    own = [LocalPose(time_s, 7.0 + tick // 2, 0.0, 0.0) for tick, time_s in enumerate(TIMES_S)]
    poses = [integrator.add(Twist(pose.time_s, 10.0), pose) for pose in own]
    assert poses[2:] == own[2:]
    assert not kinds(integrator)


def test_a_pose_with_only_a_heading_steers_the_speed():
    integrator = TwistIntegrator()
    for time_s in TIMES_S:
        heading_rad = 0.0 if time_s < 102 else math.pi / 2
        pose = integrator.add(Twist(time_s, 1.0), LocalPose(time_s, 0.0, 0.0, heading_rad))
    assert pose.position_m == pytest.approx(2 + 3j, abs=0.05)
    assert "along its heading" in integrator.problems()[0].message


@pytest.mark.parametrize(
    "bad",
    [
        Twist(102.01, math.nan),
        Twist(102.01, 1e300),
        Twist(101.0, 1.0),
        Twist(1e9, 1.0),
        Twist(math.nan, 1.0),
    ],
)
def test_one_bad_message_leaves_no_trace(bad):
    twists = [Twist(time_s, 1.0, math.nan, math.nan) for time_s in TIMES_S]
    integrator = TwistIntegrator()
    poses = list(map(integrator.add, [*twists[:41], bad, *twists[41:]]))
    assert (poses[-1].position_m, poses[-1].yaw_rad) == (pytest.approx(5), 0.0)
    assert kinds(integrator) == ["odometry_speed_only"]


def test_a_step_back_of_the_clock_loses_no_distance():
    integrator = TwistIntegrator()
    poses = [integrator.add(Twist(t - 2.02 * (t > 102), 1.0)) for t in TIMES_S]
    assert poses[-1].x_m == pytest.approx(5)


def test_a_speed_and_a_gyroscope_bridge_an_outage():
    drive = simulate_walk(0, 120, 25, mount="wheels", robot=Robot(imu=True))
    wheels, integrator = drive.recording.odometry, TwistIntegrator()
    velocity_m_s = np.gradient(wheels.x_m + 1j * wheels.y_m, wheels.time_s)
    speed_m_s = (velocity_m_s * np.exp(-1j * wheels.yaw_rad)).real
    poses = map(integrator.add, map(Twist, wheels.time_s, speed_m_s))
    odometry = OdometryBatch(*np.array([(p.time_s, p.x_m, p.y_m, p.yaw_rad) for p in poses]).T)
    fixes = drive.recording.fixes
    recording = Recording(fixes[:80] + fixes[118:], drive.recording.imu, odometry)
    last = correct(recording, live=True, score_shapes=False).estimates[117]
    assert last.verdict is None
    assert abs(drive.plane.project(last.latitude_deg, last.longitude_deg) - drive.truth_m[117]) < 5
