"""The kinds of trouble that receivers and loggers make, simulated, each over several seeds."""

import numpy as np
import pytest
from outing import STAND, START_S, Outing, places_m, slalom

from ros_pos_filter import Action, Cause

pytestmark = pytest.mark.parametrize("seed", [1, 2, 3])
both_ways = pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])
RTK = {"fix_hz": 5, "sigma_m": 0.02}


@both_ways
def test_spinning_wheels_move_neither_the_position_nor_the_heading(seed, live):
    mower = Outing(seed, [STAND, (15, 0.5, 0), (12, 0, 0), (10, 0.5, 0)], **RTK)
    mower.with_wheels(np.where(mower.time_s > 10, 0.5, mower.speed_m_s)).with_imu()
    assert mower.run(live).max() < 0.15
    stuck = mower.estimates[5 * 28]
    assert stuck.cause is Cause.TRACK_DISAGREES
    assert mower.base_errors([stuck])[1] < 0.1 and stuck.base.heading_sigma_rad < 0.1


@both_ways
def test_a_skidding_vehicle_does_no_harm_to_a_plain_receiver(seed, live):
    rover = Outing(seed, slalom(1.0, 25), sigma_m=1.5).with_wheels(turn_factor=1.3)
    assert rover.run(live).mean() < 1.2 * abs(rover.fix_m - rover.true_m).mean()


@both_ways
def test_a_wrong_rtk_fix_is_refused(seed, live):
    mower = Outing(seed, slalom(0.5, bends=1), **RTK).with_wheels()
    mower.fix_m[mower.during(25, 30)] += 1.0
    assert mower.run(live).max() < 0.25


@both_ways
def test_rtk_float_is_bridged_and_the_fix_believed_as_it_comes_back(seed, live):
    mower = Outing(seed, slalom(0.5, bends=2), **RTK).with_wheels()
    floating = mower.during(25, 40)
    mower.fix_m[floating] += 0.8j
    mower.sigma_m[floating] = 0.6
    errors_m = mower.run(live)
    assert errors_m[floating].mean() < 0.3 and errors_m[mower.during(40)].max() < 0.1


@both_ways
def test_a_frozen_receiver_is_named_and_bridged(seed, live):
    robot = Outing(seed, slalom(1.0, 25), sigma_m=1.0).with_wheels()
    frozen = robot.during(80, 120)
    robot.fix_m[frozen] = robot.fix_m[frozen][0]
    assert robot.run(live)[frozen].max() < 6
    assert robot.estimates[100].cause is Cause.FROZEN and "fix_frozen" in robot.problems()


@both_ways
def test_fixes_sent_again_under_new_stamps_are_no_new_measurement(seed, live):
    car = Outing(seed, slalom(5.0, 8, bends=1), fix_hz=10, sigma_m=0.02, ramp_s=3).with_wheels()
    car.fix_m = np.repeat(car.fix_m[::10], 10)[: len(car.fix_m)]
    assert car.run(live)[car.during(8)].max() < 0.3


@both_ways
@pytest.mark.parametrize("reported_m", [500, 4000])
def test_a_mast_fix_in_a_sparse_log_is_a_poor_fix(seed, reported_m, live):
    walk = Outing(seed, slalom(1.3, 300), fix_hz=1 / 30, sigma_m=4.0)
    walk.fix_m[6::9] += 3j * reported_m
    walk.sigma_m[6::9] = reported_m
    assert walk.run(live).max() < 100
    assert walk.estimates[15].cause is Cause.POOR_CLAIM


@both_ways
def test_poor_pings_do_not_move_someone_seated(seed, live):
    seated = Outing(seed, [(1800, 0, 0)], fix_hz=1 / 30, sigma_m=8.0)
    seated.fix_m[5::4] += 100 * np.exp(2j * np.arange(len(seated.fix_m[5::4])))
    seated.sigma_m[5::4] = 70
    assert seated.run(live).mean() < 0.5 * abs(seated.fix_m).mean()


def test_a_few_poor_accuracies_before_an_outage_leave_the_position_known(seed):
    car = Outing(seed, slalom(5.0), ramp_s=3).with_wheels()
    car.sigma_m[car.during(66, 70)] = 50
    car.keeping(~car.during(70, 80)).run(live=True)
    estimates, errors_m = car.bridging()
    assert max(estimate.sigma_east_m for estimate in estimates) < 6 and errors_m.max() < 8


def test_smoothing_removes_stale_points_from_a_sparse_drive(seed):
    car = Outing(seed, slalom(14.0, 200, 10), fix_hz=0.1, sigma_m=3.0, ramp_s=6)
    car.fix_m[[65, 90]] = car.fix_m[[10, 35]]
    assert car.run(live=False).max() < 100


