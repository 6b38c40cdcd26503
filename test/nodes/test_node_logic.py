"""The parts of the nodes that need no ROS."""

import cmath
import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.geodesy import displaced
from ros_pos_filter.localiser.map_frame import MapFrame
from ros_pos_filter.nodes.common.arrival_order import ArrivalOrder
from ros_pos_filter.nodes.common.throttle import Throttle
from ros_pos_filter.nodes.fusion.fix_clock import FixClock
from ros_pos_filter.nodes.fusion.verdict_merge import PATIENCE_S, Judged, VerdictMerge
from ros_pos_filter.nodes.player.schedule import FIX, IMU, schedule_of
from ros_pos_filter.pipeline.node_settings import DatumSettings
from ros_pos_filter.recordings.message_fields import stamp_fields
from ros_pos_filter.results import Action, Cause, Estimate, Mode, Verdict
from ros_pos_filter.values import Fix, ImuBatch, LocalPose, Recording

START_S = 1.7e9


def judged(second, arrival_s=0.0, by=""):
    return Judged(second, [Verdict(Fix(START_S + second, 52, 5), Action.ACCEPTED)], arrival_s, by)


@given(st.lists(st.sampled_from(["own", "theirs", "theirs lost", "wait"]), max_size=80))
def test_every_fix_is_given_once_and_in_order_however_the_two_streams_interleave(events):
    merge, given_out, own, theirs, now_s = VerdictMerge(), [], 0, 0, 0.0
    for event in events:
        if event == "own":
            given_out += merge.add_own(judged(own, now_s))
            own += 1
        elif event == "theirs":
            given_out += merge.add_theirs(judged(theirs, now_s))
            theirs += 1
        elif event == "theirs lost":
            theirs += theirs < own  # Else its successor may overtake it, and it is late for good.
        else:
            now_s += 2 * PATIENCE_S
            given_out += merge.overdue(now_s)
    given_out += merge.overdue(now_s + 2 * PATIENCE_S)
    assert [each.key for each in given_out] == list(range(max(own, theirs)))


@given(st.lists(st.sampled_from(["fix", "verdict", "odom", "odom", "odom"]), max_size=60))
def test_a_backlog_is_called_back_in_order_of_arrival(topics):
    called, woken = [], []
    order = ArrivalOrder(lambda: woken.append(True))
    queues = {topic: [n for n, t in enumerate(topics) if t == topic] for topic in sorted(topics)}
    while any(queues.values()) or woken:  # An executor's turns.
        was_woken, woken[:] = bool(woken), []
        for topic, queue in queues.items():
            if queue:
                arrival_s = queue.pop(0)
                order.add(topic, functools.partial(called.append, arrival_s), arrival_s, 100.0)
        if was_woken:
            order.work_off()
    assert called == list(range(len(topics))) and not order.backlog


@pytest.mark.parametrize(
    ("intervals_s", "pace"),
    [([], 1), ([4], 0.25), ([4, 4, 0.1, 4], 0.25), ([0.1] * 9, 1), ([1.02, 1.02, 3, 1.02], 1)],
)
def test_the_fixes_clock_slows_for_a_slow_replay_alone(intervals_s, pace):
    clock = FixClock()
    for second, clock_s in enumerate(np.cumsum([0, *intervals_s])):
        clock.add_fix(START_S + second, clock_s)
    assert clock.stamp_at(clock_s + 8) == START_S + second + 8 * pace


def test_an_answering_detector_is_waited_for():
    merge = VerdictMerge()
    merge.add_theirs(judged(0))
    assert merge.add_own(judged(1, by="fusion")) == []
    assert [each.message for each in merge.add_theirs(judged(1, by="detector"))] == ["detector"]


@pytest.mark.parametrize(
    ("stamp_step_s", "arrival_step_s", "share"),
    [
        (0.02, 0.02, 1.0),
        (1.0, 1e-4, 1.0),
        (0.0, 0.02, 1.0),
        (0.002, 0.002, 0.12),
        (0.0, 0.002, 0.12),
    ],
)
def test_only_a_stream_above_the_limit_is_thinned(stamp_step_s, arrival_step_s, share):
    throttle = Throttle(50.0)
    admitted = [throttle.admits(n * stamp_step_s, n * arrival_step_s) for n in range(10_000)]
    assert np.mean(admitted) == pytest.approx(share, abs=0.001)


@given(st.floats(1e9, 2**31 - 2))
def test_a_stamp_reads_back_as_the_same_time(time_s):
    stamp = stamp_fields(time_s)
    assert stamp["sec"] + stamp["nanosec"] * 1e-9 == time_s and 0 <= stamp["nanosec"] < 10**9


