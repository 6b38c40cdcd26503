"""Folders, archives, phone exports, several inputs, and the limits."""

import csv
import datetime
import gzip
import re
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.inspection.summary import inspect_contents
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.recordings import sources
from ros_pos_filter.recordings.read import read_contents, read_recording
from ros_pos_filter.screening.validity import ScreeningSettings
from ros_pos_filter.simulation.walk import simulate_walk


def fixes(seconds=range(1, 6), latitude=52, accuracy=False):
    rows = (f"{second},{latitude},5{',3' * accuracy}\n" for second in seconds)
    return f"time,lat,lon{',accuracy' * accuracy}\n" + "".join(rows)


def folder_of(path, files):
    for name, text in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(text, encoding="utf-8")
    return path


def test_a_folder_takes_the_fixes_that_state_an_accuracy_and_says_so(tmp_path):
    folder_of(tmp_path, {"a": fixes(latitude=1), "b": fixes(accuracy=True), "c.json": "{}"})
    contents = read_contents([tmp_path])
    assert {fix.latitude_deg for fix in contents.recording.fixes} == {52}
    assert f"fixes in {tmp_path / 'a'}" in contents.others
    assert {p.kind for p in contents.recording.problems} == {"stream_chosen", "files_skipped"}


def test_tables_for_the_same_time_are_never_blended(tmp_path):
    folder_of(tmp_path, {"a": fixes(latitude=1), "b": fixes()})
    with pytest.raises(PosFilterError, match="name the one to use"):
        read_recording([tmp_path])
    with pytest.raises(PosFilterError, match="give only one"):
        read_recording([tmp_path / "a", tmp_path / "b"])
    assert read_recording([tmp_path, tmp_path / "b"]).fixes[0].latitude_deg == 52
    assert read_contents([tmp_path], ignore=[tmp_path / "b"]).recording.fixes[0].latitude_deg == 1


def test_tables_that_follow_each_other_are_joined(tmp_path):
    folder_of(tmp_path, {"a": fixes(range(6, 9)), "b": fixes()})
    recording = read_recording([tmp_path / "a", tmp_path / "b"])
    assert [fix.time_s for fix in recording.fixes] == list(range(1, 9))
    assert [problem.kind for problem in recording.problems] == ["inputs_joined"]


def axes(header, row, times=(0.0, 0.1, 0.2)):
    return "\n".join([header, *(row(time) for time in times)])


def test_a_zipped_phyphox_export_gets_one_imu_on_the_unix_clock(tmp_path):
    header = '"Time (s)","X ({0})","Y ({0})","Z ({0})"'.format
    export = {
        "1.csv": axes(header("m/s^2"), lambda t: f"{t},0,0,{t}"),
        "2.csv": axes(header("m/s^2"), lambda t: f"{t},0,0,{9.8 + t}"),
        "3.csv": axes(header("m/s^2"), lambda t: f"{t},0,0,9.8"),
        "4.csv": axes(header("rad/s"), lambda t: f"{t},{t},0,0", (-0.05, 0.05, 0.25)),
        "5.csv": axes(header("µT"), lambda t: f"{t},1,2,3"),
        "meta/time.csv": '"event","experiment time","system time"\n"START",0.0E0,1.7E9\n',
    }
    archive = shutil.make_archive(tmp_path / "export", "zip", folder_of(tmp_path / "x", export))
    imu = read_recording([archive]).imu
    assert imu.time_s - 1.7e9 == pytest.approx([0, 0.1, 0.2], abs=1e-6)
    assert imu.acceleration_m_s2[:, 2] == pytest.approx([9.8, 9.9, 10.0])
    assert imu.angular_velocity_rad_s[:, 0] == pytest.approx([0, 0.1, 0.2], abs=1e-6)


@pytest.mark.parametrize(("platform", "sign"), [("ios", -1), ("android", 1)])
def test_sensor_logger_reads_plus_g_upwards_on_either_platform(tmp_path, platform, sign):
    def sensor(z):
        return axes("time,seconds_elapsed,z,y,x", lambda t: f"{1.7e18 + t * 1e9:.0f},{t},{z},0,0")

    export = {
        "Accelerometer.csv": sensor(sign * 1.0),
        "Gravity.csv": sensor(sign * 9.8),
        "Gyroscope.csv": sensor(0.5),
        "Magnetometer.csv": sensor(40),
        "Metadata.csv": f"device name,platform,standardisation\nphone,{platform},false\n",
    }
    imu = read_recording([folder_of(tmp_path, export)]).imu
    assert np.allclose(imu.acceleration_m_s2, [0, 0, 10.8])
    assert np.allclose(imu.angular_velocity_rad_s, [0, 0, 0.5])


