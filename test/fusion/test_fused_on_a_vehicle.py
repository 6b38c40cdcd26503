"""A simulated robot's base, heading and calibration, with whatever sensors it has."""

from dataclasses import replace

import numpy as np
import pytest
from outing import STAND, Outing, slalom
from transforms3d.euler import euler2mat, euler2quat

from ros_pos_filter.values import Mounting

both_ways = pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])
seeds = pytest.mark.parametrize("seed", [1, 2, 3])
RTK = {"fix_hz": 5, "sigma_m": 0.02}
TURNS_ON_THE_SPOT = [
    STAND,
    (10, 0.6, 0),
    *[(2, 0, 0.8), (4, 0.6, 0), (2, 0, -0.8), (4, 0.6, 0)] * 2,
]


@seeds
@both_ways
@pytest.mark.parametrize("source", ["tf", "parameter", "learned"])
def test_the_base_is_found_from_the_antenna(seed, source, live):
    mower = Outing(seed, TURNS_ON_THE_SPOT, antenna_m=-0.6 + 0.2j, **RTK).with_wheels()
    if source == "tf":
        mower.mounting = Mounting((-0.6, 0.2, 0.0))
    given = [-0.6, 0.2, 0.0] if source == "parameter" else [0.0] * 3
    assert mower.run(live, "wheeled", vehicle__antenna_m=given).max() < 0.12
    known = mower.estimates[5 * (20 if source == "learned" else 8) :]
    assert mower.base_errors(known)[0].max() < 0.15
    assert abs(known[-1].calibration.antenna_m - (-0.6 + 0.2j)) < 0.08


@seeds
@pytest.mark.parametrize("imu", [False, True])
def test_the_wheels_turn_error_is_learned_and_the_heading_is_honest(seed, imu):
    mower = Outing(seed, TURNS_ON_THE_SPOT, **RTK).with_wheels(turn_factor=1.5)
    assert (mower.with_imu() if imu else mower).run(live=True).max() < 0.2
    assert mower.estimates[-1].calibration.turn_scale == pytest.approx(1 / 1.5, abs=0.04)
    sigmas_rad = np.array([estimate.base.heading_sigma_rad for estimate in mower.estimates])
    assert sigmas_rad[5] > 1 and sigmas_rad[-1] < 0.07
    assert np.mean(mower.base_errors(mower.estimates)[1] > 2 * sigmas_rad) < 0.15


@pytest.mark.parametrize("imu", [False, True])
def test_a_long_straight_teaches_no_turn_scale(imu):
    mower = Outing(1, [STAND, (60, 0.6, 0)], **RTK).with_wheels()
    (mower.with_imu() if imu else mower).run(live=True)
    assert mower.estimates[-1].calibration.turn_scale == pytest.approx(1.0, abs=0.02)


@seeds
def test_late_stamps_are_learned_and_a_given_delay_moves_the_fixes_on(seed):
    route = [*slalom(8.0, 8, bends=1), (4, 0, 0), (8, 8, 0)]  # A stop tells it from an antenna.
    car = Outing(seed, route, ramp_s=3, **RTK).with_wheels()
    car.fix_s += 0.2
    car.true_m = np.interp(car.fix_s, car.time_s, car.antenna_m)
    assert car.run(live=True).max() < 1.8
    learned = car.estimates[-1].calibration
    assert abs(learned.fix_delay_s - 0.2) < 2 * learned.fix_delay_sigma_s < 0.1
    assert car.run(True, "wheeled", vehicle__fix_delay_s=0.2)[car.during(8)].max() < 0.3


@seeds
@pytest.mark.parametrize("angles_rad", [(0, 0, 0), (0, 0, 3.1), (1.57, 0, 1), (3.14, 0.3, -2)])
def test_an_imu_alone_in_any_mounting_gives_a_heading_and_bridges_a_bend(seed, angles_rad):
    car = Outing(seed, slalom(5.0, 10, bends=5), fix_hz=2, sigma_m=0.5, ramp_s=2)
    car.with_imu(euler2mat(*angles_rad)).keeping(~car.during(66, 76)).run(live=True)
    assert car.correction.settings.profile == "wheeled"
    estimates, errors_m = car.bridging()
    assert errors_m.max() < 8  # Straight on would be 45 m off.
    assert car.base_errors(estimates)[1].max() < 0.12


