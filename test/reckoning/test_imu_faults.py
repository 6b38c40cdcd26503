"""Faults of IMUs in the field: each is survived, and named."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ros_pos_filter.reckoning.intake.stamps import joined
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.values import GRAVITY_M_S2, ImuBatch

BODY = ReckoningSettings()


def kinds(track):
    return {problem.kind for problem in track.problems}


def scaled(imu, acceleration=1.0, rate=1.0):
    return ImuBatch(
        imu.time_s, imu.acceleration_m_s2 * acceleration, imu.angular_velocity_rad_s * rate
    )


def restamped(imu, rows, time_s):
    times_s = imu.time_s.copy()
    times_s[rows] = time_s
    return replace(imu, time_s=times_s)


@pytest.mark.parametrize("mount", ["body", "foot"])
def test_g_is_detected_and_converted(walk, error_m, mount):
    walked = walk(mount)
    track = reckon(scaled(walked.recording.imu, 1 / GRAVITY_M_S2), ReckoningSettings(mount=mount))
    assert kinds(track) == {"imu_in_g"}
    assert error_m(track.poses, walked) < 1.0


@pytest.mark.parametrize("mount", ["body", "foot"])
def test_degrees_are_detected_and_converted(walk, error_m, mount):
    walked = walk(mount)
    imu = scaled(walked.recording.imu, rate=math.degrees(1))
    track = reckon(imu, ReckoningSettings(mount=mount))
    assert "imu_in_degrees" in kinds(track)
    assert error_m(track.poses, walked) < 1.5


def test_stated_units_need_no_guess_and_no_warning(walk):
    imu = walk().recording.imu
    stated = ReckoningSettings(acceleration_unit="g", angular_velocity_unit="deg/s")
    track = reckon(scaled(imu, 1 / GRAVITY_M_S2, math.degrees(1)), stated)
    assert track.problems == []
    assert track.poses[-1].position_m == pytest.approx(reckon(imu, BODY).poses[-1].position_m)


def test_an_unknown_scale_names_the_parameter(walk):
    track = reckon(scaled(walk().recording.imu, 1000 / GRAVITY_M_S2), BODY)
    assert any("acceleration_unit" in problem.message for problem in track.problems)


def test_ned_needs_nothing_and_negated_gravity_needs_its_parameter(straight_walk, walk, error_m):
    assert kinds(reckon(scaled(straight_walk(), -1.0), BODY)) == {"imu_gravity_negative"}
    walked = walk()
    imu, ned = walked.recording.imu, np.array([1.0, -1.0, -1.0])
    assert error_m(reckon(scaled(imu, ned, ned), BODY).poses, walked) < 1.0
    assert error_m(reckon(scaled(imu, -1.0), BODY).poses, walked) > 3.0  # A mirror image.
    negated = reckon(scaled(imu, -1.0), ReckoningSettings(acceleration_negated=True))
    assert error_m(negated.poses, walked) < 1.0
    assert negated.problems == []


def test_a_gyroscope_that_reads_zero_is_named(walk):
    assert kinds(reckon(scaled(walk().recording.imu, rate=0.0), BODY)) == {"imu_gyroscope_stuck"}


def test_while_the_gyroscope_is_out_steps_go_on_and_poses_do_not(walk):
    imu = walk().recording.imu
    rates = imu.angular_velocity_rad_s.copy()
    rates[1000:1400] = np.nan
    track = reckon(replace(imu, angular_velocity_rad_s=rates), BODY)
    assert "imu_gyroscope_gap" in kinds(track)
    assert len(track.steps) == len(reckon(imu, BODY).steps)
    assert np.diff([pose.time_s for pose in track.poses]).max() == pytest.approx(4.0, abs=0.5)
    assert track.poses[-1].yaw_variance_rad2 > 1.0


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("field", ["time_s", "acceleration_m_s2", "angular_velocity_rad_s"])
def test_samples_that_are_not_numbers_are_skipped(walk, error_m, field, value):
    walked = walk()
    values = getattr(walked.recording.imu, field).copy()
    values[500::50] = value
    track = reckon(replace(walked.recording.imu, **{field: values}), BODY)
    assert kinds(track) == {"imu_not_finite"}
    assert f": {len(values[500::50])};" in track.problems[0].message
    assert error_m(track.poses, walked) < 1.0


@pytest.mark.parametrize(
    ("kind", "row", "stamp"),
    [
        ("imu_zero_stamp", 2000, lambda times_s: 0.0),
        ("imu_duplicate_stamp", 2000, lambda times_s: times_s[1999]),
        ("imu_late_stamp", 2000, lambda times_s: times_s[1990]),
        ("imu_stray_stamp", 2000, lambda times_s: times_s[0] + 1e6),
        ("imu_stray_stamp", 2000, lambda times_s: times_s[0] - 1e6),
        ("imu_stray_stamp", 0, lambda times_s: times_s[0] + 1e6),
    ],
)
def test_one_bad_stamp_costs_only_its_own_sample(walk, kind, row, stamp):
    imu = walk().recording.imu
    track = reckon(restamped(imu, row, stamp(imu.time_s)), BODY)
    assert kinds(track) == {kind}
    assert track.poses == reckon(imu[np.arange(len(imu)) != row], BODY).poses


def test_stamps_that_are_all_zero_are_named(walk):
    track = reckon(restamped(walk().recording.imu, slice(None), 0.0), BODY)
    assert kinds(track) == {"imu_zero_stamp"}
    assert track.steps == track.poses == []


def test_a_burst_of_late_samples_is_no_reset(walk):
    imu = walk().recording.imu
    track = reckon(joined([imu[:2000], imu[1930:1980], imu[2000:]]), BODY)
    assert kinds(track) == {"imu_late_stamp"}
    assert track.poses == reckon(imu, BODY).poses


@pytest.mark.parametrize("mount", ["body", "foot"])
@pytest.mark.parametrize(("shift_s", "kind"), [(0.0, "imu_time_went_back"), (1e5, "imu_gap")])
def test_after_a_loop_or_a_long_pause_the_track_goes_on(walk, mount, shift_s, kind):
    imu, settings = walk(mount).recording.imu[:2000], ReckoningSettings(mount=mount)
    again = replace(imu, time_s=imu.time_s + shift_s)
    reckoner = Reckoner(settings)
    first, second = reckoner.add(imu), reckoner.add(again)
    assert [problem.kind for problem in reckoner.problems()] == [kind]
    assert abs(len(second.steps) - len(first.steps)) <= 1
    assert len(second.poses) == len(first.poses)
    assert abs(second.poses[0].position_m - first.poses[-1].position_m) < 0.3
    assert second.poses[0].yaw_variance_rad2 > 1.0

    moves_m = np.diff([pose.position_m for pose in reckon(joined([imu, again]), settings).poses])
    assert np.abs(moves_m).max() < 2.0


def test_a_passing_fault_is_reported_for_a_while_only(walk):
    imu, reckoner = restamped(walk().recording.imu, 100, 0.0), Reckoner(BODY)
    reckoner.add(imu[:2000])
    assert len(reckoner.problems()) == 1
    reckoner.add(imu[2000:])
    assert reckoner.problems() == []


@pytest.mark.parametrize(("rate_hz", "kind"), [(12.0, "imu_rate_low"), (5000.0, "imu_rate_high")])
def test_rates_past_the_limits_are_named_and_still_give_steps(walk, rate_hz, kind):
    imu = walk(rate_hz=1000.0, duration_s=20.0).recording.imu
    times_s = imu.time_s[0] + np.arange(0.0, 19.9, 1 / rate_hz)
    resampled = replace(imu[imu.time_s.searchsorted(times_s)], time_s=times_s)
    track = reckon(resampled, BODY)
    assert kinds(track) == {kind}
    assert abs(len(track.steps) - len(reckon(imu, BODY).steps)) <= 1


def test_the_time_offset_moves_every_stamp(walk):
    imu = walk().recording.imu
    early = replace(imu, time_s=imu.time_s - 3600.0)
    assert reckon(early, ReckoningSettings(imu_time_offset_s=3600.0)) == reckon(imu, BODY)


def test_steps_that_alias_at_10_hz_teach_no_gyroscope_bias(straight_walk):
    imu = straight_walk(duration_s=120.0, cadence_hz=2.0)
    elapsed_s = imu.time_s - imu.time_s[0]
    # The fifth harmonic of the steps is sampled at one phase, so it looks like a steady rate.
    jolts_rad_s = np.outer(0.05 * np.cos(2 * np.pi * 10.0 * elapsed_s), [1.0, 0.0, 0.0])
    rocking_rad_s = np.outer(0.4 * np.cos(2 * np.pi * elapsed_s), [0.0, 1.0, 0.0])
    rates_rad_s = imu.angular_velocity_rad_s + jolts_rad_s * (elapsed_s < 60)[:, None]
    track = reckon(replace(imu, angular_velocity_rad_s=rates_rad_s + rocking_rad_s)[::10], BODY)
    assert kinds(track) == {"imu_rate_low"}
    assert len(track.steps) == pytest.approx(236, abs=2)
    assert abs(track.poses[-1].yaw_rad) < 0.2
    assert 0.1 < track.poses[-1].yaw_variance_rad2 ** 0.5 < 0.4


@pytest.mark.parametrize("missing", [slice(0, 500), slice(1000, 1500)])
def test_a_gap_in_the_gyroscope_is_named_as_one(straight_walk, missing):
    imu = straight_walk()
    imu.angular_velocity_rad_s[missing] = np.nan
    assert kinds(reckon(imu, BODY)) - {"imu_not_finite"} == {"imu_gyroscope_gap"}
