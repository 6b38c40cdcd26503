"""Dead reckoning on real recordings."""

import json

import numpy as np
import pytest

from ros_pos_filter.reckoning.carried import is_carried
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.recordings.read import read_recording


def reckoned(data_folder, suite, mount="body"):
    """Yield each walk's steps and its known facts."""
    for folder in sorted((data_folder / "recordings" / suite).iterdir()):
        imu = read_recording([folder / "imu.csv.gz"]).imu
        facts = json.loads((folder / "facts.json").read_text())
        yield reckon(imu, ReckoningSettings(mount=mount)).steps, facts


def test_every_carrying_position_is_counted_within_five_steps(data_folder):
    errors = [len(steps) - facts["steps"] for steps, facts in reckoned(data_folder, "step_counts")]
    assert np.abs(errors).max() <= 5


def test_distance_without_calibration(data_folder):
    shares = [
        sum(step.length_m for step in steps) / facts["length_m"]
        for steps, facts in reckoned(data_folder, "stride_walks")
    ]
    assert np.abs(np.subtract(shares, 1)).mean() < 0.07


def test_a_foot_closes_its_loops(data_folder):
    gaps = []
    for steps, facts in reckoned(data_folder, "foot_loops", "foot"):
        assert sum(step.length_m for step in steps) == pytest.approx(facts["length_m"], rel=0.1)
        gaps.append(np.hypot(steps[-1].x_m, steps[-1].y_m) / facts["length_m"])
    assert np.mean(gaps) < 0.004


@pytest.mark.parametrize(
    "name",
    [
        "ros1_bag/husky_test1.bag",
        "ros1_bag/jackal_test2.bag",
        "ros2_db3/unita_normal_driving",
        "ros2_db3/unita_rtk",
        "sensor_logger/android_car",
    ],
)
def test_vehicles_take_no_steps(data_folder, name):
    track = reckon(read_recording([data_folder / "formats" / name]).imu, ReckoningSettings())
    assert track.poses
    assert track.steps == []


def test_slow_walks_are_followed(data_folder):
    for steps, facts in reckoned(data_folder, "slow_walks"):
        assert sum(step.length_m for step in steps) == pytest.approx(facts["length_m"], rel=0.25)


def test_every_stride_of_a_brisk_foot_is_found(data_folder):
    for steps, facts in reckoned(data_folder, "brisk_loops", "foot"):
        assert abs(len(steps) - facts["strides"]) <= 2


@pytest.mark.parametrize(("suite", "carried"), [("rides", True), ("vehicles", False)])
def test_riding_is_told_from_walking_and_a_rider_from_a_vehicle(data_folder, suite, carried):
    for path in sorted((data_folder / "recordings" / suite).glob("*/imu.csv.gz")):
        imu = read_recording([path]).imu
        assert is_carried(imu) == carried
        assert len(reckon(imu, ReckoningSettings()).steps) < 0.1 * np.ptp(imu.time_s)
