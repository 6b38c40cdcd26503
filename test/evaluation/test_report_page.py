"""The page stands alone, stays small, keeps names as text, and draws in a real browser."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.evaluation.assess import assess
from ros_pos_filter.evaluation.comparison import Failure
from ros_pos_filter.evaluation.picture import write_picture
from ros_pos_filter.evaluation.plot_data import telling_rows
from ros_pos_filter.evaluation.report import report_html, write_report
from ros_pos_filter.evaluation.run import Run
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.simulation.faults import add_faults
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.values import Problem, Recording

MARKUP = '</script><img src="x"> {{ 7 * 7 }} $_$'


@pytest.fixture(scope="module")
def assessment():
    walk = simulate_walk(0, 120.0, 50.0)
    fixes, labels = add_faults(walk.recording.fixes, 0, outages=1)
    recording = replace(walk.recording, fixes=fixes, problems=[Problem("topic", MARKUP)])
    by_time = {
        fix.time_s: MARKUP if label == "spike" else label
        for fix, label in zip(fixes, labels, strict=True)
    }
    return assess(MARKUP, recording, [Run.of(correct(recording), False)], walk.truth, by_time)


def plotted(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["recordings"]


def test_names_stay_text_and_nothing_is_fetched(assessment):
    page = report_html([assessment, assessment], [Failure(MARKUP, MARKUP)])
    assert "<img" not in page and page.count("</script>") == 2
    assert "&lt;/script&gt;&lt;img src=&#34;x&#34;&gt; {{ 7 * 7 }}" in page
    assert not re.search(r"https?:|url\(|@import", page)


def test_a_long_recording_makes_a_small_page_that_keeps_its_worst_fix(fixes_at, run_through):
    times_s = np.arange(30_000.0)
    raw_m = times_s + 1j * np.where(times_s == 12_345, 80.0, 1.0)
    arguments = [run_through(times_s, times_s)], fixes_at(times_s, times_s)
    long = assess("long", Recording(fixes_at(times_s, raw_m)), *arguments)
    page = report_html([long] * 12)
    assert len(page) < 6_000_000
    for recording in plotted(page).values():
        assert max(recording["runs"][0]["rows"]["raw_error"]) == pytest.approx(80.0, abs=0.01)


@given(st.lists(st.floats(0, 1e3), min_size=1, max_size=300), st.integers(3, 50))
def test_thinning_keeps_the_ends_and_the_peak(values, most):
    rows = telling_rows([np.array(values)], most)
    assert len(rows) <= most
    assert {0, len(values) - 1, int(np.argmax(values))} <= set(rows)


def test_a_stray_stamp_does_not_stretch_the_time_axis(fixes_at, run_through):
    times_s = [0.0, 1.0, 2.0, 3e7]
    run = run_through(times_s, [0, 1, 2, 3])
    page = report_html([assess("stray", Recording(fixes_at(times_s, [0, 1, 2, 3])), [run])])
    assert plotted(page)["0"]["runs"][0]["rows"]["t"][-1] < 1000


def test_the_picture_is_a_png(assessment, tmp_path):
    write_picture(tmp_path / "walk.png", assessment)
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")


def test_a_browser_draws_every_panel(assessment, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs chromium or google-chrome on the PATH")
    write_report(tmp_path / "report.html", [assessment])
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--disable-quic"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--enable-logging=stderr"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)  # It will not start as root otherwise.
    command = [browser, *flags, "--dump-dom", (tmp_path / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    drawn = re.findall(r'<canvas[^>]* aria-label="(\w+)[^>]* width="[1-9]', shown.stdout)
    assert drawn == ["Tracks", "Error", "Speed", "Shape", "Steps", "Error"]
    assert "CONSOLE" not in shown.stderr
    assert "<img" not in shown.stdout