def recording_at(fixes_s, imu_s):
    still = np.zeros((len(imu_s), 3))
    imu = ImuBatch(np.array(imu_s, dtype=float), still, still)
    return Recording([Fix(time_s, 52, 5) for time_s in fixes_s], imu)


STAMPS = st.lists(st.floats(0, 2e9) | st.just(math.nan), min_size=1, max_size=20)


@given(STAMPS, STAMPS)
def test_the_player_plays_every_message_in_its_streams_order(fixes_s, imu_s):
    schedule = schedule_of(recording_at(fixes_s, imu_s))
    assert list(schedule.row[schedule.stream == FIX]) == list(range(len(fixes_s)))
    assert list(schedule.row[schedule.stream == IMU]) == list(range(len(imu_s)))
    assert ((np.diff(schedule.offset_s) >= 0) & (np.diff(schedule.offset_s) < 151)).all()


def test_a_stray_stamp_or_another_clock_does_not_hold_up_the_player():
    fixes_s = START_S + np.arange(21.0)
    fixes_s[10] += 1e6
    assert schedule_of(recording_at(fixes_s, np.arange(0, 20, 0.1))).offset_s[-1] == 20


def estimate_at(second, offset_m, origin=(52.0, 5.0), **more):
    place = displaced(*origin, offset_m)
    done = Action.ACCEPTED, Cause.NONE, Mode.FUSED
    return Estimate(START_S + second, *place, 0.0, 3.0, 1.0, *done, **more)


def test_the_datum_follows_an_early_leap_but_not_a_late_one():
    frame = MapFrame(DatumSettings())
    frame.place(estimate_at(0, 2700))
    assert frame.place(estimate_at(3, 0)).position_m == pytest.approx(0, abs=1e-6)
    frame.place(estimate_at(100, 0))
    assert frame.place(estimate_at(101, 2700)).position_m == pytest.approx(2700, abs=0.01)


def mapped(frame, pose):
    origin_m, turn_rad = frame.odom
    return origin_m + pose.position_m * cmath.rect(1.0, turn_rad), pose.yaw_rad + turn_rad


def test_map_to_odom_follows_the_estimate_while_the_heading_is_unknown():
    frame, local = MapFrame(DatumSettings()), LocalPose(0.0, 7.0, 0.0, 0.5)
    frame.add_pose(local)
    assert not frame.place(estimate_at(0, 0)).heading_known
    assert mapped(frame, local) == pytest.approx((0, 0.5), abs=1e-6)
    assert frame.place(estimate_at(1, 0, local=local, heading_offset_rad=1.0)).heading_known
    pose = frame.place(estimate_at(2, 30j, local=local))
    assert not pose.heading_known and pose.yaw_rad == pytest.approx(1.5)
    assert mapped(frame, local) == pytest.approx((30j, 1.5), abs=1e-3)


def test_the_robot_stays_put_in_the_map_across_a_restart_or_a_gap_of_its_track():
    frame, old = MapFrame(DatumSettings()), LocalPose(0.0, 40.0, 9.0, 0.5)
    frame.add_pose(old)
    frame.place(estimate_at(0, 0, local=old, heading_offset_rad=1.0))
    frame.add_pose(new := LocalPose(0.1, 0.0, 0.0, 0.0))
    assert mapped(frame, new) == pytest.approx((0, 1.5), abs=1e-3)
    frame.place(estimate_at(0.2, 0, local=old, heading_offset_rad=1.0))  # It looks back a little.
    assert mapped(frame, new) == pytest.approx((0, 1.5), abs=1e-3)
    frame.place(estimate_at(10, 15j))
    frame.add_pose(resumed := LocalPose(10.1, 15.0, 0.0, 0.25))
    assert mapped(frame, resumed) == pytest.approx((15j, 1.75), abs=1e-3)


def test_heading_and_ellipse_turn_with_the_meridians():
    frame = MapFrame(DatumSettings(automatic=False, latitude_deg=89.9, longitude_deg=0.0))
    local = LocalPose(0.0, 10.0, 0.0, 0.0)
    pose = frame.place(estimate_at(0, 0, (89.9, 90.0), local=local, heading_offset_rad=0.0))
    assert pose.yaw_rad == pytest.approx(math.pi / 2, abs=1e-3)
    assert pose.covariance_m2 == pytest.approx((1.0, 0.0, 9.0), abs=0.01)
    origin_m, turn_rad = frame.odom
    assert origin_m + cmath.rect(10.0, turn_rad) == pytest.approx(pose.position_m)
