"""Faults of clocks, of the inputs' sources and of the messages, against running nodes."""

import itertools
import math
import random
import re

import pytest
from bench import (
    START_S,
    Bench,
    error_m,
    fix_message,
    odometry_message,
    second_of,
    send_imu,
    set_parameter,
    truth_m,
    wait_for_problem,
    wait_until_healthy,
)
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from ros_pos_filter.msg import Verdict
from sensor_msgs.msg import Imu, NavSatFix

from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.nodes.common.convert import filled
from ros_pos_filter.simulation.walk import simulate_walk


@pytest.mark.parametrize("step_s", [-2.5, 2.5])
def test_a_step_of_the_clock_spoils_no_fix(rig, step_s):
    bench = Bench(rig, odometry=False)
    bench.start("detector", "fusion")
    for second in range(30):
        bench.fixes.publish(fix_message(second + step_s * (second >= 20), truth_m(second)))
    bench.answer(fix_message(30 + step_s, truth_m(30)))
    assert {quality.action for quality in bench.quality} == {"accepted"}
    if step_s < 0:  # With fixes alone, a step forwards looks like a gap.
        wait_for_problem(rig, "fusion: estimator", "clock_stepped", "2.5 s")


def test_duplicate_late_and_stray_stamps_and_a_looped_bag(rig):
    bench = Bench(rig)
    verdicts = rig.listen(Verdict, "fix/verdict")
    bench.start("detector", "fusion")
    for second in [*range(20), 19, 21, 20, 22]:
        bench.fixes.publish(fix_message(second))
    bench.answer(fix_message(23))
    assert [second_of(m) for m in bench.corrected] == [*range(20), 21, 22, 23]
    rig.wait(lambda: sum(not v.revision for v in verdicts) == 25, "a verdict on every fix")
    assert [v.cause for v in verdicts if v.action == "dropped"] == ["duplicate_stamp", "late_stamp"]

    stray = fix_message(24)
    stray.header.stamp.sec += 1_000_000
    bench.answer(stray)
    assert error_m(bench.answer(fix_message(25))) < 2
    assert bench.quality[-1].action == "accepted"

    for second in range(5):
        bench.fixes.publish(fix_message(second))
    assert error_m(bench.answer(fix_message(5))) < 2
    wait_for_problem(rig, "detector: fix", "time_went_back")
    assert error_m(bench.answer(fix_message(5000))) < 2  # And a long pause.


def test_a_real_jump_is_followed_and_named_for_a_while(rig):
    bench = Bench(rig)
    bench.start("fusion", node__silence_s=3600)

    def send(seconds, away_m):
        return [bench.answer(fix_message(second, truth_m(second) + away_m)) for second in seconds]

    send(range(20), 0)
    assert error_m(send(range(20, 30), 500)[-1]) == pytest.approx(500, abs=2)
    assert wait_for_problem(rig, "fusion: estimator", "relocated").level == DiagnosticStatus.WARN
    send(range(30, 45), 500)
    wait_until_healthy(rig, "fusion")


def test_zero_stamps_take_arrival_time_and_each_fix_is_answered_once(rig):
    bench = Bench(rig)
    bench.start("detector", "fusion", use_sim_time=False, outage__patience_s=60)
    for count in range(1, 11):
        bench.fixes.publish(fix_message(0, header={"stamp": {"sec": 0}}))
        rig.wait(lambda n=count: len(bench.corrected) >= n, "an answer")
    wait_for_problem(rig, "detector: fix", "zero_stamp")
    rig.wait_for_nodes("fusion")
    stamps = [second_of(m) for m in bench.corrected]
    assert len(stamps) == 10 and stamps == sorted(stamps) and stamps[0] > 0


def test_fixes_flow_once_each_while_the_detector_dies_and_returns(rig):
    bench = Bench(rig)
    bench.start("fusion", node__silence_s=3600)
    sent = iter(range(1000))

    def feed():
        for _ in range(10):
            bench.answer(fix_message(next(sent)))

    def wait_for_detector(answering):
        def shown():  # Fixes keep coming: verdicts from before DDS has connected reach nobody.
            feed()
            rig.wait_for_nodes("fusion")
            alone = "no detector answers; fusion screens alone"
            return (rig.status("fusion: fix/verdict").message != alone) == answering

        rig.wait(shown, "the detector to answer" if answering else "fusion to screen alone")

    feed()
    for _ in range(2):
        [detector] = bench.start("detector")
        wait_for_detector(True)
        detector.process.kill()
        wait_for_detector(False)
    assert [second_of(m) for m in bench.corrected] == list(range(next(sent)))


def test_a_restarted_fusion_node_picks_up(rig):
    bench = Bench(rig)
    _, fusion = bench.start("detector", "fusion")
    bench.answer(fix_message(0))
    fusion.process.kill()
    bench.fixes.publish(fix_message(1))
    bench.start("fusion")
    assert error_m(bench.answer(fix_message(2))) < 2


