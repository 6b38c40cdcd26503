"""The verdict claims no more than the evidence gives, and flags what is odd."""

from dataclasses import replace

import numpy as np
import pytest

from ros_pos_filter.evaluation.decide import tuning
from ros_pos_filter.evaluation.decide.advice import advise, advise_on_all
from ros_pos_filter.evaluation.decide.effect import Sureness
from ros_pos_filter.evaluation.decide.flags import flags_of
from ros_pos_filter.evaluation.measure.paired_test import PairedTest
from ros_pos_filter.evaluation.measure.run import Run, Withheld
from ros_pos_filter.evaluation.measure.scorer import assess
from ros_pos_filter.evaluation.measure.scores import Scope
from ros_pos_filter.evaluation.show.tables import row_of
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.results import Action, Calibration
from ros_pos_filter.values import Mounting, OdometryBatch, Recording

TIMES = np.arange(601.0)
CIRCLE = 20 * np.exp(1j * TIMES / 10)  # At 2 m/s, and never straight.
HIDDEN = TIMES % 40 >= 30


@pytest.fixture
def against_truth(fixes_at, run_through):
    """Assess runs that are off by the given errors, where the fixes are off by 4 m."""

    def make(*errors_m, methods=("fused",), count=601):
        times_s, true_m = TIMES[:count], CIRCLE[:count]
        runs = [
            replace(run_through(times_s, true_m + error_m, live, 9.0), method=method)
            for (method, live), error_m in zip(
                [(method, live) for method in methods for live in (True, False)],
                errors_m,
                strict=False,
            )
        ]
        runs = [replace(r, settings=r.settings.updated({"method": r.method})) for r in runs]
        recording = Recording(fixes_at(times_s, true_m + 4))
        return assess("circle", recording, runs, fixes_at(times_s, true_m))

    return make


@pytest.fixture
def without_truth(fixes_at, run_through):
    """Assess a live run that keeps `moved_m` from the fixes, and strays further in an outage."""

    def make(in_outage_m, moved_m=0.0, reported_m=1.0, path_m=CIRCLE):
        fixes = fixes_at(TIMES, path_m, reported_m)
        blind = run_through(TIMES, path_m + moved_m + in_outage_m * HIDDEN)
        withheld = Withheld([f for f, h in zip(fixes, HIDDEN, strict=True) if h], blind.estimates)
        run = replace(run_through(TIMES, path_m + moved_m, live=True), withheld=[withheld])
        return assess("circle", Recording(fixes), [run])

    return make


def test_equal_baselines_seldom_get_a_winner_however_many_alike_errors_a_block_has():
    random = np.random.default_rng(0)
    block = np.arange(12).repeat(100)
    tones = [
        PairedTest.of(*random.rayleigh(size=(2, 12))[:, block], block).tone for _ in range(1000)
    ]
    assert 0.03 < tones.count("better") / 1000 < 0.07


@pytest.mark.parametrize(
    ("live_m", "smoothed_m", "kind"),
    [
        (2, 1, "use"),
        (2, 6, "use_live"),
        (6, 2, "use_smoothed"),
        (6, 6, "no_help"),
        (4, 4, "no_help"),
    ],
)
def test_live_and_smoothed_give_one_verdict(against_truth, live_m, smoothed_m, kind):
    assert advise(against_truth(live_m, smoothed_m)).kind == kind


def test_a_no_comes_with_its_reason(against_truth):
    assessment = against_truth(6)
    assert "without odometry" in advise(assessment).why
    assessment.results[0].history.columns["local_x"][:] = 0.0
    assert "changes too slowly" in advise(assessment).why


def test_sureness_grows_with_the_recording(against_truth):
    advices = [advise(against_truth(2, count=count)) for count in (60, 150, 601)]
    assert [advice.sureness for advice in advices] == list(Sureness)
    assert advices[0].kind == "cannot_tell" and "too short" in advices[0].why


def test_a_gain_in_one_stretch_is_not_taken_for_a_rule(against_truth):
    assert advise(against_truth(np.interp(TIMES, [0, 60, 80], [0, 0, 4]))).kind != "use"


def test_a_loss_in_one_stretch_is_not_kept_quiet(against_truth):
    advice = advise(against_truth(np.interp(TIMES, [0, 60, 61], [44, 44, 4])))
    assert advice.kind == "cannot_tell" and "from 4.00 to 8.06 m" in advice.why


def test_with_no_truth_it_is_never_sure_and_says_what_it_rests_on(without_truth):
    advice = advise(without_truth(0.5))
    assert (advice.kind, advice.sureness) == ("use", Sureness.FAIRLY_SURE)
    assert "15 of 15 outages" in advice.basis and "no truth" in advice.basis


def test_beating_a_held_fix_is_not_enough(without_truth):
    assessment = without_truth(2.0, path_m=2 * TIMES + 0j)
    score = assessment.results[0].scores[Scope.WITHHELD]
    assert score.raw.figures.mean_m > 5 * score.corrected.figures.mean_m
    assert advise(assessment).kind == "no_help"


def test_a_loss_within_the_fixes_own_error_proves_nothing(without_truth):
    straight = {"moved_m": 2j, "path_m": 2 * TIMES + 0j}
    for reported_m, kind, tone in ((3.0, "cannot_tell", "unclear"), (0.02, "no_help", "worse")):
        assessment = without_truth(0.0, reported_m=reported_m, **straight)
        assert advise(assessment).kind == kind
        assert row_of(assessment.results[0], Scope.WITHHELD).tone == tone  # The table agrees.


def test_moving_good_fixes_far_costs_the_sureness(without_truth):
    advice = advise(without_truth(0.0, moved_m=1.0, reported_m=0.02))
    assert advice.sureness is Sureness.UNSURE
    assert [flag.kind for flag in advice.flags["fused (live)"]] == ["good_fixes_moved"]


