import itertools
import math

import numpy as np
import pytest
from bench import START_S, imu_message, pose_of, send_imu, set_parameter, wait_for_problem
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from ros_pos_filter.msg import Activity, Step
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from ros_pos_filter.nodes.common.convert import seconds
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.simulation.walk import simulate_walk


def test_the_node_publishes_the_librarys_track_and_steps(rig):
    imu = simulate_walk(1, 20.0, imu_rate_hz=50.0).recording.imu
    expected = Reckoner(settings_for().reckoning).add(imu)
    publisher = rig.node.create_publisher(Imu, "imu/data", 400)
    poses, steps = rig.listen(Odometry, "odom"), rig.listen(Step, "step")
    transforms = rig.listen(TFMessage, "/tf")
    rig.start("reckoning", parameters={"node.publish_odom_tf": True})
    rig.wait_for_nodes("reckoning")
    send_imu(rig, publisher, imu, poses)
    rig.wait(lambda: len(steps) == len(expected.steps), "every step")
    rig.wait(lambda: len(poses) == len(transforms) == len(expected.poses), "every pose")

    assert len(steps) > 15
    assert [s.length_m for s in steps] == pytest.approx([s.length_m for s in expected.steps], 1e-4)
    last, wanted = pose_of(poses[-1]), expected.poses[-1]
    assert last.position_m == pytest.approx(wanted.position_m, abs=1e-3)
    assert last.position_variance_m2 == pytest.approx(wanted.position_variance_m2, 1e-3)
    assert last.yaw_variance_rad2 == pytest.approx(wanted.yaw_variance_rad2, 1e-3)
    transform = transforms[-1].transforms[0]
    assert (transform.header.frame_id, transform.child_frame_id) == ("odom", "base_link")
    assert transform.transform.translation.x == last.x_m


def test_the_activity_and_the_unseen_speed_are_published(rig):
    imu = simulate_walk(1, 30.0, imu_rate_hz=50.0, stops=False).recording.imu
    road = np.random.default_rng(0).normal(0.0, 0.5, (750, 3))
    imu.acceleration_m_s2[750:1500] = road + np.array([0.0, 0.0, 9.8])
    imu.angular_velocity_rad_s[750:1500] = road / 50
    expected = Reckoner(settings_for().reckoning).add(imu[:1500])
    publisher = rig.node.create_publisher(Imu, "imu/data", 400)
    poses, activities = rig.listen(Odometry, "odom"), rig.listen(Activity, "activity")
    rig.start("reckoning")
    rig.wait_for_nodes("reckoning")
    send_imu(rig, publisher, imu[:1500], poses)
    rig.wait(lambda: len(activities) == len(expected.activities), "every activity")
    rig.wait(lambda: len(poses) == len(expected.poses), "every pose")

    assert [activities[at].activity for at in (26, -1)] == ["walking", "riding"]
    assert activities[-1].confidence > 0.9
    assert seconds(activities[-1].header.stamp) == pytest.approx(expected.activities[-1].end_time_s)
    walking, riding = poses[130], poses[-1]
    assert walking.twist.twist.linear.x == pytest.approx(1.3, abs=0.3)
    assert pose_of(walking).unseen_speed_m2_s2 == 0
    assert pose_of(riding).unseen_speed_m2_s2 == pytest.approx(25, abs=2)
    rig.wait(lambda: rig.status("reckoning: track").values["activity"] == "riding", "diagnostics")


def test_a_new_stride_does_not_make_the_track_jump(rig):
    imu = simulate_walk(1, 30.0, imu_rate_hz=50.0, stops=False).recording.imu
    publisher, poses = rig.node.create_publisher(Imu, "imu/data", 400), rig.listen(Odometry, "odom")
    rig.start("reckoning")
    rig.wait_for_nodes("reckoning")
    send_imu(rig, publisher, imu[:1000], poses)
    assert set_parameter(rig, "reckoning", "reckoning.stride.scale", 2).successful
    send_imu(rig, publisher, imu[1000:], poses)
    track_m = [pose_of(pose).position_m for pose in poses]
    moves_m = [abs(b - a) for a, b in itertools.pairwise(track_m)]
    assert max(moves_m) < 5
    assert sum(moves_m[-80:]) > 1.5 * sum(moves_m[110:190])


def test_an_upturned_imu_is_named_but_is_no_warning(rig):
    imu = simulate_walk(1, 10.0, imu_rate_hz=50.0).recording.imu
    imu.acceleration_m_s2[:], imu.angular_velocity_rad_s[:] = (0.0, 0.0, -9.8), 0.001
    publisher, poses = rig.node.create_publisher(Imu, "imu/data", 400), rig.listen(Odometry, "odom")
    rig.start("reckoning", parameters={"node.silence_s": 3600})
    rig.wait_for_nodes("reckoning")
    send_imu(rig, publisher, imu, poses)
    status = wait_for_problem(rig, "reckoning: imu/data", "imu_gravity_negative")
    assert status.level == DiagnosticStatus.OK


def test_zero_stamps_take_arrival_time_and_nan_samples_do_no_harm(rig):
    publisher, poses = rig.node.create_publisher(Imu, "imu/data", 400), rig.listen(Odometry, "odom")
    rig.start("reckoning")
    rig.wait_for_nodes("reckoning")

    def send_two():
        publisher.publish(imu_message(0.0, (0.0, 0.0, 9.8), (0.0, 0.0, 0.0)))
        publisher.publish(imu_message(0.0, (math.nan, 0.0, math.inf), (math.nan, 0.0, 0.0)))

    rig.node.create_timer(0.02, send_two)
    wait_for_problem(rig, "reckoning: imu/data", "zero_stamp")
    rig.wait(lambda: len(poses) > 5, "poses")
    assert seconds(poses[-1].header.stamp) > START_S
    assert abs(pose_of(poses[-1]).position_m) < 1
