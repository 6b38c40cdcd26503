import math
from pathlib import Path

import pytest
import yaml
from bench import (
    LATCHED,
    PLANE,
    SPEED_M_S,
    Bench,
    carried,
    error_m,
    fix_message,
    odometry_message,
    parked_odometry,
    pose_of,
    second_of,
    set_parameter,
    truth_m,
    wait_for_problem,
)
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from ros_pos_filter.msg import Similarity
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

RVIZ_FILE = Path(__file__).parents[2] / "config" / "filter.rviz"
DISPLAYS = {
    "rviz_default_plugins/Path": PathMessage,
    "rviz_default_plugins/MarkerArray": MarkerArray,
}


def test_a_corrected_fix_keeps_stamp_frame_service_and_altitude(rig):
    bench = Bench(rig)
    delayed = rig.listen(NavSatFix, "fix/delayed")
    bench.start("fusion", node__delay_s=5)
    for second in range(20):
        sent = fix_message(second, status={"status": [-2, 0, 2][second % 3], "service": 9})
        sent.header.stamp.nanosec = 7
        answer = bench.answer(sent)
        assert (answer.header, answer.status.service, answer.altitude) == (sent.header, 9, 12.5)
        assert answer.status.status <= sent.status.status and answer.status.status != -1
        assert error_m(answer) < 2 and answer.position_covariance[0] > 0
    assert [q.header for q in bench.quality] == [m.header for m in bench.corrected]
    rig.wait(lambda: len(delayed) >= 15, "the delayed fixes")
    assert [m.header for m in delayed] == [m.header for m in bench.corrected[:15]]
    assert max(map(error_m, delayed)) < 2


def test_the_delayed_fix_can_lag_by_two_minutes(rig):
    bench, delayed = Bench(rig), rig.listen(NavSatFix, "fix/delayed")
    bench.start("fusion", node__delay_s=120)
    for second in range(0, 126, 2):
        bench.answer(fix_message(second, header={"frame_id": f"antenna_{second}"}))
    rig.wait(lambda: len(delayed) >= 3, "the delayed fixes")
    assert [m.header for m in delayed] == [m.header for m in bench.corrected[:3]]
    assert max(map(error_m, delayed)) < 2


def test_an_outage_is_dead_reckoned_and_then_has_no_fix(rig):
    bench = Bench(rig)
    bench.start("fusion", profile="wheeled", outage__max_duration_s=20)
    bench.set_clock(30)
    bench.drive(1, 30)
    for fifth in range(151, 205):
        bench.odometry.publish(odometry_message(fifth / 5))
    rig.wait(lambda: len(bench.corrected) == len(bench.quality) == 40, "dead reckoning")
    coasted = bench.corrected[30:]
    assert [second_of(m) for m in coasted] == list(range(31, 41))
    assert {(m.status.status, m.header.frame_id) for m in coasted} == {(0, "antenna")}
    assert {(q.action, q.cause) for q in bench.quality[30:]} == {("dead_reckoned", "outage")}
    variances_m2 = [m.position_covariance[0] + m.position_covariance[4] for m in coasted]
    assert variances_m2 == sorted(set(variances_m2))
    assert max(map(error_m, coasted)) < 5

    for second in (60, 70):  # Now only the clock moves.
        bench.set_clock(second)
        rig.wait(lambda s=second: second_of(bench.corrected[-1]) >= s - 1, "output to go on")
        assert bench.corrected[-1].status.status == -1
    wait_for_problem(rig, "fusion: estimator", "no_position")
    assert error_m(bench.answer(fix_message(71))) < 2


def test_map_outputs_agree_with_each_other_and_survive_a_far_first_fix(rig):
    bench = Bench(rig)
    odometry, transforms = rig.listen(Odometry, "odometry/global"), rig.listen(TFMessage, "/tf")
    similarity = rig.listen(Similarity, "fix/similarity")
    bench.start("fusion", profile="wheeled")
    bench.answer(fix_message(0, 2700 + 0j))
    bench.drive(1, 70)
    datums = rig.listen(NavSatFix, "datum", LATCHED)  # A latecomer gets it too.
    rig.wait(lambda: datums and odometry and second_of(odometry[-1]) == 70, "datum and pose")
    datum_m = PLANE.project(datums[-1].latitude, datums[-1].longitude)
    assert abs(datum_m) < 50

    pose = pose_of(odometry[-1])
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "chassis")
    assert abs(datum_m + pose.position_m - truth_m(70)) < 2
    assert pose.yaw_rad == pytest.approx(math.pi / 2, abs=0.1)
    assert odometry[-1].twist.twist.linear.x == SPEED_M_S
    bench.odometry.publish(odometry_message(70.2))
    rig.wait(lambda: transforms and second_of(transforms[-1].transforms[0]) > 71.1, "map to odom")
    stamped = transforms[-1].transforms[0]
    mapped_m, _ = carried(stamped, pose_of(odometry_message(70)))
    assert (stamped.header.frame_id, stamped.child_frame_id) == ("map", "wheels")
    assert mapped_m == pytest.approx(pose.position_m, abs=0.05)
    rig.wait(lambda: similarity and second_of(similarity[-1]) == 70, "similarity scores")
    assert similarity[-1].scores and not similarity[-1].anomalous

    assert set_parameter(rig, "fusion", "node.publish_tf", False).successful
    bench.drive(71, 72)
    rig.wait_for_nodes("fusion")
    assert second_of(transforms[-1].transforms[0]) < 71.4


