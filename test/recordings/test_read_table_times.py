"""Times by their content, and tables as loggers, ROS tools and GIS programs write them."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.recordings.read import read_labels, read_recording

START_S = 1_706_702_390  # 2024-01-31 11:59:50 UTC
GPS_AHEAD_S = 18 - 315_964_800
TIMES_S = [START_S + k for k in range(30)]


def table(header, row, times_s=TIMES_S):
    """In `row`, t is a Unix time, d its datetime, g its GPS time, and k the row's number."""
    lines = [f"{header},lat,lon"]
    for k, t in enumerate(times_s):
        d, g = datetime.datetime.fromtimestamp(t, datetime.timezone.utc), t + GPS_AHEAD_S
        late = {"late": t + 0.3, "local": d + datetime.timedelta(hours=2), "boot": 91 + k}
        week = {"week": g // 604_800, "tow": g % 604_800, "clock": int(f"{d:%H%M%S}")}
        lines.append(row.format(t=t, d=d, g=g, k=k, **late, **week) + f",{48 + k * 1e-5:.5f},11")
    return "\n".join(lines)


def times_s(recording):
    return [fix.time_s for fix in recording.fixes]


def notes(recording):
    return {problem.kind: problem.message for problem in recording.problems}


CLOCKS = {
    "user,recorded": "1,{d:%Y-%m-%dT%H:%M:%SZ}",
    "id,a": "{k},{t}000",
    "a,b": "{late},{t}",
    "saved_ms,fix_ms": "{t}300,{t}000",
    "server_time,when": "{late},{d:%Y-%m-%d %H:%M:%S}+00",
    "timestamp,time_utc_usec": "{boot}000000,{t}000000",
    "deviceTime,fixTime,serverTime": "{late},{t},{late}",
    "TimeUS,GMS,GWk": "{boot}000000,{tow}000,{week}",
    "event,dt": "15000000{k:02},{d:%Y-%m-%d %H:%M:%S}",
    "time,utc": "{k},{t}",
    "start,seen": f"{START_S - 50},{{t}}",
    "local,zulu": "{local:%Y-%m-%d %H:%M:%S},{d:%Y-%m-%dT%H:%M:%SZ}",
    "LOCAL DATE,LOCAL TIME,UTC DATE,UTC TIME": "{local:%Y/%m/%d,%H:%M:%S},{d:%Y/%m/%d,%H:%M:%S}",
    "millisSinceGpsEpoch": "{g}000",
    "gps_time": "{g}",
    "gps_time,time": "{t},{late}",
    "rx,saved": "{g},{late}",
    "GPS Week,GPS TOW (s)": "{week},{tow}",
    "week,iTOW": "{week},{tow}000",
    "date,time": "{d:%Y%m%d},{clock}000",
    "DATE,TIME": "{d:%y%m%d,%H%M%S}",
    "date (ddmmyy),time": "{d:%d%m%y},{clock}00",
    "day,hms": "{d:%Y%m%d},{clock}.00",
    "a,b,c": "{d:%d.%m.%Y},x,{d:%H:%M:%S}",
    "Date,Time": "N/A,{d:%Y-%m-%d %H:%M:%S}",
    "date,timestamp": "N/A,{t}",
    "date": "{t}000",
    "datetime": "{d:%Y%m%d%H%M%S}000",
    "stamp": "{d:%y%m%d%H%M%S}",
    "moment": "{d:%Y-%m-%d_%H-%M-%S}",
    "java": "{local:%a %b %d %H:%M:%S} GMT+02:00 2024",
    "http": '"{d:%a, %d %b %Y %H:%M:%S} GMT"',
    "year,month,day,hour,min,sec": "{d.year},{d.month},{d.day},{d.hour},{d.minute},{d.second}",
    "%time,field.header.stamp": "{t}300000000,{t}000000000",
    "%time,field.header.seq,field.header.stamp": "{t}000000000,{k},0",
}


@pytest.mark.parametrize("header", CLOCKS)
def test_the_fixes_own_absolute_time_is_found(read, header):
    assert times_s(read(table(header, CLOCKS[header]))) == TIMES_S


def test_the_choice_is_said_and_can_be_changed(read):
    content = table("saved_ms,fix_ms", CLOCKS["saved_ms,fix_ms"])
    assert "from 'fix_ms' and not 'saved_ms'" in notes(read(content))["time_chosen"]
    assert times_s(read(content, columns={"time": "saved_ms"}))[0] == START_S + 0.3


@pytest.mark.parametrize("header", ["millisSinceGpsEpoch", "date,time", "timestamp,time_utc_usec"])
def test_the_flags_that_other_errors_ask_for_misread_nothing(read, header):
    named = {"time": header.split(",")[-1]}
    unit = "us" if "usec" in header else "ms"
    assert times_s(read(table(header, CLOCKS[header]), time_unit=unit, columns=named)) == TIMES_S


def test_a_doubtful_epoch_or_packed_date_is_said_and_can_be_changed(read):
    content = table("gps_time", "{g}")
    assert "--epoch unix" in notes(read(content))["time_assumed"]
    assert times_s(read(content, epoch="unix"))[0] == START_S + GPS_AHEAD_S
    assert times_s(read(table("time", "{g}"), epoch="gps")) == TIMES_S
    content = table("date,utc", "210120,{clock}")
    assert "--date-order dmy" in notes(read(content))["time_assumed"]
    assert times_s(read(content))[0] - times_s(read(content, date_order="dmy"))[0] == 365 * 86_400


def test_numbers_that_only_look_like_times_are_not_taken_for_them(read):
    assert times_s(read(table("time,northing_mm", "{k},15000{k:02}000"))) == list(range(30))
    assert "no_time_column" in notes(read(table("serial,odometer", "1700000000,{boot}00")))


def test_a_receiver_that_never_or_only_later_knows_the_date(read):
    undated = read(table("date,time", "N/A,{d:%H:%M:%S}"))
    assert times_s(undated) == [time_s % 86_400 for time_s in TIMES_S]
    assert "date_unknown" in notes(undated)
    late = table("date,time", "{d:%Y-%m-%d,%H:%M:%S}").replace("2024-01-31", "N/A", 20)
    assert times_s(read(late)) == TIMES_S


@given(st.integers(120, 86_399), st.sampled_from([1, 2, 5]), st.sampled_from(["", "00", "000"]))
def test_a_packed_clock_is_read_at_any_time_of_day(tmp_path_factory, start_s, step_s, fraction):
    expected = [1_706_659_200 + start_s + k * step_s for k in range(70)]
    path = tmp_path_factory.mktemp("packed") / "input"
    path.write_text(table("date,time", "{d:%Y%m%d},{clock}" + fraction, expected))
    assert times_s(read_recording([path])) == expected


def test_whole_seconds_only_anchor_a_finer_count(read):
    rows = [f"{5000 + k * 100},{START_S + k // 10},{48 + k * 1e-5:.5f},11" for k in range(50)]
    recording = read("\n".join(["millis,utc,lat,lon", *rows]))
    assert times_s(recording) == pytest.approx([START_S + k / 10 for k in range(50)], abs=1e-6)


def test_another_table_on_the_loggers_clock_stays_beside_the_fixes(tmp_path):
    (tmp_path / "fix").write_text(table("time,utc,label", "{boot},{t},good"))
    (tmp_path / "imu").write_text("time,ax,ay,az\n92,0,0,9.8\n92.5,0,0,9.9\n")
    recording = read_recording([tmp_path])
    assert recording.imu.time_s.tolist() == [START_S + 1, START_S + 1.5]
    assert list(read_labels(tmp_path / "fix")) == times_s(recording) == TIMES_S


def test_sensorlog_rows_are_few_fixes_and_many_samples(read):
    axes = [f"{name}{axis}({unit})" for name, unit in SENSORS for axis in "XYZ"]
    header = "loggingTime(txt),loggingSample(N),locationTimestamp_since1970(s),"
    header += "locationLatitude(WGS84),locationLongitude(WGS84),locationHorizontalAccuracy(m),"
    header += "locationHeadingTimestamp_since1970(s),accelerometerTimestamp_sinceReboot(s),"
    rows = [header + ",".join(axes)]
    for k in range(300):
        moment = datetime.datetime(2024, 1, 31, 12, 59, 50) + datetime.timedelta(seconds=k / 50)
        second = max(k - 15, 0) // 50  # Each fix comes 0.3 s late, and the last has not moved.
        fix = f"{START_S + second},{48 + min(second, 4) * 1e-5:.5f},11,3.02,{START_S + k / 50}"
        sample = f"{5000 + k / 50},{k / 1000},0,-1,0,0,0.5"
        rows.append(f"{moment.isoformat(timespec='milliseconds')}+01:00,{k},{fix},{sample}")
    recording = read("\n".join(rows))
    assert times_s(recording) == TIMES_S[:6]
    assert recording.imu.time_s == pytest.approx(START_S + np.arange(300) / 50, abs=1e-3, rel=0)
    assert recording.imu.acceleration_m_s2[0] == pytest.approx([0, 0, 9.80665])
    assert recording.imu.angular_velocity_rad_s[0] == pytest.approx([0, 0, 0.5])


SENSORS = (("accelerometerAcceleration", "G"), ("gyroRotation", "rad/s"))


def test_a_logger_that_pads_with_zero_bytes(read):
    header = "INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W,HEIGHT\r\n"
    rows = "".join(f"{k}\0\0,T,240131,00000{k},48.5000S,011.2500W,31\0\0\r\n" for k in range(3))
    fix = read(header + rows).fixes[2]
    assert (fix.time_s, fix.latitude_deg, fix.longitude_deg) == (1_706_659_202, -48.5, -11.25)


def test_x_and_y_are_degrees_only_if_they_move_as_degrees_do(read, refusal):
    def walk(step):
        rows = (f"{11.3 + k * step:.6f},48.200000,7,{START_S + k}" for k in range(9))
        return "\n".join(["X,Y,Z,t", *rows])

    fix = read(walk(1e-5)).fixes[1]
    assert (fix.latitude_deg, fix.longitude_deg, fix.altitude_m) == (48.2, 11.30001, 7)
    assert "do not move as degrees" in refusal(walk(0.7))
    assert "EPSG:4326" in refusal(walk(1e-5).replace("48.2", "5340048.2"))


def test_a_folder_may_also_hold_a_magnetometer_and_a_planned_route(tmp_path):
    (tmp_path / "fix").write_text(table("time", "{t}"))
    (tmp_path / "field").write_text("t,x,y,z\n0,1.234,45.678,9\n20,1.334,45.778,9\n")
    (tmp_path / "route").write_text('{"type": "LineString", "coordinates": [[1, 2], [3, 4]]}')
    assert times_s(read_recording([tmp_path])) == TIMES_S


POSE = ["position.x", "position.y", "position.z", *(f"orientation.{axis}" for axis in "xyzw")]
TURNED = f"0,0,{math.sin(0.25)},{math.cos(0.25)}"


@pytest.mark.parametrize("start_s", [START_S, 12])
def test_odometry_from_rostopic_echo(read, start_s):
    header = "%time,field.header.seq,field.header.stamp,field.header.frame_id,"
    header += ",".join(f"field.pose.pose.{name}" for name in POSE)
    header += ",field.pose.covariance0,field.twist.twist.linear.x,field.twist.twist.angular.z"
    rows = [
        f"{start_s}{k}05000000,{k},{start_s}{k}00000000,odom,{k},2,0,{TURNED},0.1,9,9"
        for k in range(5)
    ]
    pose = list(read("\n".join([header, *rows])).odometry)[3]
    assert (pose.time_s, pose.x_m, pose.y_m, pose.yaw_rad) == pytest.approx(
        (start_s + 0.3, 3, 2, 0.5), abs=1e-6, rel=0
    )


def test_each_topic_of_a_plotjuggler_export_is_read_on_its_own_stamps(read):
    pose = [f"pose/pose/{name.replace('.', '/')}" for name in POSE]
    motion = [
        f"{name}/{axis}" for name in ("angular_velocity", "linear_acceleration") for axis in "xyz"
    ]
    topics = {
        "/gps/fix": ["header/stamp/sec", "header/stamp/nanosec", "latitude", "longitude"],
        "/imu/data": ["header/stamp", *motion],
        "/wheels/pose/odom": ["header/stamp", *pose],
        "/odometry/filtered": ["header/stamp", *pose],
    }
    topics["/gps/fix"] += ["position_covariance[0;0]", "position_covariance[1,1]", "status/status"]
    lines = ["__time," + ",".join(f"{t}/{name}" for t, names in topics.items() for name in names)]
    for k in range(10):
        time_s = START_S + k / 2
        messages = [f"{START_S + k // 2},{k % 2 * 5}00000000,48.0000{k},11,4,9,2"]
        messages += [f"{time_s},0,0,0.5,{k},0,9.8", *(f"{time_s},{k},{y},0,{TURNED}" for y in "27")]
        for at, message in enumerate(messages):
            cells = ["," * (len(names) - 1) for names in topics.values()]
            lines.append(
                ",".join([f"{time_s + 0.1 + at / 100}", *cells[:at], message, *cells[at + 1 :]])
            )
    recording = read("\n".join(lines))
    expected = [START_S + k / 2 for k in range(10)]
    assert (
        times_s(recording)
        == list(recording.imu.time_s)
        == list(recording.odometry.time_s)
        == expected
    )
    fix = recording.fixes[0]
    assert (fix.sigma_east_m, fix.sigma_north_m, fix.status, recording.odometry.y_m[0]) == (
        2,
        3,
        2,
        2,
    )
    assert "took /wheels/pose/odom and not /odometry/filtered" in notes(recording)["topic_chosen"]
    assert read("\n".join(lines), odom_topic="/odometry/filtered").odometry.y_m[0] == 7


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("type,time,lat,lon,alt,speed,bearing", ["POS,{},48.1,11.2,5,0,0", "SAT,{},12,41.5,7"]),
        ("sensor,time,ax,ay,az", ["ACC,{},0,0,9.8", "GYR,{},0.1,0,0"]),
        ("% no header", ["ACCE;{};0;0;9.8", "POSI;{};48.1;11.2;0;0;1"]),
    ],
)
def test_rows_of_several_kinds_are_never_one_table(refusal, header, rows):
    lines = [row.format(time_s) for time_s in TIMES_S for row in rows]
    assert "several kinds" in refusal("\n".join([header, *lines]))


def test_a_header_that_names_its_kind_keeps_other_rows_out(read):
    rows = [f"POS,{START_S + k},48.1,11.2" for k in range(500)] + [f"SAT,{START_S + 500},12,41.5"]
    recording = read("\n".join(["POS,time,lat,lon", *rows]))
    assert len(recording.fixes) == 500
    assert "is of the kind 'SAT'" in notes(recording)["rows_dropped"]


def test_unix_nanoseconds_are_clear_however_sparse_the_imu(read):
    rows = (f"{1707663721331726600 + k * 10**10},{10 * k + 0.04},9.8,0,0\n" for k in range(6))
    imu = read("time,seconds_elapsed,az,ay,ax\n" + "".join(rows)).imu
    assert imu.time_s[[0, 5]] == pytest.approx([1707663721.3317, 1707663771.3317], abs=1e-3)
