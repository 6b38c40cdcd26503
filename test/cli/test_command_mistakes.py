"""A mistake costs one line and exit 2, and leaves every file as it was."""

import errno
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import ros_pos_filter

MISTAKES = {
    "corect": "there is no command",
    "correct": "Missing argument",
    "correct fix.csv": "--output",
    "correct fix.csv -o out.csv --method best": "glocal",
    "correct missing.csv -o out.csv": "missing.csv",
    "correct empty.csv -o out.csv": "empty.csv",
    "correct imu.csv.gz -o out.csv": "no fixes",
    "correct fix.csv -o fix.csv": "overwrite",
    "correct fix.csv -o link.csv": "overwrite",
    "correct fix.csv -o out.csv --report fix.csv": "overwrite",
    "correct fix.csv -o out.csv --report out.csv": "two outputs",
    "correct fix.csv -o out.csv --report .": "would overwrite",
    "correct fix.csv -o out.csv --keep-topics": "--keep-topics",
    "correct fix.csv -o out.csv --params missing.yaml": "missing.yaml",
    "correct fix.csv -o out.csv --set metod=glocal": "did you mean method",
    "correct fix.csv -o out.csv --set screening.min_sigma_m=-1": "must be from",
    "correct fix.csv -o out.csv --set method": "NAME=VALUE",
    "correct fix.csv -o out.csv --utc-offset nan": "not a number",
    "correct . -o out.db3": "a part of the input",
    # The output is judged before the input is read.
    "correct missing.csv -o nowhere/out.csv": "nowhere",
    "correct missing.csv -o out.xlsx": "out.xlsx",
    "evaluate missing.csv --report nowhere/page.html": "nowhere",
    "correct fix.csv -o -": "standard output",
    "reckon fix.csv -o out.csv": "no IMU",
    "reckon imu.csv.gz -o out.gpx": ".csv",
    "reckon imu.csv.gz -o out.csv --profile wheeled": "counts no steps",
    "simulate -o fix.csv": "exists already",
    "simulate -o new --duration nan": "not a number",
    "simulate -o new --duration 100000 --imu-rate 2000": "limit",
    "simulate -o new --duration 30 --outages 3": "more than half",
    "simulate fix.csv -o new --duration 30": "--duration",
    "evaluate fix.csv --method fused,best": "best",
    "evaluate fix.csv --truth missing.csv": "missing.csv",
    "evaluate fix.csv --truth truth.csv --json truth.csv": "overwrite",
    "evaluate fix.csv --labels truth.csv": "no labels",
    "train": "stride or thresholds",
    "train stride imu.csv.gz -o out.yaml": "--length",
    "train thresholds fix.csv -o out.yaml": "no odometry and no gyroscope",
    "train thresholds truth.csv imu.csv.gz -o out.yaml": "no labels",
}


@pytest.mark.parametrize(("command", "cause"), MISTAKES.items())
def test_one_line_names_the_cause(pos_filter, walk, tmp_path, command, cause):
    shutil.copytree(walk, tmp_path, dirs_exist_ok=True)
    Path("empty.csv").touch()
    Path("link.csv").symlink_to("fix.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    said = pos_filter(*command.split(), status=2)
    assert said.out == "" and said.err.count("\n") == 1 and cause in said.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_name_with_a_line_break_still_makes_one_line(pos_filter):
    assert pos_filter("correct", "a\nb.csv", "-o", "out.csv", status=2).err.count("\n") == 1


def test_no_page_is_left_when_the_track_cannot_be_written(
    pos_filter, stroll, tmp_path, monkeypatch
):
    def full_disk(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("ros_pos_filter.cli.correct.write_correction", full_disk)
    pos_filter("correct", stroll, "-o", "out.csv", "--report", "page.html", status=2)
    assert not list(tmp_path.iterdir())


def started(folder, *arguments, before="", **streams):
    code = f"{before}\nfrom ros_pos_filter.cli.main import main\nmain()"
    root = str(Path(ros_pos_filter.__file__).parents[1])
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([root, *sys.path])},
        **{"stderr": subprocess.PIPE, **streams},
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind(tmp_path, number):
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    process = started(tmp_path, "simulate", "-o", "long", "--duration", 5000, before=heed)
    while process.poll() is None and not any(files for *_, files in os.walk(tmp_path)):
        time.sleep(0.005)
    process.send_signal(number)
    assert process.communicate(timeout=60)[1].strip() == b""
    assert process.returncode == 128 + number
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_is_no_error_to_print(tmp_path, stroll):
    process = started(tmp_path, "evaluate", stroll, "--live", stdout=subprocess.PIPE)
    process.stdout.close()
    said = process.stderr.read()
    process.wait(60)
    assert b"profile" in said and b"Error" not in said and b"Traceback" not in said


def test_a_terminal_gets_a_progress_bar(tmp_path, stroll):
    ours, theirs = pty.openpty()
    at_once = "from ros_pos_filter.cli import console; console._BAR_AFTER_S = 0"
    process = started(tmp_path, "correct", stroll, "-o", "out.csv", before=at_once, stderr=theirs)
    shown = b""
    while b"wrote" not in shown and b"Traceback" not in shown and b"error" not in shown:
        shown += os.read(ours, 4096)
    assert process.wait(60) == 0
    os.close(ours), os.close(theirs)
    assert re.search(rb"correcting +\d+%", shown)


def test_correct_imports_nothing_that_it_does_not_need(tmp_path, stroll):
    at_exit = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    process = started(
        tmp_path, "correct", stroll, "-o", "out.csv", before=at_exit, stdout=subprocess.PIPE
    )
    modules = set(process.communicate(timeout=60)[0].decode().split())
    assert "pyproj" in modules
    assert not modules & {"matplotlib", "jinja2", "tqdm", "rosbags", "scipy.stats", "rclpy"}