def test_map_to_odom_comes_before_a_heading_and_outlasts_a_reset(rig):
    bench = Bench(rig)
    odometry, transforms = rig.listen(Odometry, "odometry/global"), rig.listen(TFMessage, "/tf")
    bench.start("fusion", profile="wheeled")
    stood_s = [1.0]

    def stand():  # All the while, since DDS may pass over the first messages.
        stood_s.append(stood_s[-1] + 0.1)
        bench.odometry.publish(parked_odometry(stood_s[-1]))

    def wait_for_a_new_transform():
        new_s = stood_s[-1] + 1.15
        rig.wait(lambda: transforms and second_of(transforms[-1].transforms[0]) > new_s, "/tf")

    bench.answer(fix_message(1))
    rig.node.create_timer(0.05, stand)
    wait_for_a_new_transform()
    assert rig.wait(lambda: odometry, "a pose")[0].pose.covariance[35] == 1e6
    assert rig.call(Trigger, "fusion/reset").success
    wait_for_a_new_transform()


def test_rviz_shows_topics_that_are_really_published(rig):
    manager = yaml.safe_load(RVIZ_FILE.read_text())["Visualization Manager"]
    displays = [d for d in manager["Displays"] if d["Class"] != "rviz_default_plugins/Grid"]
    bench = Bench(rig)
    datum = {"node.datum.automatic": False, "node.datum.latitude_deg": 52}
    bench.start(
        "fusion", profile="wheeled", node__path_length=20, node__datum__longitude_deg=5, **datum
    )
    bench.drive(1, 40)
    bench.answer(fix_message(41, truth_m(41) + 90))

    # rviz opens late, and still gets what there is to show.
    types = {d["Topic"]["Value"]: DISPLAYS[d["Class"]] for d in displays}
    shown = {topic: rig.listen(message_type, topic) for topic, message_type in types.items()}
    assert set(shown) == {"path/raw", "path/reckoned", "path/corrected", "markers"}
    transforms = rig.listen(TFMessage, "/tf")
    second = 41

    def all_shown():  # The first message may pass while DDS is still connecting.
        nonlocal second
        rig.wait_for_nodes("fusion")
        second += 1
        bench.drive(second, second)
        return all(shown.values())

    rig.wait(all_shown, "every display's topic")
    markers = {marker.ns: marker for marker in shown.pop("markers")[-1].markers}
    camera = manager["Views"]["Current"]["Target Frame"]
    assert markers["status"].text.startswith("Mode: fused")
    overlay = [name for name in markers if name.startswith(("status", "warning", "legend"))]
    assert {markers.pop(name).header.frame_id for name in overlay} == {camera}
    followed = [m.transforms[0] for m in transforms if m.transforms[0].child_frame_id == camera]
    assert followed[-1].transform.translation.y == pytest.approx(truth_m(second).imag, abs=4)
    arrow = markers["heading"]
    assert arrow.action == arrow.ADD and arrow.pose.orientation.z == pytest.approx(0.707, abs=0.05)
    for message in [*markers.values(), *(paths[-1] for paths in shown.values())]:
        assert message.header.frame_id == manager["Global Options"]["Fixed Frame"]
    for paths in shown.values():
        end = paths[-1].poses[-2]
        assert len(paths[-1].poses) == 20
        assert abs(end.pose.position.y - truth_m(second_of(end)).imag) < 3
    doubted = [*markers["rejected"].points, *markers["downweighted"].points]
    assert any(point.x == pytest.approx(90) for point in doubted)
    assert markers["accepted"].points and markers["accepted"].color != markers["rejected"].color
    assert 0.1 < markers["ellipse_95"].scale.y <= markers["ellipse_95"].scale.x < 50


def test_the_view_shows_the_warning_and_follows_a_receiver_alone(rig):
    bench = Bench(rig, odometry=False)
    markers, transforms = rig.listen(MarkerArray, "markers"), rig.listen(TFMessage, "/tf")
    bench.start("fusion", use_sim_time=False, node__silence_s=0.5)

    def text(name):
        return next(m.text for m in markers[-1].markers if m.ns == name) if markers else ""

    rig.wait(lambda: "silent_topic" in text("warning"), "the warning")
    assert "no position" in text("status")
    for second in range(10):
        bench.answer(fix_message(second))
    rig.wait(lambda: transforms[-1].transforms[0].transform.translation.y > 10, "the camera")


def test_reset_forgets_the_past(rig):
    bench = Bench(rig)
    datums = rig.listen(NavSatFix, "datum", LATCHED)
    bench.start("detector", "fusion")
    for second in range(100, 120):
        bench.answer(fix_message(second))
    for node in ("detector", "fusion"):
        assert rig.call(Trigger, f"{node}/reset").success
    assert error_m(bench.answer(fix_message(0))) < 0.1  # Else it would be dropped as late.
    rig.wait(lambda: len(datums) == 2, "a new datum")
    assert datums[-1].latitude == pytest.approx(52.0, abs=1e-6)
