"""`correct`, `reckon` and `simulate` keep their contract."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.simulation.walk import simulate_walk


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("live", [False, True])
def test_correct_writes_what_the_library_gives(pos_filter, walk, live):
    inputs = [walk / "imu.csv.gz", walk / "fix.csv"]
    said = pos_filter("correct", *inputs, "-o", "out.csv", *["--live"] * live)
    rows, estimates = rows_of("out.csv"), correct(read_recording(inputs), live=live).estimates
    contract = "time,latitude,longitude,altitude,sigma_east,sigma_north,verdict"
    assert ",".join(rows[0]).startswith(contract)
    assert len(rows) == 201  # The outage is filled.
    latitudes_deg = [float(row["latitude"]) for row in rows]
    assert latitudes_deg == pytest.approx([e.latitude_deg for e in estimates], abs=1e-9)
    assert "profile: handheld" in said.err
    assert said.out == "" and "\r" not in said.err  # No bar without a terminal.


def test_flags_beat_the_file_which_beats_the_profile(pos_filter, stroll):
    lines = ["/**:", "  ros__parameters:", "    profile: gnss_only", "    method: window"]
    Path("p.yaml").write_text("\n".join([*lines, "    track: {enabled: true}"]))
    command = ["correct", stroll, "-o", "out.csv", "--params", "p.yaml"]
    said = pos_filter(*command, "--report", "page.html").err
    assert "profile: gnss_only\n" in said and "window, smoothed" in said
    assert 'class="changed"><th>track.enabled' in Path("page.html").read_text()
    assert "least-squares, smoothed" in pos_filter(*command, "--set", "method=least-squares").err
    said = pos_filter(*command, "--profile", "handheld", "--method", "glocal").err
    assert "profile: handheld\n" in said and "glocal, smoothed" in said


def test_help_and_version(pos_filter):
    assert all(name in pos_filter().out for name in ("correct", "inspect", "evaluate", "train"))
    assert re.fullmatch(r"pos-filter \d+\.\d+\.\d+\n", pos_filter("--version").out)


def test_problems_are_told(pos_filter, stroll):
    said = pos_filter("correct", stroll / "fix.csv", "-o", "out.csv", "--profile", "wheeled")
    assert "note: profile wheeled found no odometry" in said.err


@pytest.mark.parametrize(
    ("profile", "mount", "rows"), [("handheld", "body", 1), ("foot", "foot", 0.5)]
)
def test_reckon_follows_a_simulated_walk(pos_filter, profile, mount, rows):
    pos_filter("simulate", "-o", "walk", "--duration", 40, "--profile", profile)
    pos_filter("reckon", "walk/imu.csv.gz", "-o", "steps.csv", "--profile", profile)
    steps, truth = rows_of("steps.csv"), simulate_walk(0, 40.0, mount=mount)
    assert list(steps[0]) == ["time", "x", "y"]
    assert len(steps) == pytest.approx(rows * truth.step_count, abs=4)
    reach_m = np.hypot(float(steps[-1]["x"]), float(steps[-1]["y"]))
    assert reach_m == pytest.approx(abs(truth.truth_m[-1]), rel=0.2)


def test_a_seed_gives_the_same_files(pos_filter):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        pos_filter("simulate", "-o", name, "--seed", seed, "--duration", 20)
    a, b, c = ({path.name: path.read_bytes() for path in Path(name).iterdir()} for name in "abc")
    assert set(a) == {"fix.csv", "imu.csv.gz", "truth.csv"}
    assert a == b != c


def test_faults_can_be_added_to_a_recording(pos_filter):
    clean = ["--multipath", 0, "--spikes", 0, "--imu-rate", 10]
    pos_filter("simulate", "-o", "own", "--profile", "wheeled", *clean)
    pos_filter("simulate", "own", "-o", "bad", "--kind", "zigzag", "--multipath", 2, "--spikes", 0)
    assert {row["label"] for row in rows_of("bad/fix.csv")} == {"good", "zigzag"}
    [recording] = json.loads(pos_filter("evaluate", "bad", "--live", "--json", "-").out)[
        "recordings"
    ]
    raw = recording["runs"][0]["errors"]["fixes"]["raw"]
    assert recording["profile"] == "wheeled"
    assert raw["median_m"] < 0.001 and raw["max_m"] > 2  # The old fixes are the truth.


def test_a_folder_with_added_faults_and_our_own_gpx_needs_no_choice(pos_filter, tmp_path):
    rows = "".join(f"{second},{52 + second * 1e-5},5\n" for second in range(1, 200))
    (tmp_path / "plain.csv").write_text("time,lat,lon\n" + rows)
    pos_filter("simulate", "plain.csv", "-o", "spoilt")
    pos_filter("correct", "spoilt", "-o", "spoilt/out.gpx")
    assert "spoilt/fix.csv: took the fixes" in pos_filter("correct", "spoilt", "-o", "out.csv").err
    (tmp_path / "spoilt/fix.csv").unlink()
    assert "not been corrected" in pos_filter("correct", "spoilt", "-o", "out.csv").err


def test_work_on_steps_is_not_troubled_by_a_choice_of_fixes(pos_filter, walk, tmp_path):
    shutil.copytree(walk, "both")
    shutil.copy("both/fix.csv", "both/second.csv")
    pos_filter("correct", "both", "-o", "out.csv", status=2)
    assert "note" not in pos_filter("reckon", "both", "-o", "steps.csv").err
    pos_filter("train", "stride", "both", "--length", "230", "-o", "me.yaml")


def test_an_imu_on_a_foot_is_pointed_out(pos_filter, data_folder):
    command = "reckon", data_folder / "recordings/foot_loops/openshoe_2", "-o", "out.csv"
    assert "--profile foot" in pos_filter(*command).err
    assert "--profile foot" not in pos_filter(*command, "--profile", "handheld").err