def test_fusion_resumes_when_reckoning_is_killed_and_restarted(rig):
    bench = Bench(rig, odometry=False)
    imu, poses = rig.node.create_publisher(Imu, "imu/data", 400), rig.listen(Odometry, "odom")
    walk = simulate_walk(1, 90.0, imu_rate_hz=50.0, stops=False, start_time_s=START_S)
    samples = walk.recording.imu

    def play(first, last, reckoned):
        for second in range(first, last + 1):
            if reckoned:
                send_imu(rig, imu, samples[50 * second - 50 : 50 * second], poses)
            truth = walk.truth[second]
            sent = fix_message(second, latitude=truth.latitude_deg, longitude=truth.longitude_deg)
            answer = bench.answer(sent)
            place = answer.latitude, answer.longitude
            assert abs(displacement_m(sent.latitude, sent.longitude, *place)) < 4
        return bench.quality[-1].mode

    reckoning, _ = bench.start("reckoning", "fusion", profile="handheld", node__silence_s=3600)
    assert play(1, 30, reckoned=True) == "fused"
    wait_until_healthy(rig, "reckoning", "fusion")
    reckoning.process.kill()
    assert play(31, 35, reckoned=False) == "fixes_only"
    wait_for_problem(rig, "fusion: estimator", "track_broke")
    reckoning.process.wait()
    bench.start("reckoning", profile="handheld")
    rig.wait_for_nodes("fusion")
    assert play(36, 65, reckoned=True) == "fused"
    rig.wait(lambda: not rig.status("fusion: estimator").problems, "the warning to end")


def test_odometry_goes_silent_and_restarts_from_zero(rig):
    bench = Bench(rig)
    bench.start("detector", "fusion", profile="wheeled", node__silence_s=0.5)
    bench.drive(1, 40)
    assert bench.quality[-1].mode == "fused"
    for second in range(41, 50):
        bench.answer(fix_message(second))
    assert bench.quality[-1].mode == "fixes_only"
    wait_for_problem(rig, "fusion: estimator", "track_broke")
    assert wait_for_problem(rig, "fusion: odom", "silent_topic").level == DiagnosticStatus.WARN
    bench.drive(50, 90, since_s=49)
    assert bench.quality[-1].mode == "fused"
    assert max(map(error_m, bench.corrected)) < 4


def test_a_clock_offset_is_reported_and_the_named_parameter_mends_it(rig):
    bench = Bench(rig)
    bench.start("fusion", profile="wheeled")
    bench.drive(1, 20, clock_offset_s=-500)
    assert bench.quality[-1].mode == "fixes_only"
    assert max(map(error_m, bench.corrected)) < 3
    message = wait_for_problem(rig, "fusion: estimator", "clock_offset").message
    advised_s = float(re.search(r"add (\S+) to track.time_offset_s", message)[1])
    assert 499 < advised_s < 520  # Odometry that is still on its way inflates it.
    assert set_parameter(rig, "fusion", "track.time_offset_s", 500).successful
    bench.drive(21, 60, clock_offset_s=-500)
    assert bench.quality[-1].mode == "fused"


def test_no_message_kills_a_node_or_gives_nan_under_a_valid_status(rig):
    bench = Bench(rig)
    imu = rig.node.create_publisher(Imu, "imu/data", 400)
    verdicts = rig.node.create_publisher(Verdict, "fix/verdict", 400)
    rig.listen(NavSatFix, "fix/screened"), rig.listen(NavSatFix, "fix/delayed")
    rig.listen(Odometry, "odometry/global")
    nodes = bench.start("detector", "reckoning", "fusion", profile="handheld")
    dice = random.Random(0)
    wild = [math.nan, math.inf, -math.inf, 0.0, -1.0, 1e308, -1e308, 5e-324, 90.0, -180.0]

    def spoilt(message):
        for name in message.get_fields_and_field_types():
            value = getattr(message, name)
            if hasattr(value, "get_fields_and_field_types"):
                spoilt(value)
            elif dice.random() > 0.15:
                continue
            elif isinstance(value, float):
                setattr(message, name, dice.choice(wild))
            elif name.endswith("covariance"):
                value[:] = [dice.choice(wild) for _ in value]
            elif name == "sec":
                message.sec = dice.choice([0, -5, 2**31 - 1, START_S - 100])
            elif name == "nanosec":
                message.nanosec = 2**32 - 1
            elif name == "status":
                message.status = dice.choice([-128, -1, 127])
        return message

    for second in range(100):
        fix = fix_message(second)
        verdict = filled(Verdict(), {"header": fix.header, "fix": fix, "action": "new word"})
        bench.fixes.publish(spoilt(fix_message(second)))
        bench.odometry.publish(spoilt(odometry_message(second)))
        verdicts.publish(spoilt(verdict))
        for tenth in range(10):
            imu.publish(spoilt(filled(Imu(), {"header": fix_message(second + tenth / 10).header})))
        rig.spin(0.01)
    later = itertools.count(200)  # They keep coming, since a spoilt message may yet be on its way.
    rig.node.create_timer(0.02, lambda: bench.fixes.publish(fix_message(next(later))))

    def recovered():
        last = bench.corrected[-1]
        return 220 <= second_of(last) < 10_000 and error_m(last) < 5

    rig.wait(lambda: bench.corrected and recovered(), "good output again")
    assert all(node.process.poll() is None for node in nodes)
    for message in bench.corrected:
        numbers = [message.latitude, message.longitude, *message.position_covariance]
        assert message.status.status == -1 or all(map(math.isfinite, numbers))
