"""The figures are the ones that their names say."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.measure.metrics import Errors
from ros_pos_filter.evaluation.measure.run import Run, with_withheld
from ros_pos_filter.evaluation.measure.scorer import assess
from ros_pos_filter.evaluation.measure.scores import Scope
from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.evaluation.show.summary import summary_json
from ros_pos_filter.evaluation.show.tables import compare, headline, row_of, table_text
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.results import Action
from ros_pos_filter.values import Fix, Problem, Recording

TIMES = np.arange(101.0)
LINE = TIMES + 0j  # Due east at 1 m/s.


def test_figures_of_known_errors(fixes_at, run_through):
    recording = Recording(fixes_at(TIMES, LINE + 7j))
    run = run_through(TIMES, LINE + 0.1j * TIMES)
    assessment = assess("line", recording, [run], fixes_at(TIMES, LINE))
    figures = assessment.results[0].figures
    sizes_m = (figures.mean_m, figures.rms_m, figures.median_m, figures.p95_m, figures.max_m)
    assert sizes_m == pytest.approx((5.0, 33.5**0.5, 5.0, 9.5, 10.0), abs=1e-3)
    assert figures.coverage == pytest.approx(25 / 101)  # Errors up to 2.45 sigma.
    assert assessment.raw.mean_m == pytest.approx(7.0, abs=1e-3)  # An offset is not aligned away.
    assert np.isnan(assessment.raw.coverage)


@given(st.floats(0.01, 50), st.floats(0.01, 50), st.floats(-0.95, 0.95))
def test_an_honest_ellipse_covers_95_percent(east_m, north_m, correlation):
    shared = correlation * east_m * north_m
    covariance = [[east_m**2, shared], [shared, north_m**2]]
    errors_m = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 8000) @ [1, 1j]
    stated = (np.full(8000, value) for value in (east_m, north_m, correlation))
    track = Track(np.arange(8000.0), errors_m, *stated)
    coverage = Errors.between(track, replace(track, points_m=0 * errors_m)).figures.coverage
    assert coverage == pytest.approx(0.95, abs=0.01)


def test_in_an_outage_raw_is_held_for_live_and_interpolated_for_smoothed(fixes_at, run_through):
    seen = (TIMES <= 40) | (TIMES >= 60)
    runs = [run_through(TIMES[seen], LINE[seen], live) for live in (True, False)]
    recording = Recording(fixes_at(TIMES[seen], LINE[seen]))
    live, smoothed = assess("gap", recording, runs, fixes_at(TIMES, LINE)).results
    for result, mean_m in ((live, 10.0), (smoothed, 0.0)):
        row = row_of(result, Scope.OUTAGES)
        assert (row.raw.mean_m, row.figures.mean_m) == pytest.approx((mean_m, mean_m), abs=1e-3)
        assert row.baseline.mean_m == pytest.approx(0.0, abs=1e-3)  # It carries the velocity on.
        assert row.raw.count == row.unanswered == 19


def test_the_truth_is_not_invented_across_its_gaps(fixes_at, run_through):
    known = (TIMES <= 30) | ((TIMES >= 50) & (TIMES <= 90))
    arguments = Recording(fixes_at(TIMES, LINE)), [run_through(TIMES, LINE)]
    truth = [*fixes_at(TIMES[known], LINE[known]), Fix(1.7e9 + 40, 0.0, 0.0)]
    assessment = assess("gap", *arguments, truth)
    assert assessment.raw.count == 72
    assert "29 of 101 fixes are not scored" in assessment.notes[0]
    assert assess("gap", *arguments, truth, truth_gap_s=25.0).raw.count == 91
    with pytest.raises(PosFilterError, match="one clock"):
        assess("late", *arguments, fixes_at(TIMES + 3600, LINE))


def test_precision_and_recall(fixes_at, run_through):
    fixes = fixes_at(TIMES, LINE)
    labels = {fix.time_s + 0.0004: "good" for fix in fixes}  # Rounded differently.
    labels.update({fixes[i].time_s + 0.0004: "basic" if i < 4 else "Spike" for i in range(8)})
    actions = {3: Action.DOWNWEIGHTED, 4: Action.REJECTED, 5: Action.INTERPOLATED}
    actions |= {50: Action.REJECTED, 51: Action.RETRIEVED}
    run = run_through(TIMES, LINE, actions=actions)
    detection = assess("labels", Recording(fixes), [run], fixes, labels).results[0].detection
    assert (detection.precision, detection.recall) == (3 / 4, 3 / 8)
    assert detection.flagged_shares == {"basic": 0.25, "good": 1 / 93, "spike": 0.5}


def test_pooling_weighs_each_fix_alike(fixes_at, run_through):
    assessments = [
        assess(
            f"{count} fixes",
            Recording(fixes_at(TIMES[:count], LINE[:count] + 4j)),
            [run_through(TIMES[:count], LINE[:count] + offset_m)],
            fixes_at(TIMES, LINE),
        )
        for count, offset_m in ((75, 1j), (25, 5j))
    ]
    [[row]] = compare(assessments)[Scope.FIXES]
    assert "cuts the mean error by 50%, from 4.00 m to 2.00 m" in headline(row, Scope.FIXES)
    assert "raises" in headline(row_of(assessments[1].results[0], Scope.FIXES), Scope.FIXES)
    pooled = json.loads(summary_json(assessments))["pooled"][0]["errors"]["fixes"]
    assert pooled["ratio"] == pytest.approx(0.5, abs=1e-3)
    assert pooled["raw"]["coverage"] is None


@pytest.mark.parametrize("live", [True, False])
def test_withheld_fixes_never_reach_the_filter(fixes_at, live):
    def passes(points_m):
        recording = Recording(fixes_at(TIMES, points_m, 2.0))
        run = Run.of(correct(recording, settings_for("gnss_only"), live=live), live)
        return with_withheld(run, recording).withheld

    intervals = [[*range(30, 40), *range(70, 80)], [*range(50, 60), *range(90, 100)]]
    for index, (withheld, seconds) in enumerate(zip(passes(LINE), intervals, strict=True)):
        assert [fix.time_s - 1.7e9 for fix in withheld.fixes] == seconds
        moved = passes(LINE + 3j * np.isin(TIMES, seconds))[index]
        assert repr(moved.estimates) == repr(withheld.estimates)


def test_with_no_truth_the_corrections_are_measured(fixes_at, run_through):
    run = run_through(TIMES, LINE + 0.1j * TIMES)
    text = table_text([assess("line", Recording(fixes_at(TIMES, LINE)), [run])])
    assert text.split("\n\n")[0].split()[-4:] == ["5.00", "5.00", "9.50", "10.00"]


def test_too_few_fixes_to_withhold_is_said(fixes_at, run_through):
    recording = Recording(fixes_at(TIMES[:3], LINE[:3]))
    run = with_withheld(run_through(TIMES[:3], LINE[:3]), recording)
    assert "nothing is scored" in assess("short", recording, [run]).notes[0]


def test_a_fault_that_every_run_finds_is_noted_once(fixes_at, run_through):
    times_s = [0.0, 1.0, 2.0]
    fixes, run = fixes_at(times_s, times_s), run_through(times_s, times_s)
    runs = [replace(run, problems=[Problem("kind", f"for {share}%")]) for share in (58, 54)]
    assert assess("twice", Recording(fixes), runs, fixes).notes == ["for 58%"]
