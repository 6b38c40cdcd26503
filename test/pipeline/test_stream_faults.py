"""The faults of fixes, stamps and odometry that users of similar packages report."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ros_pos_filter import (
    Action,
    Cause,
    Fix,
    LiveFilter,
    Mode,
    OdometryBatch,
    PosFilterError,
    Recording,
    correct,
    settings_for,
)
from ros_pos_filter.geodesy import displaced, displacement_m
from ros_pos_filter.pipeline.corrector import Corrector
from ros_pos_filter.pipeline.settings import METHODS
from ros_pos_filter.pipeline.stages import make_detector
from ros_pos_filter.simulation.walk import simulate_walk

ROBOT = simulate_walk(seed=3, duration_s=90, mount="wheels", fix_sigma_m=0.5)
FIXES, ODOMETRY = ROBOT.recording.fixes, ROBOT.recording.odometry
WHEELED = settings_for("wheeled")
both_ways = pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])


def run(fixes=FIXES, odometry=ODOMETRY, live=True, changes=None):
    recording = Recording(list(fixes), odometry=odometry)
    return correct(recording, settings_for("wheeled", changes), live=live)


def apart_m(a, b):
    return abs(displacement_m(a.latitude_deg, a.longitude_deg, b.latitude_deg, b.longitude_deg))


def worst_error_m(estimates, truth=ROBOT.truth):
    at = {round(fix.time_s, 2): fix for fix in truth}
    return max(apart_m(e, at[round(e.time_s, 2)]) for e in estimates if round(e.time_s, 2) in at)


def changed(indices, fixes=FIXES, **fields):
    return [replace(fix, **fields) if i in indices else fix for i, fix in enumerate(fixes)]


def kinds(correction):
    return {problem.kind for problem in correction.problems}


def odometry_rows(rows):
    return OdometryBatch(*(getattr(ODOMETRY, name)[rows] for name in OdometryBatch.__slots__))


@both_ways
@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"latitude_deg": math.nan}, Cause.NOT_FINITE),
        ({"longitude_deg": math.inf}, Cause.NOT_FINITE),
        ({"latitude_deg": 91.0}, Cause.OUT_OF_RANGE),
        ({"latitude_deg": 0.0, "longitude_deg": 0.0}, Cause.NULL_ISLAND),
        ({"latitude_deg": 40.0, "status": -1}, Cause.NO_FIX_STATUS),
    ],
)
def test_an_invalid_position_is_never_used_nor_the_origin(fields, cause, live):
    result = run(changed({0, 40}, **fields), live=live)
    first, bridged = result.estimates[0], result.estimates[40]
    assert (first.action, first.cause) == (Action.NO_FIX, cause)
    assert (bridged.action, bridged.cause) == (Action.DEAD_RECKONED, cause)
    assert worst_error_m(result.estimates[1:]) < 3
    assert any(p.kind == cause.value and p.message.startswith("2 of") for p in result.problems)


def test_an_unknown_status_is_a_fix():
    assert worst_error_m(run(changed(range(999), status=-2)).estimates) < 3


def test_when_every_fix_is_refused_the_parameter_is_named():
    fixes = changed(range(999), status=-1)
    with pytest.raises(PosFilterError, match=r"screening\.accept_no_fix_status"):
        run(fixes)
    assert worst_error_m(run(fixes, changes={"screening.accept_no_fix_status": True}).estimates) < 3


@pytest.mark.parametrize("sigma_m", [0.0, math.nan, -1.0, 4e6, math.inf])
def test_an_unusable_covariance_gets_the_default(sigma_m):
    result = run(changed(range(999), sigma_east_m=sigma_m, sigma_north_m=sigma_m, received_s=1e9))
    assert "unusable_covariance" in kinds(result)
    assert worst_error_m(result.estimates) < 3
    assert all(0.5 < estimate.sigma_east_m < 10 for estimate in result.estimates)


def test_zero_stamps_take_the_time_of_arrival():
    result = run([replace(fix, time_s=0.0, received_s=fix.time_s) for fix in FIXES])
    assert "zero_stamp" in kinds(result)
    assert [e.time_s for e in result.estimates] == [e.time_s for e in run().estimates]


@both_ways
@pytest.mark.parametrize("stray_s", [-1e6, -20.0, 4.0, 20.0, 3600.0, 1e8])
def test_one_stray_stamp_changes_nothing(stray_s, live):
    stray = replace(FIXES[40], time_s=FIXES[40].time_s + stray_s + 0.5)
    result = run([*FIXES[:41], stray, *FIXES[41:]], live=live)
    expected = run(live=live).estimates
    assert [e.time_s for e in result.estimates] == [e.time_s for e in expected]
    assert max(map(apart_m, result.estimates, expected)) < 1e-6
    assert kinds(result) & {"stray_stamp", "late_stamp"}


@pytest.mark.parametrize("stray_s", [4.5, 20.5, 3600.5])
def test_a_running_filter_takes_a_stray_stamp_back(stray_s):
    def last_estimate(fixes):
        live, poses = LiveFilter(WHEELED), list(ODOMETRY)[::-1]
        for due, fix in fixes:
            while poses and poses[-1].time_s <= due.time_s:
                live.add_odometry(poses.pop())
            estimates = live.add_fix(fix)
            assert len(estimates) == 1
        return estimates[0]

    plain = list(zip(FIXES, FIXES, strict=True))[:45]
    stray = (FIXES[40], replace(FIXES[40], time_s=FIXES[40].time_s + stray_s))
    assert apart_m(last_estimate([*plain[:41], stray, *plain[41:]]), last_estimate(plain)) < 1e-6


def test_a_cached_fix_just_before_the_first_does_not_set_the_rate():
    cached = replace(FIXES[0], time_s=FIXES[0].time_s - 0.001)
    assert len(run([cached, FIXES[0], *FIXES[5:]]).estimates) == len(FIXES) + 1


def test_duplicates_and_late_fixes_are_dropped_and_counted():
    result = run([*FIXES[:30], FIXES[29], FIXES[31], FIXES[30], *FIXES[32:]])
    assert {"duplicate_stamp", "late_stamp"} <= kinds(result)
    assert np.all(np.diff([estimate.time_s for estimate in result.estimates]) > 0)
    assert worst_error_m(result.estimates) < 3


@both_ways
def test_a_looped_bag_starts_afresh(live):
    twice = np.tile(np.arange(len(ODOMETRY)), 2)
    result = run(FIXES * 2, odometry_rows(twice), live)
    assert kinds(result) == {"time_went_back"}
    assert len(result.estimates) >= 2 * len(FIXES) - 2
    assert worst_error_m(result.estimates) < 3
    assert result.estimates[-5].mode is Mode.FUSED


@both_ways
def test_a_long_pause_states_no_fix_and_then_goes_on(live):
    later = [replace(fix, time_s=fix.time_s + 1e6) for fix in FIXES[:10]]
    estimates = run([*FIXES, *later], live=live).estimates
    assert len(estimates) < 300
    assert estimates[-11].action is Action.NO_FIX
    assert max(map(apart_m, estimates[-10:], later)) < 1


def test_an_outage_goes_on_at_the_fix_rate_with_growing_uncertainty_up_to_the_limit():
    estimates = run(FIXES[:30], changes={"outage.max_duration_s": 40}).estimates
    coasted = [e for e in estimates if e.action is Action.DEAD_RECKONED]
    assert np.diff([e.time_s for e in coasted]) == pytest.approx(1.0)
    driven_m = np.abs(np.diff([e.local.position_m for e in estimates[29 : 30 + len(coasted)]]))
    assert np.count_nonzero(driven_m > 0.05) == pytest.approx(40, abs=1)  # A stop does not count.
    assert math.hypot(coasted[-1].sigma_east_m, coasted[-1].sigma_north_m) > math.hypot(
        coasted[0].sigma_east_m, coasted[0].sigma_north_m
    )
    assert {e.action for e in estimates[30 + len(coasted) :]} == {Action.NO_FIX}


def test_streams_on_different_clocks_fall_back_and_name_the_parameter():
    elsewhere = replace(ODOMETRY, time_s=ODOMETRY.time_s - 5000)
    result = run(odometry=elsewhere)
    assert "track.time_offset_s" in next(
        problem.message for problem in result.problems if problem.kind == "clock_offset"
    )
    assert worst_error_m(result.estimates) < 3
    mended = run(odometry=elsewhere, changes={"track.time_offset_s": 5000}).estimates
    assert max(map(apart_m, mended, run().estimates)) < 0.01


@both_ways
def test_a_bag_whose_odometry_came_on_another_clock_is_corrected_on_fixes_alone(live):
    late = replace(ODOMETRY, time_s=ODOMETRY.time_s + 18)
    recording = Recording(FIXES, odometry=late, odometry_clock_offset_s=18.0)
    mended = settings_for("wheeled", {"track.time_offset_s": -18})
    assert {e.mode for e in correct(recording, live=live).estimates} == {Mode.FIXES_ONLY}
    assert correct(recording, mended, live=live).estimates[50].mode is Mode.FUSED


@pytest.mark.parametrize("offset_s", [-37.0, 18.0, 1e7])
def test_a_running_filter_reports_a_clock_offset_and_uses_fixes_alone(offset_s):
    live, poses, estimates = LiveFilter(WHEELED), list(ODOMETRY)[::-1], []
    for fix in FIXES:
        while poses and poses[-1].time_s <= fix.time_s:
            pose = poses.pop()
            estimates += live.add_odometry(replace(pose, time_s=pose.time_s + offset_s))
        estimates += live.add_fix(fix)
    assert [e.time_s for e in estimates] == [fix.time_s for fix in FIXES]
    assert {e.mode for e in estimates} == {Mode.FIXES_ONLY}
    assert any(f"{offset_s:+.0f}" in p.message for p in live.problems() if p.kind == "clock_offset")


@both_ways
def test_silent_odometry_leaves_fixes_flowing_and_fusion_resumes(live):
    since_s = ODOMETRY.time_s - ODOMETRY.time_s[0]
    estimates = run(odometry=odometry_rows((since_s < 30) | (since_s > 50)), live=live).estimates
    assert [estimates[i].mode for i in (25, 40, 80)] == [Mode.FUSED, Mode.FIXES_ONLY, Mode.FUSED]
    assert worst_error_m(estimates) < 3


@both_ways
def test_odometry_restarting_from_zero_does_not_move_the_output(live):
    half = len(ODOMETRY) // 2
    points_m, yaw_rad = ODOMETRY.x_m + 1j * ODOMETRY.y_m, ODOMETRY.yaw_rad.copy()
    points_m[half:] = (points_m[half:] - points_m[half]) * np.exp(-1j * yaw_rad[half])
    yaw_rad[half:] -= yaw_rad[half]
    restarted = OdometryBatch(ODOMETRY.time_s, points_m.real, points_m.imag, yaw_rad)
    estimates = run(odometry=restarted, live=live).estimates
    assert worst_error_m(estimates) < 3
    assert estimates[-5].mode is Mode.FUSED


@both_ways
@pytest.mark.parametrize(
    "origin_deg", [(48.0, 5.9999), (-0.0001, 30.0), (10.0, 179.9999), (89.9998, 0.0), (-89.999, 9)]
)
def test_borders_and_poles_are_no_special_case(origin_deg, live):
    def errors_m(**where):
        robot = simulate_walk(seed=3, duration_s=60, mount="wheels", **where)
        estimates = correct(robot.recording, live=live).estimates
        return list(map(apart_m, estimates, robot.truth))

    assert errors_m(origin_deg=origin_deg) == pytest.approx(errors_m(), abs=0.05)


def test_a_drive_across_a_continent_shows_no_seam():
    fixes = [Fix(1e9 + 60 * i, *displaced(50.0, 0.0, 2000.0 * i)) for i in range(1100)]
    estimates = correct(Recording(fixes), live=True).estimates
    answered = [estimate for estimate in estimates if estimate.verdict]
    assert len(answered) == len(fixes)
    assert max(map(apart_m, answered, fixes)) < 1


@given(st.integers(0, 2**32 - 1))
@settings(max_examples=8)
def test_the_order_of_arrival_does_not_change_the_result(seed):
    fixes = [*FIXES[:40], *FIXES[50:]]
    random, detector, corrector = (
        np.random.default_rng(seed),
        make_detector(WHEELED),
        Corrector(WHEELED),
    )
    fix_arrivals_s = np.maximum.accumulate([f.time_s + random.uniform(0, 3) for f in fixes])
    pose_arrivals_s = np.maximum.accumulate(ODOMETRY.time_s + random.uniform(0, 2, len(ODOMETRY)))
    arrivals = [
        *zip(fix_arrivals_s, fixes, strict=True),
        *zip(pose_arrivals_s, ODOMETRY, strict=True),
    ]
    estimates = []
    for _, item in sorted(arrivals, key=lambda arrival: arrival[0]):
        if isinstance(item, Fix):
            estimates += [e for v in detector.add(item) for e in corrector.add_verdict(v)]
        else:
            estimates += corrector.add_pose(item)
    answered = [e for e in estimates + corrector.flush() if e.verdict]
    expected = [e for e in run(fixes).estimates if e.verdict]
    assert len(answered) == len(expected)
    assert max(map(apart_m, answered, expected)) < 1e-6


awkward = st.sampled_from([0.0, -1.0, 1e-300, 1e-3, 91.0, 1e9, 1e300, math.nan, math.inf])
fix_faults = st.fixed_dictionaries(
    {},
    optional={
        "time_s": awkward | st.floats(-50, 200).map(lambda s: FIXES[0].time_s + s),
        "latitude_deg": awkward | st.floats(-90, 90) | st.floats(51.99, 52.01),
        "longitude_deg": awkward | st.floats(-180, 180),
        "sigma_east_m": awkward,
        "sigma_north_m": awkward,
        "status": st.integers(-2, 2),
    },
)
pose_faults = st.dictionaries(
    st.sampled_from(["time_s", "x_m", "yaw_rad", "position_variance_m2", "yaw_variance_rad2"]),
    awkward,
)


def bursts(faults, longest):
    return st.lists(st.tuples(st.integers(0, 39), st.integers(1, longest), faults), max_size=6)


def with_faults(items, faults, per_second):
    items = list(items)
    for start, length, fields in faults:
        for index in range(start * per_second, min(start * per_second + length, len(items))):
            items[index] = replace(items[index], **fields)
    return items


@pytest.mark.parametrize("method", METHODS)
@given(bursts(fix_faults, 5), bursts(pose_faults, 50))
@settings(max_examples=15)
def test_no_mixture_of_faults_stalls_the_output_or_states_a_nan(method, on_fixes, on_poses):
    chosen = settings_for("handheld", {"method": method})
    fixes, poses = with_faults(FIXES, on_fixes, 1), with_faults(ODOMETRY, on_poses, 20)
    live, estimates = LiveFilter(chosen), []
    for index, fix in enumerate(fixes):
        estimates += live.add_fix(fix)
        for pose in poses[20 * index : 20 * index + 20]:
            estimates += live.add_odometry(pose)
    columns = (np.array([getattr(p, name) for p in poses]) for name in OdometryBatch.__slots__)
    smoothed = run(fixes, OdometryBatch(*columns), False, {"method": method}).estimates
    for track in (estimates, smoothed):
        for estimate in track:
            stated = (estimate.latitude_deg, estimate.longitude_deg, estimate.sigma_east_m)
            assert all(map(math.isfinite, stated)) == (estimate.action is not Action.NO_FIX)
        last = [estimate for estimate in track if estimate.verdict][-1]
        assert last.time_s == FIXES[-1].time_s
        assert method != "fused" or apart_m(last, FIXES[-1]) < 5
