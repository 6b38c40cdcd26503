"""`evaluate` and `train`, from files to figures."""

import json
import multiprocessing
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from ros_pos_filter.evaluation import jobs
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import METHODS
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.simulation.walk import simulate_walk


def figures(pos_filter, *arguments, status=0):
    return json.loads(pos_filter("evaluate", *arguments, "--json", "-", status=status).out)


def test_a_simulated_folder_needs_no_flags(pos_filter, walk):
    table = pos_filter("evaluate", walk, "--json", "all.json", "--report", "page.html").out
    smoothed, live = json.loads(Path("all.json").read_text())["pooled"]
    assert (smoothed["live"], live["live"]) == (False, True)
    assert set(live["errors"]) == {"fixes", "outages", "made_outages"}
    assert smoothed["errors"]["fixes"]["ratio"] < 1
    assert live["detection"]["flagged"]["spike"] > 0.5
    raw_m = f"{live['errors']['fixes']['raw']['mean_m']:.2f}"
    assert table.splitlines()[2].split()[:2] == ["raw", raw_m]
    verdict = json.loads(Path("all.json").read_text())["recordings"][0]["verdict"]
    headline = verdict["text"].partition(":")[0]
    page = Path("page.html").read_text()
    assert f"\n{headline}: " in table and f"<h2>{headline}</h2>" in page
    assert "<h1>walk</h1>" in page and str(walk.parent) not in page


def test_the_files_of_one_recording_are_merged(pos_filter, stroll):
    parts = [stroll / "fix.csv", stroll / "imu.csv.gz", "--truth", stroll / "truth.csv"]
    whole = figures(pos_filter, stroll, "--live")["pooled"]
    assert figures(pos_filter, *parts, "--live")["pooled"] == whole
    assert figures(pos_filter, stroll, stroll / "fix.csv", "--live")["pooled"] == whole


def test_with_no_truth_it_says_so(pos_filter, stroll):
    table = pos_filter("evaluate", stroll / "fix.csv", "--method", "all", "--live").out
    assert table.startswith("No truth: distance from fixes that were withheld")
    assert all(f"\n{method} (live) " in table for method in METHODS)


def test_labels_may_be_in_a_file_of_their_own(pos_filter, stroll):
    rows = [line.split(",") for line in (stroll / "fix.csv").read_text().splitlines()]
    Path("labels.csv").write_text("\n".join(f"{r[0]},{r[-1].replace('spike', 'x')}" for r in rows))
    [run] = figures(pos_filter, stroll, "--labels", "labels.csv", "--live")["pooled"]
    assert run["detection"]["flagged"]["x"] > 0.5


def test_the_truth_may_be_another_topic_of_the_bag(pos_filter, stroll):
    store = get_typestore(Stores.ROS2_HUMBLE)
    made = {name.split("/")[-1]: kind for name, kind in store.types.items()}
    with Writer("bag", version=8) as bag:
        for topic, file in (("/phone", "fix.csv"), ("/survey", "truth.csv")):
            connection = bag.add_connection(topic, "sensor_msgs/msg/NavSatFix", typestore=store)
            for fix in read_recording([stroll / file]).fixes:
                header = made["Header"](made["Time"](int(fix.time_s), 0), "gps")
                place = fix.latitude_deg, fix.longitude_deg, 0.0
                message = made["NavSatFix"](
                    header, made["NavSatStatus"](0, 1), *place, np.zeros(9), 0
                )
                data = store.serialize_cdr(message, connection.msgtype)
                bag.write(connection, int(fix.time_s) * 10**9, data)
    [from_files] = figures(pos_filter, stroll, "--live")["pooled"]
    [from_bag] = figures(pos_filter, "bag", "--truth-topic", "/survey", "--live")["pooled"]
    assert from_bag["errors"]["fixes"]["raw"]["mean_m"] == pytest.approx(
        from_files["errors"]["fixes"]["raw"]["mean_m"]
    )
    same = ["--truth-topic", "/survey", "--fix-topic", "/survey"]
    assert "both the fixes and the truth" in pos_filter("evaluate", "bag", *same, status=2).err


def test_one_bad_recording_does_not_stop_the_rest(pos_filter, stroll):
    for name in ("a", "c"):
        shutil.copytree(stroll, name)
        Path(name, "truth.csv").rename(f"{name}/survey.csv")
    Path("b").write_text("not a recording")
    summary = figures(pos_filter, *"abc", "--truth", "survey.csv", "--live", status=1)
    assert [recording["name"] for recording in summary["recordings"]] == ["a", "c"]
    assert [failure["name"] for failure in summary["failures"]] == ["b"]
    assert summary["pooled"][0]["errors"]["fixes"]["raw"]["count"] == 2 * 41
    said = pos_filter("evaluate", "b", "missing", "--report", "page.html", status=2)
    assert said.err.count("error: ") == 2 and not Path("page.html").exists()


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="workers must inherit")
def test_nor_does_one_whose_process_is_killed(pos_filter, stroll, monkeypatch):
    def evaluate_or_die(job, evaluate=jobs.evaluate_job):
        if job.name == "huge":
            os.kill(os.getpid(), signal.SIGKILL)
        return evaluate(job)

    monkeypatch.setattr(jobs, "evaluate_job", evaluate_or_die)
    summary = figures(pos_filter, "huge", stroll, "--live", status=1)
    assert len(summary["recordings"]) == 1 and "killed" in summary["failures"][0]["reason"]


def walked_m(pos_filter, *arguments):
    return float(pos_filter("reckon", *arguments, "-o", "steps.csv").err.split()[-2])


def test_a_trained_stride_gives_the_length_walked(pos_filter, walk):
    pos_filter("train", "stride", walk / "imu.csv.gz", "--length", 260, "-o", "me.yaml")
    assert walked_m(pos_filter, walk, "--params", "me.yaml") == pytest.approx(260, rel=0.01)


def test_a_stride_can_be_trained_on_good_fixes(pos_filter):
    clean = ["--multipath", 0, "--spikes", 0, "--fix-drift", 0.3]
    pos_filter("simulate", "-o", "good", "--imu-rate", 50, *clean)
    pos_filter("train", "stride", "good", "-o", "me.yaml")
    true_m = simulate_walk(0, 300.0, 10.0).distance_m
    assert walked_m(pos_filter, "good", "--params", "me.yaml") == pytest.approx(true_m, rel=0.03)


def test_too_short_a_walk_is_refused(pos_filter):
    pos_filter("simulate", "-o", "short", "--duration", 6)
    said = pos_filter("train", "stride", "short", "--length", 3, "-o", "me.yaml", status=2)
    assert said.err.startswith("error: short: ") and not Path("me.yaml").exists()


@pytest.mark.parametrize("source", [["--tracks", 20], ["robot"]])
def test_trained_thresholds_load_and_keep_earlier_changes(pos_filter, source):
    duration_s = 900 if source == ["robot"] else 30
    robot = ["--profile", "wheeled", "--sensors", "odometry", "--duration", duration_s]
    pos_filter("simulate", "-o", "robot", *robot)
    said = pos_filter("train", "thresholds", *source, "--set", "method=form-match", "-o", "t.yaml")
    changes = read_parameter_file("t.yaml")
    assert changes.pop("method") == "form-match"
    assert changes and all(name.startswith("similarity.") and name in said.out for name in changes)
    assert "form-match" in pos_filter("correct", "robot", "-o", "o.csv", "--params", "t.yaml").err
