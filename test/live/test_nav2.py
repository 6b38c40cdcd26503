"""What Nav2 sees: the transform, the services beside it, and a restart."""

import json
import math

import pytest
from bench import (
    LATCHED,
    PLANE,
    SPEED_M_S,
    START_S,
    Bench,
    carried,
    fix_message,
    imu_message,
    odometry_message,
    parked_odometry,
    pose_of,
    second_of,
    set_parameter,
    truth_m,
    wait_for_problem,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from ros_pos_filter.values import LocalPose


def link_after(bench, transforms, message, lead_s=1.0):
    """Send odometry, and return the map to odom that it brings."""
    bench.odometry.publish(message)

    def newer():
        stamp_s = second_of(transforms[-1].transforms[0]) if transforms else 0.0
        return stamp_s > second_of(message) + lead_s - 0.01

    bench.rig.wait(newer, "map to odom")
    return transforms[-1].transforms[0]


def respawn(bench, fusion, saved_s, **parameters):
    def saved():
        files = list(bench.rig.folder.glob("ros_pos_filter/*.json"))
        return files and json.loads(files[0].read_text())["stamp_s"] >= START_S + saved_s

    bench.rig.wait(saved, "the state to be saved")
    fusion.process.kill()
    fusion.process.wait()
    return bench.start("fusion", profile="wheeled", **parameters)[0]


def test_the_services_and_the_fast_pose_agree_with_the_transform(rig):
    services = pytest.importorskip("robot_localization.srv")
    from geographic_msgs.msg import GeoPoint

    bench = Bench(rig)
    transforms, fast = rig.listen(TFMessage, "/tf"), rig.listen(Odometry, "odometry/global_fast")
    bench.start("all_in_one", profile="wheeled", node__transform_lead_s=0.25)

    def offered():
        return "/fromLL" in dict(rig.node.get_service_names_and_types_by_node("fusion", "/"))

    assert not offered()  # It could only give a wrong answer yet.
    bench.drive(1, 30)
    link = link_after(bench, transforms, message := odometry_message(30.4), 0.25)
    at_m, yaw_rad = carried(link, pose_of(message))
    assert second_of(link) == 30.65

    latitude, longitude = PLANE.unproject(truth_m(30.4))
    asked = GeoPoint(latitude=latitude, longitude=longitude)
    point = rig.call(services.FromLL, "fromLL", ll_point=asked).map_point
    assert complex(point.x, point.y) == pytest.approx(at_m, abs=0.2) and abs(at_m) > 40
    back = rig.call(services.ToLL, "toLL", map_point=point).ll_point
    assert (back.latitude, back.longitude) == pytest.approx((latitude, longitude), abs=1e-9)
    assert back.altitude == 12.5
    off_globe = GeoPoint(latitude=91.0)
    assert math.isnan(rig.call(services.FromLL, "fromLL", ll_point=off_globe).map_point.x)

    rig.wait(lambda: fast and second_of(fast[-1]) == 30.4, "the fast pose")
    assert [second_of(m) for m in fast[-6:-1]] == [29.2, 29.4, 29.6, 29.8, 30.0]
    assert (pose_of(fast[-1]).position_m, pose_of(fast[-1]).yaw_rad) == pytest.approx(
        (at_m, yaw_rad)
    )
    assert fast[-1].twist.twist.linear.x == SPEED_M_S and 0 < fast[-1].pose.covariance[35] < 0.1

    assert offered() and set_parameter(rig, "fusion", "node.publish_tf", False).successful
    rig.wait(lambda: not offered(), "the services to be left to robot_localization")


def test_a_respawn_changes_nothing_but_a_replay_starts_afresh(rig):
    bench = Bench(rig)
    transforms, poses = rig.listen(TFMessage, "/tf"), rig.listen(Odometry, "odometry/global")
    datums = rig.listen(NavSatFix, "datum", LATCHED)

    def parked(second):
        return parked_odometry(second, 1.04 * SPEED_M_S * 30)

    [fusion] = bench.start("fusion", profile="wheeled")
    bench.drive(1, 30, reads=1.04)
    for second in range(31, 35):
        link = link_after(bench, transforms, parked(second))
        bench.answer(fix_message(second, truth_m(30)))
    before = carried(link, pose_of(parked(34)))
    assert before[1] == pytest.approx(math.pi / 2, abs=0.1)

    fusion = respawn(bench, fusion, 34)
    for second in range(40, 44):  # The first transform comes before any fix does.
        after = carried(link_after(bench, transforms, parked(second)), pose_of(parked(second)))
        assert after[0] == pytest.approx(before[0], abs=0.3)
        assert after[1] == pytest.approx(before[1], abs=0.02)
        bench.answer(fix_message(second, truth_m(30)))
    rig.wait(lambda: len(datums) == 2 and second_of(poses[-1]) == 43, "the datum and the pose")
    assert (datums[1].latitude, datums[1].longitude) == (datums[0].latitude, datums[0].longitude)
    assert pose_of(poses[-1]).yaw_rad == pytest.approx(before[1], abs=0.02)

    assert poses[-1].pose.covariance[35] < 0.1
    rig.wait(lambda: "scale_sigma" in rig.status("fusion: estimator").values, "the calibration")
    rig.wait_for_nodes("fusion")
    assert float(rig.status("fusion: estimator").values["scale"]) == pytest.approx(
        1 / 1.04, abs=0.015
    )

    respawn(bench, fusion, 43)
    bench.answer(fix_message(20))
    rig.wait(lambda: len(datums) == 3, "a new datum")
    assert PLANE.project(datums[2].latitude, datums[2].longitude) == pytest.approx(30j, abs=0.01)
    rig.wait(lambda: "a fresh start" in rig.status("fusion: state").message, "the reason")
    assert "saved state" not in rig.started[-1].log and "restored" in fusion.log


def test_without_odometry_the_odom_frame_does_not_jump_at_a_respawn(rig):
    bench, transforms = Bench(rig, odometry=False), rig.listen(TFMessage, "/tf")
    imu = rig.node.create_publisher(Imu, "imu/data", 400)

    def turn(second, rate_rad_s):
        """Send a second of the IMU, and return the yaws of odom to base_link in it."""
        for count in range(-24, 1):
            imu.publish(imu_message(START_S + second + count / 25, (0, 0, 9.8), (0, 0, rate_rad_s)))

        def links():
            lower = (m.transforms[0] for m in transforms)
            return [k for k in lower if k.header.frame_id == "odom" and second_of(k) > second - 1]

        rig.wait(lambda: links() and second_of(links()[-1]) > second - 0.3, "odom to base_link")
        return [carried(link, LocalPose(0, 0, 0, 0))[1] for link in links()]

    [fusion] = bench.start("fusion", profile="wheeled", node__publish_odom_tf=True)
    for second, rate_rad_s in enumerate([0.5, 0.5, 0.5, 1e-4, 1e-4], 1):
        before_rad = turn(second, rate_rad_s)[-1]
        bench.answer(fix_message(second, 0j))
    assert before_rad > 1

    respawn(bench, fusion, 5, node__publish_odom_tf=True)
    after_rad = turn(9, 1e-4)  # No fix has come yet.
    assert after_rad == pytest.approx([before_rad] * len(after_rad), abs=0.02)


def test_a_state_that_cannot_be_saved_is_a_warning(rig):
    bench = Bench(rig)
    (rig.folder / "file").touch()
    bench.start("fusion", node__state_folder=str(rig.folder / "file" / "below"))
    bench.answer(fix_message(0))
    wait_for_problem(rig, "fusion: state", "state_not_saved", "node.state_folder")
