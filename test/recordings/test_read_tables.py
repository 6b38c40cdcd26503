import datetime
import gzip
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.read import read_labels, read_recording
from ros_pos_filter.recordings.tables.numbers import coordinate, number
from ros_pos_filter.recordings.times import time_order

START_S = 1_706_702_400  # 2024-01-31 12:00:00 UTC
PLACES = [(START_S + k, round(-33.5 + k * 1e-5, 5), 151.25) for k in range(12)]
HEADER = "time,latitude,longitude"


def table(header=HEADER, row="{},{},{}", places=PLACES):
    return "\n".join([header, *(row.format(*place) for place in places)]) + "\n"


def dated(form, header=HEADER, shift_s=0):
    moment = datetime.datetime(2024, 1, 31, 12) + datetime.timedelta(seconds=shift_s)
    stamps = [format(moment + datetime.timedelta(seconds=k), form) for k in range(len(PLACES))]
    return table(header, places=[(s, *p[1:]) for s, p in zip(stamps, PLACES, strict=True)])


def places(recording):
    return [
        (f.time_s, round(f.latitude_deg, 9), round(f.longitude_deg, 9)) for f in recording.fixes
    ]


def notes(recording):
    return {problem.kind: problem.message for problem in recording.problems}


SAVED_DIFFERENTLY = {
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16 and tabs": table().replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "code page": table("Zeit,Breite (°),Länge (°)").encode("cp1252"),
    "old Mac line ends": table().replace("\n", "\r"),
    "gzip": gzip.compress(table().encode()),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "quoted decimal commas": table(row='{};"{}";"{}"').replace(".", ",").replace(";", ","),
    "thousands": table(row='"{:,}",{},{}'),
    "typographic minus": table().replace("-", "\u2212"),
    "spaces": table("# time lat lon", "  {}  {}  {}"),
    "order and case": table("LON,note,Lat,TimeStamp", '{2},"a, b",{1},{0}'),
    "titles": "Latitude, longitude and time\nexported by: me\n\n" + table(),
    "row of units": table(HEADER + "\nms,deg,deg", "{}000,{},{}"),
    "empty rows": table().replace("\n", "\n,,\n\n-,-,-\n"),
    "milliseconds": table(row="{}000,{},{}"),
    "microseconds": table(row="{}000000,{},{}"),
    "nanoseconds": table("%time,field.latitude,field.longitude", "{}000000000,{},{}"),
    "ROS stamp": table("header.stamp.sec,header.stamp.nanosec,lat,lon", "{},0,{},{}"),
    "hemisphere column": table("time,lat,N/S,lon", "{},{},S,{}").replace("-", ""),
    "hemisphere letter": table(row="{},{} S,{}°E").replace("-", ""),
    "ISO": dated("%Y-%m-%dT%H:%M:%SZ"),
    "ISO with an offset": dated("%Y-%m-%d %H:%M:%S.000+05:30", shift_s=19_800),
    "day first": dated("%d/%m/%Y %H:%M:%S UTC"),
    "month first": dated("%m/%d/%Y %I:%M:%S %p", "Time (UTC),lat,lon"),
    "compact ISO": dated("%Y%m%dT%H%M%SZ"),
    "compact date and time": dated("%Y%m%d,%H%M%S.00", "date,utc,lat,lon"),
    "units after a slash": table("Time/ms,Latitude/°,Longitude / deg", "{}000,{},{}"),
    "spaces and units": table("time (ms) lat [deg] lon", "{}000 {} {}"),
    "date column": dated("%d.%m.%Y,%H:%M:%S", "date,utc,lat,lon"),
}


@pytest.mark.parametrize("name", SAVED_DIFFERENTLY)
def test_a_table_saved_differently_reads_the_same_without_a_note(read, name):
    recording = read(SAVED_DIFFERENTLY[name])
    assert places(recording) == PLACES
    assert not recording.problems


