"""The page stands alone, stays small, and keeps names as text."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.evaluation.measure.run import Run
from ros_pos_filter.evaluation.measure.scorer import assess
from ros_pos_filter.evaluation.measure.scores import Failure
from ros_pos_filter.evaluation.show.picture import write_picture
from ros_pos_filter.evaluation.show.plot_data import peak_rows
from ros_pos_filter.evaluation.show.report import report_html, titles_of, without_folders
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.results import Action, Cause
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


def test_names_stay_text_and_nothing_is_linked(assessment):
    page = report_html([assessment, assessment], [Failure(MARKUP, MARKUP)])
    assert "<img" not in page and page.count("</script>") == 2
    assert "&lt;/script&gt;&lt;img src=&#34;x&#34;&gt; {{ 7 * 7 }}" in page
    assert not re.search(r'(src|href|action)="(?!data:|#)|url\(|@import', page)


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
    rows = peak_rows([np.array(values)], most)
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


def test_headings_are_names_that_tell_the_recordings_apart():
    names = [
        "/data/monday/run/bag",
        "/data/friday/run/bag",
        "/data/x.gpx",
        "/d/w/fix.csv + /d/w/imu.csv",
    ]
    assert titles_of(names) == ["monday/run/bag", "friday/run/bag", "x.gpx", "w/fix.csv + imu.csv"]
    assert titles_of(["/a", "/a"]) == ["a", "a"]
    assert (
        without_folders("/d/w/truth.csv: took /gps/d/fix", "/d/w") == "w/truth.csv: took /gps/d/fix"
    )


def test_a_lone_spike_is_no_slow_excursion(fixes_at, run_through):
    times_s = np.arange(60.0)
    run = run_through(times_s, times_s)
    estimates = [
        replace(e, action=Action.REJECTED, cause=Cause.MULTIPATH) if n in (9, *range(30, 40)) else e
        for n, e in enumerate(run.estimates)
    ]
    recording = Recording(fixes_at(times_s, times_s))
    page = report_html([assess("two", recording, [replace(run, estimates=estimates)])])
    episodes = plotted(page)["0"]["runs"][0]["episodes"]
    assert [episode["why"] for episode in episodes] == ["a lone spike", "a slow excursion"]
