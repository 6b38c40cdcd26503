"""Sensors that are wrong in ordinary ways, simulated: each fault is learned, and named."""

from dataclasses import replace

import numpy as np
import pytest
from outing import STAND, START_S, Outing, places_m, slalom

from ros_pos_filter import Action, Cause

both_ways = pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])
RTK = {"fix_hz": 2, "sigma_m": 0.02}


def raw_m(outing):
    return abs(outing.fix_m - outing.true_m)


def names_only(outing, kind):
    return kind in outing.problems() and "track_disagrees" not in outing.problems()


@both_ways
@pytest.mark.parametrize("reads", [0.1, 0.4, 3.6])
def test_any_steady_scale_of_the_wheels_is_learned(reads, live):
    robot = Outing(1, slalom(1.0, 25), sigma_m=1.0)
    robot.with_wheels(reads * robot.speed_m_s).keeping(~robot.during(105, 125))
    assert robot.run(live)[robot.during(60)].mean() < 1.25 * raw_m(robot)[robot.during(60)].mean()
    assert robot.bridging()[1].max() < 4 and names_only(robot, "odometry_scale")
    assert robot.estimates[-1].scale == pytest.approx(1 / reads, rel=0.08)


@pytest.mark.parametrize("reads", [0.4, 2.5])
def test_any_steady_scale_of_the_wheels_turns_is_learned(reads):
    robot = Outing(1, slalom(1.0), **RTK).with_wheels(turn_factor=reads)
    robot.keeping(~robot.during(72, 85)).run(live=True)
    assert robot.bridging()[1].max() < 1 and names_only(robot, "odometry_turn_scale")


@pytest.mark.parametrize("reads", [0.5, 2.0])
def test_a_gyroscope_with_a_wrong_scale_does_not_cost_the_wheels(reads):
    robot = Outing(1, slalom(1.0), **RTK).with_wheels().with_imu()
    robot.imu.angular_velocity_rad_s[:] *= reads
    robot.keeping(~robot.during(72, 85)).run(live=True)
    assert robot.bridging()[1].max() < 0.6 and names_only(robot, "gyroscope_scale")
    assert "odometry_turn_scale" not in robot.problems()


def test_wheels_that_fail_do_not_cost_the_gyroscope():
    robot = Outing(1, slalom(2.0, 10, bends=3), **RTK)
    robot.with_wheels(robot.speed_m_s * np.where(robot.time_s > 33, 2.0, 1.0)).with_imu()
    robot.keeping(~robot.during(40, 46)).run(live=True)
    assert robot.bridging()[1].max() < 4  # Straight on would be 9 m off.


def test_a_bias_that_drifts_while_parked_turns_nothing_and_is_learned():
    robot = (
        Outing(1, [*slalom(1.0, bends=1), (120, 0, 0), (20, 1, 0)], **RTK).with_wheels().with_imu()
    )
    robot.imu.angular_velocity_rad_s[:, 2] += 0.025 * np.clip((robot.time_s - 45) / 90, 0, 1)
    robot.keeping(~robot.during(50, 174)).run(live=True)
    estimates, errors_m = robot.bridging()
    assert robot.base_errors(estimates)[1].max() < 0.06 and errors_m.max() < 0.6
    assert names_only(robot, "gyroscope_bias")


def test_parked_with_no_fix_it_stays_sure_of_its_place():
    robot = Outing(1, [*slalom(1.0, bends=1), (300, 0, 0)], fix_hz=1, sigma_m=0.02)
    robot.with_wheels().with_imu().keeping(~robot.during(45, 330)).run(live=True)
    estimates, errors_m = robot.bridging()
    assert errors_m.max() < 0.1 and max(e.sigma_east_m for e in estimates) < 0.3


@both_ways
def test_creeping_under_a_dead_band_is_followed(live):
    car = Outing(1, [STAND, (40, 3, 0), (60, 0.4, 0), (20, 3, 0)], sigma_m=1.5, ramp_s=3)
    car.with_wheels(car.speed_m_s * (car.speed_m_s > 0.5))
    assert car.run(live).mean() < 1.25 * raw_m(car).mean()
    assert names_only(car, "odometry_dead_band")


@pytest.mark.parametrize("late_s", [-0.25, 0.25])
def test_odometry_that_is_stamped_late_or_early_still_bridges_a_corner(late_s):
    route = [*slalom(2.0, 8, bends=2), (4, 0, 0), *slalom(2.0, 8, bends=2)]
    robot = Outing(1, route, fix_hz=5, sigma_m=0.02).with_wheels()
    robot.odometry = replace(robot.odometry, time_s=robot.odometry.time_s + late_s)
    assert robot.keeping(~robot.during(58, 70)).run(live=True).max() < 0.3
    assert robot.bridging()[1].max() < 1 and names_only(robot, "odometry_delay")


def test_a_speed_with_no_rate_of_turn_does_no_harm():
    car = Outing(2, slalom(5.0, bends=5), ramp_s=2).with_wheels()
    distances_m = np.cumsum(car.speed_m_s) * np.diff(car.time_s)[0]
    car.odometry = replace(
        car.odometry, x_m=distances_m, y_m=0 * distances_m, yaw_rad=0 * distances_m
    )
    assert car.run(live=True)[car.during(30)].mean() < 1.1 * raw_m(car)[car.during(30)].mean()
    assert names_only(car, "odometry_no_turn")


@both_ways
def test_a_watch_that_renews_its_position_every_few_seconds_is_not_frozen(live):
    run = Outing(1, slalom(3.2, 30, bends=3), sigma_m=1.5)
    renewed = np.cumsum(run.random.choice([1, 1, 2, 3, 4], 200)) - 1
    run.fix_m = run.fix_m[
        np.append(0, renewed)[np.searchsorted(renewed, range(len(run.fix_m)), "right")]
    ]
    assert run.run(live).mean() < 0.8 * raw_m(run).mean()
    assert np.mean([e.action is Action.ACCEPTED for e in run.estimates]) > 0.95
    assert Cause.FROZEN not in {e.cause for e in run.estimates} and names_only(
        run, "coarse_updates"
    )


@both_ways
@pytest.mark.parametrize("reported_m", [0.02, 1.5])
def test_a_cold_start_does_not_spoil_the_minute_after(reported_m, live):
    robot = Outing(1, slalom(1.0, 20, bends=3), fix_hz=2, sigma_m=reported_m).with_wheels()
    cold = robot.during(0, 30)
    robot.fix_m[cold] += robot.wander(20, 15)[cold]
    robot.sigma_m[cold] = 20.0
    warm = robot.during(32)
    assert robot.run(live)[warm].mean() < 1.25 * raw_m(robot)[warm].mean()
    assert all(e.action is Action.ACCEPTED for e in robot.estimates[64:])
    assert max(e.sigma_east_m for e in robot.estimates[70:]) < 2.5 * reported_m


def test_the_smoother_invents_no_spur_in_a_long_pause():
    ride = Outing(1, [(30, 8, 0), (200, 0, 0), (30, 8, 0)])
    ride.keeping(~ride.during(29, 230)).run(False, "gnss_only", outage__max_sigma_m=1e4)
    paused = [e for e in ride.correction.estimates if 29 < e.time_s - START_S < 140]
    assert len(paused) > 20 and abs(places_m(paused) - ride.fix_m[28]).max() < 1