@pytest.mark.parametrize(
    ("content", "flag", "options"),
    [
        (
            table("when,a,b"),
            "--column",
            {"columns": {"time": "when", "latitude": "a", "longitude": "B"}},
        ),
        (
            table("time,lat,latitude (raw),lon", "{0},{1},0,{2}"),
            "--column",
            {"columns": {"latitude": "lat"}},
        ),
        (table("time (s),lat,lon", "{}000,{},{}"), "--time-unit", {"time_unit": "ms"}),
        (dated("%Y-%m-%d %H:%M:%S CET", shift_s=3600), "--utc-offset", {"utc_offset": 1.0}),
        (
            table("Время,Широта,Долгота").encode("cp1251"),
            "--encoding",
            {
                "encoding": "cp1251",
                "columns": {"time": "Время", "latitude": "Широта", "longitude": "Долгота"},
            },
        ),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(read, refusal, content, flag, options):
    assert flag in refusal(content)
    assert places(read(content, **options)) == PLACES


def test_day_and_month_are_never_guessed(read, refusal):
    content = dated("01/02/%Y %H:%M:%SZ")
    assert "--date-order" in refusal(content)
    assert read(content, date_order="dmy").fixes[0].time_s == START_S + 86_400
    assert read(content, date_order="mdy").fixes[0].time_s == START_S - 29 * 86_400


def test_a_comma_before_three_digits_is_never_guessed(read, refusal):
    content = "time;lat;lon\n1;52,125;5,250\n2;52,126;5,251\n"
    assert "--decimal" in refusal(content)
    assert places(read(content, decimal="comma"))[0] == (1, 52.125, 5.25)


@pytest.mark.parametrize(
    "times",
    [
        range(0, 12_000, 1000),
        range(10**12, 10**12 + 12 * 10**9, 10**9),
    ],
    ids=["milliseconds from the start", "nanoseconds since boot"],
)
def test_times_that_are_unlike_seconds_are_not_taken_for_them(refusal, times):
    assert "--time-unit" in refusal(table(places=[(time, 52, 5) for time in times]))


def test_times_of_day_go_on_past_midnight(read):
    content = dated("%H:%M:%S", "utc,lat,lon", shift_s=43_195)
    assert "date_unknown" in notes(read(content))
    recording = read(content, date=datetime.date(2024, 1, 31))
    assert [fix.time_s - 43_195 for fix in recording.fixes] == [place[0] for place in PLACES]


def test_a_spreadsheets_days_are_read_with_a_note(read):
    recording = read(table(places=[(25_569 + t / 86_400, *rest) for t, *rest in PLACES]))
    assert places(recording) == PLACES
    assert "time_assumed" in notes(recording)


def test_unquoted_decimal_commas_are_refused(refusal):
    assert "decimal comma" in refusal(table().replace(".", ","))


def test_an_open_quote_does_not_swallow_rows(refusal):
    assert "line 2" in refusal(table(HEADER + ",note", "{},{},{},a").replace(",a", ',"a', 1))


def test_unreadable_rows_are_counted_and_empty_positions_kept_as_invalid(read):
    recording = read(table() + f"{START_S + 20},,\nTotal,1,2\n{START_S + 21},-33")
    assert places(recording)[:-1] == PLACES
    assert math.isnan(recording.fixes[-1].latitude_deg)
    assert "2 rows: line 15 has 'Total'" in notes(recording)["rows_dropped"]


def test_a_bad_row_deep_in_a_long_table_is_found_by_its_line(read):
    lines = table(places=[(START_S + k, 52.5, 5.5) for k in range(20_000)]).splitlines()
    lines[15_000] += ",5"
    recording = read("\n".join(lines))
    assert len(recording.fixes) == 19_999
    assert "line 15001" in notes(recording)["rows_dropped"]


def test_accuracy_is_a_68_percent_radius_and_units_are_converted(read):
    fix = read("time,lat,lon,Altitude [ft],accuracy\n1,52,5,100,3.02\n").fixes[0]
    assert (fix.altitude_m, fix.sigma_east_m, fix.sigma_north_m) == pytest.approx((30.48, 2, 2))
    imu = read("time_ms,accX (g),accY (g),accZ (g),gx_dps,gy_dps,gz_dps\n10,0,0,1,0,0,180\n").imu
    assert imu.time_s[0] == 0.01
    assert imu.acceleration_m_s2[0] == pytest.approx([0, 0, 9.80665])
    assert imu.angular_velocity_rad_s[0] == pytest.approx([0, 0, math.pi])


def test_a_unit_that_is_not_known_is_refused_until_it_is_given(read, refusal):
    content = "time,ax (raw),ay,az\n1,1000,2,3\n"
    assert "'ax (raw)'" in refusal(content)
    imu = read(content, columns={"ax": "ax (mg)"}).imu
    assert imu.acceleration_m_s2[0] == pytest.approx([9.80665, 2, 3])


@pytest.mark.parametrize(
    ("header", "cell"), [("status", "-1"), ("Fix Quality", "0"), ("field.status.status", "-1")]
)
def test_a_row_may_say_that_it_is_no_fix(read, header, cell):
    fixes = read(f"time,lat,lon,{header}\n1,52,5,{cell}\n2,52,5,\n").fixes
    assert [fix.status for fix in fixes] == [-1, 0]


def test_speed_and_yaw_rate_make_a_circle(read):
    rows = "".join(f"{k / 50},2,{math.tau / 10}\n" for k in range(501))
    odometry = read("time,speed,yaw_rate\n" + rows).odometry
    assert (odometry.x_m[250], odometry.y_m[250]) == pytest.approx((0, 20 / math.pi), abs=1e-3)
    assert (odometry.x_m[-1], odometry.y_m[-1]) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("repeated", [False, True])
def test_one_table_may_hold_fixes_and_an_imu_at_their_own_rates(read, repeated):
    rows = [
        f"{k / 10},0,0,9.8," + (f"{52 + k // 10},5" if repeated or k % 10 == 0 else ",")
        for k in range(50)
    ]
    recording = read("\n".join(["time,ax,ay,az,lat,lon", *rows]))
    assert places(recording) == [(k, 52 + k, 5) for k in range(5)]
    assert len(recording.imu) == 50


def test_newest_first_is_sorted_with_a_note(read):
    recording = read(table(places=PLACES[::-1]))
    assert places(recording) == PLACES
    assert "rows_sorted" in notes(recording)


@pytest.mark.parametrize(
    "rows",
    [PLACES + PLACES, [*PLACES[:6], (START_S + 9000, 1, 1), *PLACES[6:]]],
    ids=["a restart", "a stray stamp"],
)
def test_a_restart_and_a_stray_stamp_keep_their_place(read, rows):
    assert places(read(table(places=rows))) == rows


@pytest.mark.parametrize("period_s", [0.01, 0.05, 0.2])
def test_a_small_step_of_the_clock_keeps_the_order_and_late_rows_do_not(period_s):
    rows = np.arange(100)
    assert time_order(rows * period_s - 0.303 * (rows >= 50)) is None
    for count in (1, 5):
        late = np.r_[rows[:40], rows[40 + count : 50], rows[40 : 40 + count], rows[50:]]
        assert list(late[time_order(late * period_s / 2)]) == list(rows)


def test_labels_are_read_with_or_without_positions(tmp_path):
    (tmp_path / "labels").write_text("Time;Label\n1,5;good\n2,5;spike\n")
    (tmp_path / "none").write_text(table())
    assert read_labels(tmp_path / "labels") == {1.5: "good", 2.5: "spike"}
    assert read_labels(tmp_path / "none") == {}


@pytest.mark.parametrize(
    ("cell", "degrees"), [("49°30'36\" N", 49.51), ("W 11° 30.6'", -11.51), ("1°61'", None)]
)
def test_minutes_and_seconds(cell, degrees):
    assert coordinate(cell, ".") == pytest.approx(degrees)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_reads_back_under_either_mark(value):
    assert number(repr(value), ".") == number(repr(value).replace(".", ","), ",") == value


@given(st.lists(st.floats() | st.sampled_from([1.0, 2.0, 500.0]), max_size=40))
def test_ordering_loses_no_row(times_s):
    order = time_order(np.clip(times_s, -1e18, 1e18))
    assert order is None or sorted(order) == list(range(len(times_s)))


@given(
    st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=2, max_size=30),
    st.permutations(range(3)),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([1, 10**3, 10**6, 10**9]),
    st.booleans(),
)
def test_any_mixture_of_habits_reads_the_same(
    tmp_path_factory, points, order, marks, encoding, line_end, per_second, newest_first
):
    expected = [(START_S + k, round(a, 7), round(b, 7)) for k, (a, b) in enumerate(points)]
    rows = [(str(t * per_second), f"{a:.7f}", f"{b:.7f}") for t, a, b in expected]
    rows = [("Time", "Lat (°)", "Lon (°)"), *(rows[::-1] if newest_first else rows)]
    text = line_end.join(marks[0].join(row[k] for k in order) for row in rows)
    path = tmp_path_factory.mktemp("habits") / "input"
    path.write_bytes(text.replace(".", marks[1]).encode(encoding))
    assert places(read_recording([path])) == expected


@pytest.mark.parametrize("name", SAVED_DIFFERENTLY)
def test_a_mangled_table_is_read_or_refused_in_one_line(read, name):
    content, rng = SAVED_DIFFERENTLY[name], random.Random(0)
    for _ in range(15):
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(3):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(4)] = rng.choice(
                [b"", b",", b'"', b"\n", b"\0", b"\xff", b"9"]
            )
        try:
            assert len(read(bytes(data)).fixes) <= len(PLACES) + 3
        except PosFilterError as error:
            assert "\n" not in str(error)