def test_many_recordings_vote(against_truth):
    good, bad = advise(against_truth(2)), advise(against_truth(6))
    assert advise_on_all([good] * 2).sureness is Sureness.UNSURE
    assert advise_on_all([good] * 8).sureness is Sureness.SURE
    kinds = [advise_on_all(votes).kind for votes in ([good] * 2, [good, bad], [bad] * 2)]
    assert kinds == ["use", "mixed", "no_help"]


@pytest.mark.parametrize(("other_m", "offered"), [(1.0, True), (2.95, False), (3.5, False)])
def test_a_file_is_offered_only_if_it_scored_better(against_truth, other_m, offered, tmp_path):
    assessment = against_truth(3, 3, other_m, methods=("fused", "window"))
    advice = advise(tuning.with_offer(assessment, Recording()))
    assert advice.kind == ("use_parameters" if offered else "use")
    if offered:
        (tmp_path / "offer.yaml").write_text(advice.parameter_file)
        changes = read_parameter_file(tmp_path / "offer.yaml")
        assert changes == {"profile": "gnss_only", "method": "window"}


def test_a_file_that_only_harms_less_is_not_offered(against_truth):
    assessment = against_truth(9, 9, 5, methods=("fused", "window"))
    assert advise(tuning.with_offer(assessment, Recording())).kind == "no_help"


def test_a_jump_and_a_long_rejection_are_flagged_where_they_are(fixes_at, run_through):
    doubted = dict.fromkeys([*range(100, 110), *range(300, 345)], Action.DOWNWEIGHTED)
    run = run_through(TIMES, CIRCLE + 5 * (TIMES >= 500), actions=doubted)
    [result] = assess("odd", Recording(fixes_at(TIMES, CIRCLE)), [run]).results
    spans = [(f.kind, f.start_s - 1.7e9, f.end_s - 1.7e9) for f in flags_of(result)]
    assert spans == [("leaps", 500, 500), ("doubted_fixes", 300, 344)]


@pytest.mark.parametrize(
    ("learned", "flagged"),
    [
        ({"scale": 1.2, "scale_sigma": 0.01}, "distance scale is 1.200"),
        ({"scale": 1.2, "scale_sigma": 0.1}, None),
        ({"scale": 1.01, "scale_sigma": 0.001}, None),
        ({"turn_scale": 0.6, "turn_scale_sigma": 0.02}, "turn scale is 0.600"),
        ({"drift_rad_s": 0.02, "drift_sigma_rad_s": 0.001}, "bias is 1.15"),
        ({"fix_delay_s": 0.4, "fix_delay_sigma_s": 0.02}, "fixes is 0.40"),
        ({"antenna_m": 3.8 + 0.5j, "antenna_sigma_m": 0.2}, "3.80 m forward and 0.50 m left"),
        ({"antenna_m": 1.0 + 0.5j, "antenna_sigma_m": 0.8}, None),
    ],
)
def test_a_learned_value_is_flagged_only_beyond_its_uncertainty(
    fixes_at, run_through, learned, flagged
):
    run = run_through(TIMES[:20], CIRCLE[:20])
    estimates = [replace(e, calibration=Calibration(**learned)) for e in run.estimates]
    run = replace(run, estimates=estimates, settings=settings_for("wheeled"))
    [result] = assess("robot", Recording(fixes_at(TIMES[:20], CIRCLE[:20])), [run]).results
    assert [flagged in f.message for f in flags_of(result)] == [True] * bool(flagged)


def test_an_antenna_where_the_bag_puts_it_is_not_flagged(fixes_at, run_through):
    run, learned = (
        run_through(TIMES[:20], CIRCLE[:20]),
        Calibration(antenna_m=3.8, antenna_sigma_m=0.1),
    )
    estimates = [replace(estimate, calibration=learned) for estimate in run.estimates]
    run = replace(run, estimates=estimates, settings=settings_for("wheeled"))
    recording = Recording(fixes_at(TIMES[:20], CIRCLE[:20]), mounting=Mounting((3.7, 0.0, 1.0)))
    [result] = assess("robot", recording, [run]).results
    assert len(result.learned) == 1 and flags_of(result) == []


def test_a_given_delay_is_not_held_against_the_track(fixes_at, run_through):
    fixes, run = fixes_at(TIMES, 10 * TIMES), run_through(TIMES, 10 * (TIMES + 0.4), live=True)
    run = replace(
        run,
        settings=settings_for("wheeled", {"vehicle.fix_delay_s": 0.4}),
        withheld=[Withheld(fixes[30:40], run.estimates)],
    )
    [result] = assess("late", Recording(fixes), [run]).results
    assert result.scores[Scope.WITHHELD].corrected.figures.max_m < 0.01
    assert np.median(result.history.columns["moved"]) < 0.01


def test_a_wrong_wheel_size_is_flagged_with_the_parameter_that_mends_it(fixes_at):
    times_s = np.arange(0.0, 160.0, 0.5)
    # A slalom: on a circle, an antenna to one side would explain the same fixes.
    true_m = 3 * times_s + 15j * np.sin(times_s / 8)
    wheels_m, yaw_rad = true_m / 1.15, np.angle(np.gradient(true_m))
    odometry = OdometryBatch(1.7e9 + times_s, wheels_m.real, wheels_m.imag, yaw_rad)
    recording = Recording(fixes_at(times_s[::2], true_m[::2], 0.5), odometry=odometry)
    run = Run.of(correct(recording, live=True), True)
    [result] = assess("small wheels", recording, [run]).results
    flagged = [one.changes for one in result.learned if one.far]
    assert flagged == [{"vehicle.scale": pytest.approx(1.15, abs=0.03)}]
