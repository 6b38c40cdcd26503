import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.read import read_contents, read_recording
from ros_pos_filter.screening.validity import ScreeningSettings

FORMS = [
    ("sqlite3", None),
    ("sqlite3", "FILE"),
    ("sqlite3", "MESSAGE"),
    ("mcap", None),
    ("mcap", "STORAGE"),
    ("mcap", "FILE"),
    ("ros1", None),
    ("ros1", "BZ2"),
    ("ros1", "LZ4"),
]


def notes(recording):
    return {problem.kind: problem.message for problem in recording.problems}


def storage_file(bag):
    return bag if bag.is_file() else next(p for p in bag.iterdir() if p.name != "metadata.yaml")


def assert_is_the_outing(bags, recording, seconds=20):
    assert [fix.time_s - bags.start_s for fix in recording.fixes] == list(range(seconds))
    at_s = np.arange(seconds * 20) / 20
    assert np.allclose(recording.imu.time_s - bags.start_s, at_s, atol=1e-6)
    assert np.array_equal(recording.imu.acceleration_m_s2[:, 0], at_s)
    assert np.array_equal(recording.imu.angular_velocity_rad_s[:, 2], -at_s)


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_every_form_of_bag_reads_the_same_whole_bare_or_zipped(
    bags, tmp_path, storage, compression
):
    bag = bags.write(tmp_path / "bag", [*bags.outing(), bags.odometry(1)], storage, compression)
    bare = shutil.copy(storage_file(bag), tmp_path / "no #extension?")
    for path in (bag, bare, shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "bag")):
        recording = read_recording([path])
        assert_is_the_outing(bags, recording)
        fix, (pose,) = recording.fixes[3], recording.odometry
        assert (fix.sigma_east_m, fix.sigma_north_m, fix.received_s) == (2, 3, fix.time_s)
        assert (pose.x_m, pose.y_m, pose.yaw_rad) == pytest.approx((1, 2, 0.5))
        assert not recording.problems


def test_a_bag_without_definitions(bags, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.outing())
    with closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema")
    assert_is_the_outing(bags, read_recording([bag]))


def test_a_split_bag_is_joined_by_time_and_a_missing_part_is_named(bags, tmp_path):
    bag = bags.write(tmp_path / "bag", bags.outing(10, 20))
    shutil.copy(storage_file(bags.write(tmp_path / "early", bags.outing(0, 10))), bag / "z.db3")
    assert_is_the_outing(bags, read_recording([bag]))
    (bag / "bag.db3").unlink()
    assert "bag.db3 is missing" in notes(read_recording([bag]))["cut_short"]


def test_two_bags_of_the_same_time_are_not_blended(bags, tmp_path):
    both = [bags.write(tmp_path / name, bags.outing()) for name in "ab"]
    with pytest.raises(PosFilterError, match="same time"):
        read_recording(both)


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_a_bag_cut_short_gives_what_it_holds_with_a_warning(bags, tmp_path, storage, compression):
    file = storage_file(bags.write(tmp_path / "bag", bags.outing(0, 100), storage, compression))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 5])
    recording = read_recording([file])
    count = len(recording.imu)
    assert 300 < count < 2000
    assert np.array_equal(recording.imu.acceleration_m_s2[:, 0], np.arange(count) / 20)
    assert abs(len(recording.fixes) - count / 20) <= 1
    assert "cut_short" in notes(recording)