@pytest.mark.parametrize("wheels", [False, True])
def test_smoothing_removes_a_jump_and_return(seed, wheels):
    ride = Outing(seed, slalom(5.0), ramp_s=3)
    ride.fix_m[ride.during(50, 58)] += 300
    assert (ride.with_wheels() if wheels else ride).run(live=False).max() < 20


@both_ways
@pytest.mark.parametrize("profile", ["handheld", "wheeled"])
def test_an_imu_at_rest_holds_roaming_fixes(seed, profile, live):
    phone = Outing(seed, [(240, 0, 0)], sigma_m=4.0).with_imu()
    phone.fix_m += phone.wander(25, 40) * np.clip((phone.fix_s - 60) / 20, 0, 1)
    phone.sigma_m[phone.during(60)] = 13
    assert phone.run(live, profile).max() < 25 < abs(phone.fix_m).max()


@both_ways
def test_false_steps_on_a_ride_do_not_hold_the_output_back(seed, live):
    ride = Outing(seed, [STAND, (60, 1.3, 0), (40, 5, 0), (30, 1.3, 0)], ramp_s=4)
    ride.with_imu(bounce_m_s2=2 * np.sin(11.3 * ride.time_s) * (ride.speed_m_s > 0.3))
    errors_m = ride.run(live)
    assert errors_m.max() < 14 and np.median(errors_m) < 4


@both_ways
def test_a_train_is_followed_out_of_its_tunnels(seed, live):
    route = [(60, 0, 0), (250, 70, 0), (100, 70, 0.01), (300, 70, 0)]
    train = Outing(seed, route, fix_hz=0.2, sigma_m=5.0, ramp_s=120)
    train.keeping(~(train.during(300, 390) | train.during(450, 640))).run(live)
    assert abs(places_m(train.estimates) - train.fix_m).max() < 10


def test_a_pause_in_the_log_is_bridged_between_its_ends(seed):
    car = Outing(seed, [(40, 13, 0), (90, 0, 0), (3, 5, 0.5), (40, 13, 0)], ramp_s=4)
    car.keeping(~car.during(38, 135)).run(False, "gnss_only", outage__max_sigma_m=1e3)
    path_m = places_m([e for e in car.correction.estimates if 37 < e.time_s - START_S < 136])
    assert len(path_m) > 50
    assert abs(np.diff(path_m)).sum() < 1.6 * abs(path_m[-1] - path_m[0])


def test_bridging_rows_can_be_left_out(seed):
    ride = Outing(seed, slalom(5.0, bends=1))
    ride.keeping(~ride.during(15, 25)).run(False, "gnss_only", outage__bridge=False)
    assert [e.action for e in ride.correction.estimates] == [Action.ACCEPTED] * len(ride.fix_s)


@pytest.mark.parametrize("sensor", ["with_wheels", "with_imu"])
def test_it_starts_on_the_move(seed, sensor):
    car = getattr(Outing(seed, [(20, 15, 0)]), sensor)()
    car.run(live=True, profile="wheeled")
    assert abs(places_m(car.estimates) - car.fix_m).max() < 3


def test_a_ride_is_bridged_round_a_bend_and_leaves_the_walks_scale_alone(seed):
    route = [STAND, (90, 1.3, 0), (40, 5, 0), (8, 5, 0.15), (20, 5, 0), (60, 1.3, 0)]
    outing = Outing(seed, route, sigma_m=1.5, ramp_s=3)
    steps_m_s2 = 2 * np.sin(11.3 * outing.time_s) * (abs(outing.speed_m_s - 1.3) < 0.5)
    road_m_s2 = outing.random.normal(0, 1.5, len(outing.time_s)) * (outing.speed_m_s > 1.8)
    outing.with_imu(bounce_m_s2=steps_m_s2 + road_m_s2).keeping(~outing.during(130, 145))
    assert outing.run(live=True).max() < 8
    assert outing.bridging()[1].max() < 15  # Straight on would be 45 m off.
    assert outing.estimates[-1].scale == pytest.approx(outing.estimates[88].scale, abs=0.06)


def test_with_fixes_alone_the_ellipse_allows_for_a_corner_in_an_outage(seed):
    car = Outing(seed, slalom(10.0, 60, bends=1), ramp_s=3)
    car.keeping(~car.during(55, 85)).run(True, "gnss_only", outage__max_sigma_m=1e3)
    estimates, errors_m = car.bridging()
    assert errors_m[-1] < 3 * estimates[-1].sigma_east_m
