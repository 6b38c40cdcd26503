"""The simulated robot, driven by `cmd_vel`, with the filter as its localiser."""

import math

import pytest
from bench import LATCHED, pose_of
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from ros_pos_filter.nodes.common.convert import filled


def test_the_robot_obeys_and_the_filter_finds_its_heading(rig):
    commands = rig.node.create_publisher(Twist, "cmd_vel", 1)
    truths, poses = rig.listen(Odometry, "ground_truth"), rig.listen(Odometry, "odometry/global")
    ready = rig.listen(Bool, "fusion/ready", LATCHED)
    datum = {"node.datum.latitude_deg": 52.0907, "node.datum.longitude_deg": 5.1214}
    rig.start("all_in_one", parameters={"profile": "wheeled", **datum})
    rig.start("simulator", parameters={"start_yaw_deg": 120})
    rig.wait(lambda: poses and ready, "a pose")
    assert not ready[-1].data

    forward = filled(Twist(), {"linear": {"x": 1.0}})
    timer = rig.node.create_timer(0.1, lambda: commands.publish(forward))
    rig.wait(lambda: ready[-1].data and truths[-1].twist.twist.linear.x > 0, "the heading")
    timer.cancel()
    rig.wait(lambda: truths[-1].twist.twist.linear.x == 0, "the command to time out")
    rig.wait(lambda: poses[-1].twist.twist.linear.x == 0, "the filter to see that")
    truth, pose = pose_of(truths[-1]), pose_of(poses[-1])
    assert abs(truth.position_m) > 0.3 and truth.yaw_rad == pytest.approx(math.radians(120))
    assert pose.position_m == pytest.approx(truth.position_m, abs=0.2)
    assert pose.yaw_rad == pytest.approx(truth.yaw_rad, abs=0.2)