def test_messages_that_sqlite_cannot_reach_are_found_and_long_ones_stay_whole(bags, tmp_path):
    frame = "f" * 9000  # Such a message takes three pages.
    messages = [bags.imu(k, frame=frame if k % 2 else "imu") for k in range(200)]
    file = storage_file(bags.write(tmp_path / "bag", messages))
    with closing(sqlite3.connect(file)) as database:
        (root,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'messages'")
    data = bytearray(file.read_bytes())
    data[(root[0] - 1) * 4096 : root[0] * 4096] = bytes(4096)
    file.write_bytes(data[: len(data) // 2])
    recording = read_recording([file])
    assert 90 < len(recording.imu) <= 100
    assert recording.imu.acceleration_m_s2.tolist() == [
        [k, 2, 9.8] for k in range(len(recording.imu))
    ]
    assert "cut_short" in notes(recording)


def test_messages_still_in_sqlites_log_are_read_and_the_input_is_untouched(bags, tmp_path):
    file, lost = storage_file(bags.write(tmp_path / "bag", bags.outing())), tmp_path / "lost"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode = WAL")
        database.execute("BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.execute("COMMIT")
        shutil.copytree(file.parent, lost)
    before = {path: path.read_bytes() for path in lost.iterdir()}
    recording = read_recording([lost])
    assert_is_the_outing(bags, recording)
    assert list(notes(recording)) == ["cut_short"]
    assert {path: path.read_bytes() for path in lost.iterdir()} == before


def test_a_database_that_is_no_bag_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other")) as database:
        database.execute("CREATE TABLE things (name)")
    with pytest.raises(PosFilterError, match="not a readable bag"):
        read_recording([tmp_path / "other"])


def test_among_several_topics_the_choice_is_said_and_can_be_changed(bags, tmp_path):
    messages = [bags.fix(1, "/gps/fix", 1), bags.odometry(1, "/odometry/gps")]
    messages += [bags.fix(k, "/gps/filtered", 2) for k in range(5)]
    bag = bags.write(tmp_path / "bag", messages)
    recording = read_recording([bag])
    assert (recording.fixes[0].latitude_deg, recording.odometry) == (1, None)
    assert "took /gps/fix and not /gps/filtered; choose with --fix-topic" in str(recording.problems)
    chosen = read_recording(
        [bag], ReadOptions(fix_topic="gps/filtered", odom_topic="/odometry/gps")
    )
    assert (len(chosen.fixes), len(chosen.odometry)) == (5, 1)
    assert len(read_contents([bag], avoid_topic="/gps/fix").recording.fixes) == 5
    with pytest.raises(PosFilterError, match="it has /gps/fix, /gps/filtered"):
        read_recording([bag], ReadOptions(fix_topic="/absent"))


def test_other_topics_are_never_decoded_and_a_broken_message_is_counted(bags, tmp_path):
    junk = [("/camera", "sensor_msgs/msg/Image", bags.start_s, b"junk")]
    junk += [(*bags.imu(0.5)[:3], b"\0\1\0\0")]
    recording = read_recording([bags.write(tmp_path / "bag", bags.outing() + junk)])
    assert_is_the_outing(bags, recording)
    assert notes(recording) == {"rows_dropped": "/imu: dropped 1 message that could not be decoded"}


def test_gnss_in_a_custom_message_is_named(bags, tmp_path):
    bag = bags.write(
        tmp_path / "bag", [("/pvt", "ublox_msgs/msg/NavPVT", bags.start_s, b"\0\1\0\0")]
    )
    with pytest.raises(PosFilterError, match=r"no fixes; it holds /pvt \(ublox_msgs.*NavSatFix"):
        read_contents([bag]).require_fixes(ScreeningSettings())


def test_zero_stamps_take_the_time_of_recording(bags, tmp_path):
    messages = [bags.fix(1, stamp_s=0), bags.imu(2, stamp_s=0), bags.imu(3)]
    recording = read_recording([bags.write(tmp_path / "bag", messages)])
    assert recording.fixes[0].time_s == bags.start_s + 1
    assert list(recording.imu.time_s - bags.start_s) == [2, 3]
    assert [problem.kind for problem in recording.problems] == ["zero_stamps"] * 2


def test_fixes_keep_their_order_of_arrival_invalid_ones_included(bags, tmp_path):
    messages = [bags.fix(1, stamp_s=9), bags.fix(2, stamp_s=8, status=-1), bags.fix(3, stamp_s=9)]
    fixes = read_recording([bags.write(tmp_path / "bag", messages)]).fixes
    assert [(fix.time_s, fix.status) for fix in fixes] == [(9, 0), (8, -1), (9, 0)]


@settings(max_examples=15)
@given(
    st.lists(st.text(max_size=12), min_size=1, max_size=2),
    st.sampled_from(["mcap", "ros1"]),
    st.booleans(),
)
def test_imu_layout_holds_for_any_frames(bags, tmp_path_factory, frames, storage, has_gyroscope):
    covariance = [0.0 if has_gyroscope else -1.0] * 9
    messages = [
        bags.imu(k, frame=frames[k % len(frames)], angular_velocity_covariance=covariance)
        for k in range(4)
    ]
    imu = read_recording(
        [bags.write(tmp_path_factory.mktemp("any") / "bag", messages, storage)]
    ).imu
    assert imu.acceleration_m_s2.tolist() == [[k, 2, 9.8] for k in range(4)]
    expected = [[0.1, 0.2, -k] if has_gyroscope else [np.nan] * 3 for k in range(4)]
    assert np.array_equal(imu.angular_velocity_rad_s, expected, equal_nan=True)
