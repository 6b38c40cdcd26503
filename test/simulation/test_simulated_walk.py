"""Simulated sensors agree with the simulated truth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.simulation.robot import Robot
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.values import GRAVITY_M_S2

PERFECT = {"sensor_noise": 0.0, "gyro_bias_rad_s": 0.0}


def strapdown_m(imu):
    """Integrate with no aiding at all, levelled by the first sample."""
    step_s = (imu.time_s[-1] - imu.time_s[0]) / (len(imu) - 1)
    up = imu.acceleration_m_s2[0] / np.linalg.norm(imu.acceleration_m_s2[0])
    first_axis = np.cross(up, [1.0, 0.0, 0.0])
    first_axis /= np.linalg.norm(first_axis)
    attitudes = [np.array([first_axis, np.cross(up, first_axis), up])]
    spin = imu.angular_velocity_rad_s
    for turn in Rotation.from_rotvec((spin[1:] + spin[:-1]) / 2 * step_s).as_matrix():
        attitudes.append(attitudes[-1] @ turn)
    acceleration = np.einsum("nij,nj->ni", attitudes, imu.acceleration_m_s2) - [0, 0, GRAVITY_M_S2]
    position = np.cumsum(np.cumsum(acceleration, axis=0), axis=0) * step_s**2
    return position[:, 0] + 1j * position[:, 1], position[:, 2]


def gap_after_turning_m(track_m, truth_m):
    return np.abs(track_m * np.exp(1j * np.angle(np.vdot(track_m, truth_m))) - truth_m).max()


@pytest.mark.parametrize(("mount", "within_m"), [("body", 0.1), ("foot", 0.5)])
def test_integrating_the_imu_gives_the_truth(mount, within_m):
    walk = simulate_walk(1, 45.0, 800.0, mount=mount, **PERFECT)
    track_m, height_m = strapdown_m(walk.recording.imu)
    assert np.abs(walk.truth_m).max() > 25
    assert gap_after_turning_m(track_m[::800], walk.truth_m) < within_m
    assert np.abs(height_m).max() < 0.2


def test_a_foot_lies_still_for_part_of_every_stride():
    imu = simulate_walk(0, 14.0, mount="foot", stops=False, **PERFECT).recording.imu[500:]
    still = np.linalg.norm(imu.angular_velocity_rad_s, axis=1) < 1e-6
    assert still.mean() == pytest.approx(0.4, abs=0.05)
    assert np.linalg.norm(imu.acceleration_m_s2[still], axis=1) == pytest.approx(9.807, abs=0.01)


def test_a_body_bounces_at_the_cadence():
    imu = simulate_walk(0, 45.0, cadence_hz=2.0, stops=False).recording.imu[500:4500]
    size = np.linalg.norm(imu.acceleration_m_s2, axis=1)
    assert np.fft.rfftfreq(4000, 0.01)[np.abs(np.fft.rfft(size - size.mean())).argmax()] == 2.0


def test_a_robot_reverses_and_its_odometry_has_the_true_shape():
    walk = simulate_walk(0, 400.0, mount="wheels", **PERFECT)
    odometry = walk.recording.odometry
    track_m = odometry.x_m + 1j * odometry.y_m
    forward_m = (np.diff(track_m) * np.exp(-1j * odometry.yaw_rad[1:])).real
    assert forward_m[forward_m < 0].sum() < -2
    assert gap_after_turning_m(track_m[::20], walk.truth_m) < 1e-6


@settings(max_examples=10)
@given(st.floats(-90, 90), st.floats(-180, 180))
def test_fix_errors_are_slow_and_of_the_stated_size_anywhere(latitude_deg, longitude_deg):
    walk = simulate_walk(2, 3000.0, imu_rate_hz=1.0, origin_deg=(latitude_deg, longitude_deg))
    errors_m = np.array(
        [
            abs(displacement_m(t.latitude_deg, t.longitude_deg, f.latitude_deg, f.longitude_deg))
            for f, t in zip(walk.recording.fixes, walk.truth, strict=True)
        ]
    )
    stated_m = walk.recording.fixes[0].sigma_east_m
    assert np.sqrt(np.mean(errors_m**2) / 2) == pytest.approx(stated_m, rel=0.25)
    assert np.corrcoef(errors_m[1:], errors_m[:-1])[0, 1] > 0.9


def test_a_seed_fixes_the_walk_and_a_longer_one_carries_it_on():
    short, long = simulate_walk(5, 30.0), simulate_walk(5, 90.0)
    assert np.allclose(short.truth_m, long.truth_m[:31])
    assert np.allclose(
        short.recording.imu.acceleration_m_s2, long.recording.imu.acceleration_m_s2[:3001]
    )
    assert not np.allclose(short.truth_m, simulate_walk(6, 30.0).truth_m)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"mount": "hat"}, "mount"),
        ({"duration_s": float("nan")}, "duration"),
        ({"fix_rate_hz": 0.0}, "rate of fixes"),
        ({"imu_rate_hz": 1e9}, "limit"),
        ({"origin_deg": (91.0, 0.0)}, "origin"),
    ],
)
def test_nonsense_is_refused(arguments, cause):
    with pytest.raises(PosFilterError, match=cause):
        simulate_walk(**arguments)


def test_a_robots_fixes_show_its_antenna_late_and_its_wheels_skid():
    robot = Robot(imu=True, antenna_m=(-0.6, 0.2, 0.0), skid=0.2, fix_delay_s=0.3)
    clean = {"fix_sigma_m": 0, "fix_noise_m": 0, "sensor_noise": 0, "gyro_bias_rad_s": 0}
    drive = simulate_walk(2, 60.0, 20.0, 10.0, "wheels", robot=robot, **clean)
    fixes, imu, odometry = drive.recording.fixes, drive.recording.imu, drive.recording.odometry
    seen_m = np.array([drive.plane.project(fix.latitude_deg, fix.longitude_deg) for fix in fixes])
    np.testing.assert_allclose(seen_m[3:], drive.truth_m[:-3], atol=1e-6)
    times_s = np.arange(601) / 10
    heading_rad = drive.route.motion(times_s)[1]
    arm_m = (drive.truth_m - drive.route.position_m(times_s)) * np.exp(-1j * heading_rad)
    np.testing.assert_allclose(arm_m, -0.6 + 0.2j, atol=1e-9)
    turned_rad = heading_rad - heading_rad[0]
    assert np.ptp(turned_rad) > 0.7
    np.testing.assert_allclose(np.unwrap(odometry.yaw_rad)[::2], 1.2 * turned_rad, atol=1e-9)
    up = imu.acceleration_m_s2[0] / np.linalg.norm(imu.acceleration_m_s2[0])
    gyro_rad = np.cumsum(imu.angular_velocity_rad_s @ up) / 20
    np.testing.assert_allclose(gyro_rad[::2], turned_rad, atol=0.05)