def test_a_ros_1_stamp_keeps_its_nanoseconds(read):
    text = table("Time,header.stamp.secs,header.stamp.nsecs,lat,lon", "1,{},250000000,{},{}")
    assert read(text).fixes[0].time_s == START_S + 0.25


@pytest.mark.parametrize(("header", "ahead_s"), [("UTC", 0), ("GPST", 18)])
def test_an_rtklib_solution_is_read_on_the_unix_clock(read, header, ahead_s):
    text = dated("%Y/%m/%d %H:%M:%S.000", f"%  {header},latitude(deg),longitude(deg)", ahead_s)
    fixes = read("% program : RTKPOST\n" + text.replace(",", "   ")).fixes
    assert [(fix.time_s, fix.latitude_deg, fix.longitude_deg) for fix in fixes] == PLACES


def test_times_that_a_spreadsheet_rounded_are_refused(refusal):
    assert "lost their seconds" in refusal(dated("%d.%m.%Y %H:%M"))
    places = [(f"1.7000{k // 6}E+12", 52, 5) for k in range(12)]
    assert "rounded" in refusal(table(places=places))


@pytest.mark.parametrize(
    "header",
    [
        "Lat_GNSS,Long_GNSS,Alt_GNSS",
        "latitudeGPS (deg),lon_gps_deg,Height RTK [m]",
        "Latitude / Y Position (Degrees),Longitude / X Position (Degrees),Alt / Z Position (m)",
    ],
)
def test_a_positions_header_may_say_more_after_its_name(read, header):
    [fix] = read(f"time,{header}\n1,52.5,5.5,12\n").fixes
    assert (fix.latitude_deg, fix.longitude_deg, fix.altitude_m) == (52.5, 5.5, 12)


def test_a_plain_header_comes_before_one_with_a_suffix(read):
    assert read("time,lat_gps,lon_gps,lat,lon\n1,51,4,52,5\n").fixes[0].latitude_deg == 52


def test_numbers_between_spaces_are_a_table_without_a_header(read, refusal):
    rows = "1700000000.0  52.1 5.1\n1700000001.0  52.2 -5.2e0\n"
    hint = refusal("# A walk\n" + rows).partition("no header; add a first line such as: ")[2]
    assert len(read(f"{hint}\n{rows}").fixes) == 2
