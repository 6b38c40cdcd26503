"""Silence, floods and backlogs, against running nodes."""

import itertools
import math
import os
import signal

import pytest
import rclpy
from bench import (
    Bench,
    fix_message,
    odometry_message,
    second_of,
    wait_for_problem,
)
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix

from ros_pos_filter.nodes.common.base import QUEUE_DEPTH
from ros_pos_filter.nodes.common.process import Spinner
from ros_pos_filter.nodes.fusion.node import FusionNode
from ros_pos_filter.testing.rig import reliable_inputs

HAS_SEQUENCE_NUMBERS = os.environ.get("ROS_DISTRO") != "humble" and "fastrtps" in (
    rclpy.get_rmw_implementation_identifier()
)


def fusion_in_this_process(rig, *changes):
    """It stands still whenever the rig does, while its middleware goes on receiving."""
    changes += ("use_sim_time:=true", *(f"{n}:={v}" for n, v in reliable_inputs().items()))
    rclpy.init(args=["--ros-args", *(word for change in changes for word in ("-p", change))])
    rig.callback(rclpy.shutdown)
    fusion = FusionNode()
    rig.callback(fusion.destroy_node)
    spinner = Spinner([fusion])
    rig.callback(spinner.executor.shutdown)
    rig.node.create_timer(0.1, spinner.turn)
    rig.wait_for_nodes("fusion")


def test_a_backlog_is_worked_off_as_if_it_had_come_in_time(rig):
    bench = Bench(rig)
    fusion_in_this_process(rig, "profile:=wheeled", "track.max_wait_s:=5")
    for second in range(1, 31):
        for fifth in range(-4, 1):
            bench.odometry.publish(odometry_message(second + fifth / 5))
        bench.fixes.publish(fix_message(second))
    rig.wait(lambda: len(bench.quality) >= 30, "every answer")
    assert [second_of(quality) for quality in bench.quality] == list(range(1, 31))
    assert {quality.mode for quality in bench.quality[15:]} == {"fused"}


def test_silence_is_explained_by_topic_and_cause(rig):
    best_effort = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    reliable = {"qos_overrides./fix.subscription.reliability": "reliable"}
    rig.start("all_in_one", parameters={"node.silence_s": 0.5, **reliable})
    status = wait_for_problem(rig, "detector: fix", "no_publisher")
    assert status.level == DiagnosticStatus.ERROR and "/fix" in status.message

    rig.node.create_publisher(NavSatFix, "fix", best_effort)
    rig.node.create_publisher(NavSatFix, "imu/data", 1)
    status = wait_for_problem(rig, "detector: fix", "qos_mismatch", "/rig publishes /fix")
    assert "qos_overrides./fix.subscription" in status.message
    wait_for_problem(rig, "reckoning: imu/data", "wrong_type", "sensor_msgs/msg/Imu")
    wait_for_problem(rig, "fusion: odom", "silent_topic", "/reckoning")

    for rival in (rig.node.create_publisher(Odometry, "odom", 1) for _ in range(2)):
        rig.node.create_timer(0.2, lambda rival=rival: rival.publish(Odometry()))
    wait_for_problem(rig, "fusion: odom", "several_publishers", "/rig and /rig")


def test_a_flood_is_thinned_and_output_goes_on(rig):
    bench = Bench(rig)
    bench.start("detector", "fusion")
    stamps = (count / 1000 for count in range(10**6))

    def flood():
        for _ in range(50):
            bench.fixes.publish(fix_message(next(stamps)))

    timer = rig.node.create_timer(0.1, flood)
    status = wait_for_problem(rig, "detector: fix", "too_fast")
    timer.cancel()
    assert "50 Hz" in status.message and int(status.values["shed"]) > 0
    rig.wait_for_nodes("detector", "fusion")
    assert bench.answer(fix_message(math.ceil(next(stamps)) + 1)).status.status == 0


def test_what_a_full_queue_loses_is_counted(rig):
    bench = Bench(rig)
    small_queue = "qos_overrides./fix.subscription.depth:=10"
    fusion_in_this_process(rig, "profile:=gnss_only", small_queue)
    bench.answer(fix_message(0))
    for second in range(1, 51):
        bench.fixes.publish(fix_message(second))
    assert bench.fixes.wait_for_all_acked(Duration(seconds=30))
    assert wait_for_problem(rig, "fusion: fix", "messages_lost").values["lost"] == "40"


@pytest.mark.skipif(not HAS_SEQUENCE_NUMBERS, reason="a loss on the way cannot be seen")
def test_a_stalled_node_has_a_bounded_queue_and_counts_what_it_lost(rig):
    bench = Bench(rig)
    [fusion] = bench.start("fusion", method="window")  # The cheapest, for a thousand fixes.
    bench.answer(fix_message(0))
    fusion.process.send_signal(signal.SIGSTOP)
    count = 2 * QUEUE_DEPTH
    for second in range(1, count):
        bench.fixes.publish(fix_message(second))
    fusion.process.send_signal(signal.SIGCONT)
    later = itertools.count(count)
    rig.node.create_timer(0.1, lambda: bench.fixes.publish(fix_message(next(later))))
    assert int(wait_for_problem(rig, "fusion: fix", "messages_lost").values["lost"]) > 0
    rig.wait(lambda: second_of(bench.corrected[-1]) >= count, "fresh output")
    assert len({second_of(m) for m in bench.corrected} & set(range(count))) < count


def test_an_outage_waits_for_odometry_that_is_merely_behind_the_clock(rig):
    bench = Bench(rig)
    bench.start("fusion", profile="wheeled", track__max_wait_s=5, track__max_clock_offset_s=60)
    bench.set_clock(10)
    bench.drive(1, 10)
    polls = (10 + count / 1000 for count in itertools.count(1))
    timer = rig.node.create_timer(
        0.1, lambda: bench.odometry.publish(odometry_message(next(polls)))
    )
    bench.set_clock(20)
    rig.wait_for_nodes("fusion")
    assert second_of(bench.corrected[-1]) == 10
    timer.cancel()
    for fifth in range(56, 100):
        bench.odometry.publish(odometry_message(fifth / 5))
    rig.wait(lambda: second_of(bench.corrected[-1]) == 19, "the outage")