@both_ways
def test_a_robot_that_backs_out_of_its_dock_ends_up_facing_forwards(live):
    route = [STAND, (4, -0.5, 0), (2, 0, 0), (20, 1, 0), (4, 1, 0.4), (5, 1, 0)]
    robot = Outing(1, route, antenna_m=-0.6, **RTK).with_imu()
    robot.mounting = Mounting((-0.6, 0.0, 0.0))
    robot.run(live)
    off_m, off_rad = robot.base_errors(robot.estimates[5 * (16 if live else 6) :])
    assert off_m.max() < 0.2 and off_rad.max() < 0.2


@seeds
def test_an_imu_alone_stops_and_reverses_in_an_outage(seed):
    route = [*slalom(2.0, 10, bends=3), (5, 0, 0), (4, -1.5, 0), (4, 0, 0)]
    robot = Outing(seed, route, **RTK).with_imu()
    robot.keeping(~robot.during(53, 66)).run(live=True)
    assert robot.bridging()[1].max() < 3  # Keeping the speed would be 28 m off.


def test_the_imu_carries_on_when_the_odometry_dies():
    car = Outing(1, slalom(5.0, 10, bends=5), fix_hz=2, sigma_m=0.5, ramp_s=2)
    car.with_wheels(until_s=55).with_imu().keeping(~car.during(66, 76)).run(live=True)
    assert car.bridging()[1].max() < 8


@seeds
def test_a_gyroscope_that_contradicts_the_wheels_is_named_and_left_out(seed):
    mower = Outing(seed, TURNS_ON_THE_SPOT * 2, **RTK).with_wheels().with_imu()
    mower.imu.angular_velocity_rad_s[:] *= -1
    assert mower.run(live=True).max() < 0.2
    assert "gyro_contradicted" in mower.problems()
    assert mower.base_errors(mower.estimates[-5:])[1].max() < 0.1


@pytest.mark.parametrize("wrong_rad", [0.0, 1.5])
def test_a_compass_gives_the_heading_at_rest_until_the_motion_contradicts_it(wrong_rad):
    robot = Outing(1, [(5, 0, 0), (20, 1, 0)], **RTK).with_wheels().with_imu()
    orientation = np.array([euler2quat(0, 0, yaw_rad + wrong_rad) for yaw_rad in robot.yaw_rad])
    robot.imu = replace(robot.imu, orientation=orientation)
    robot.mounting = Mounting(imu_rotation=(1.0, 0.0, 0.0, 0.0))
    robot.run(True, "wheeled")
    assert robot.estimates[20].base.heading_sigma_rad > 1
    robot.run(True, "wheeled", vehicle__use_imu_heading=True)
    at_rest_rad, moved_rad = robot.base_errors([robot.estimates[20], robot.estimates[-1]])[1]
    assert at_rest_rad == pytest.approx(wrong_rad, abs=0.1) and moved_rad < 0.05
    assert ("imu_heading_contradicted" in robot.problems()) == bool(wrong_rad)


def test_a_tall_mast_leans_with_the_robot():
    robot = Outing(1, [STAND, (30, 1, 0)], **RTK)
    roll_rad = 0.15 * np.clip((robot.time_s - 15) / 3, 0, 1)
    robot.fix_m -= 2j * np.interp(robot.fix_s, robot.time_s, np.sin(roll_rad)) * np.exp(1.5j)
    robot.with_wheels().with_imu()
    robot.imu.acceleration_m_s2[:, 1] += 9.81 * np.sin(roll_rad)
    robot.imu.acceleration_m_s2[:, 2] *= np.cos(roll_rad)
    robot.imu.angular_velocity_rad_s[:, 0] += np.gradient(roll_rad, robot.time_s)
    robot.mounting = Mounting((0.0, 0.0, 2.0), (1.0, 0.0, 0.0, 0.0))
    robot.run(live=True)
    assert robot.base_errors(robot.estimates[-40:])[0].max() < 0.12  # The lean is 0.3 m.


def test_a_retired_parameter_loads_and_is_said_to_have_no_effect():
    robot = Outing(1, slalom(1.0, bends=1)).with_wheels()
    errors_m = robot.run(False, "wheeled")
    assert "retired_parameter" not in robot.problems()
    assert (robot.run(False, "wheeled", fused__tolerance_m=5.0) == errors_m).all()
    assert "retired_parameter" in robot.problems()