def test_a_gzip_cut_short_gives_only_whole_rows(read):
    packed = gzip.compress(fixes(range(1, 5000)).replace(",5\n", ",5.125\n").encode())
    recording = read(packed[: len(packed) // 2])
    assert 1000 < len(recording.fixes) < 4000
    assert {fix.longitude_deg for fix in recording.fixes} == {5.125}
    assert [problem.kind for problem in recording.problems] == ["cut_short"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (bytes(range(256)), "not a bag"),
        ("1,52,5\n2,52,5\n", "no header"),
        (b"walk/fix.csv".ljust(257, b"\0") + b"ustar\0\n" + fixes().encode(), "tar archive"),
        (b"\xfd7zXZ\0\n" + fixes().encode(), "unpack it first"),
        ('[{"time": 1, "lat": 52, "lon": 5}]', "JSON"),
        (b"PK\x03\x04 and no more", "zip"),
        ("x" * 300_000, "line 1 is longer"),
        (fixes() + "9" * 300_000, "line 7 is longer"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_name_and_cause(refusal, content, cause):
    message = refusal(content)
    assert "input: " in message
    assert cause in message


def test_a_missing_input_is_named(tmp_path):
    with pytest.raises(PosFilterError, match="absent: there is no such"):
        read_recording([tmp_path / "absent"])


def test_archives_that_unpack_too_far_are_refused(tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(sources, "ALWAYS_UNPACKED_BYTES", 1 << 20)
    bomb = fixes().encode() + (b" " * 99_999 + b"\n") * 80
    assert "limit of 300 times" in refusal(gzip.compress(bomb))
    with zipfile.ZipFile(tmp_path / "zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("fix.csv", bomb)
    assert "limit of 300 times" in refusal((tmp_path / "zip").read_bytes())


def test_progress_rises_to_one(tmp_path):
    shares = []
    folder_of(tmp_path, {"a": fixes(range(1, 30_000))})
    read_recording([tmp_path], progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.5
    assert shares[-1] == 1


def test_what_cannot_be_corrected_says_what_it_holds(tmp_path):
    folder_of(tmp_path, {"a": "lat,lon\n52,5\n", "b": "time,ax,ay,az\n1,0,0,9.8\n"})
    with pytest.raises(PosFilterError, match=r"1 fix without a time, 1 IMU sample.*--column time"):
        read_contents([tmp_path]).require_fixes(ScreeningSettings())
    with pytest.raises(PosFilterError, match="no IMU samples; it holds 1 fix"):
        read_contents([tmp_path / "a"]).require_imu()
    folder_of(tmp_path, {"a": fixes(latitude=521234567)})
    with pytest.raises(PosFilterError, match=r"range of degrees.*--column"):
        read_contents([tmp_path / "a"]).require_fixes(ScreeningSettings())


def test_every_real_file_holds_what_is_expected(data_folder):
    rows = []
    for name in ("expected.tsv", "expected_more.tsv"):
        with (data_folder / "formats" / name).open(encoding="utf-8") as file:
            rows += csv.DictReader(file, delimiter="\t")
    assert rows
    for row in rows:
        found = inspect_contents(read_contents([data_folder / "formats" / row["file"]]))
        counts = len(found.valid_fixes), found.imu_samples
        assert counts == (int(row["fixes"]), int(row["imu_samples"] or counts[1])), row["file"]
        if stated := re.search(r"(\d+) s from (.*) UTC", row["oddity"]):
            start = datetime.datetime.fromisoformat(stated[2] + "+00:00")
            span_s = found.streams[0].start_s, found.streams[0].duration_s
            assert span_s == (start.timestamp(), int(stated[1])), row["file"]
        for first in found.valid_fixes[:1]:
            expected = float(row["first_lat"]), float(row["first_lon"])
            assert (first.latitude_deg, first.longitude_deg) == pytest.approx(expected, abs=1e-7)


def test_a_gyroscope_with_a_long_gap_keeps_its_good_parts(tmp_path):
    walk = simulate_walk(duration_s=130, imu_rate_hz=25).recording
    imu, start_s = walk.imu, walk.imu.time_s[0]
    kept = (imu.time_s < start_s + 20) | (imu.time_s > start_s + 106)
    for header, rows in (
        ("time,ax,ay,az", np.c_[imu.time_s, imu.acceleration_m_s2]),
        ("time,gx,gy,gz", np.c_[imu.time_s, imu.angular_velocity_rad_s][kept]),
    ):
        np.savetxt(tmp_path / header[5], rows, "%.5f", ",", header=header, comments="")
    recording = read_recording([tmp_path])
    assert "1 gap, the longest 86 s from second 20" in recording.problems[0].message
    correction = correct(replace(recording, fixes=walk.fixes), score_shapes=False)
    reckoned = [estimate.local is not None for estimate in correction.estimates]
    assert all(reckoned[2:20] + reckoned[108:]) and not any(reckoned[23:105])
