"""What the four methods from the papers must all do, and what the two that use a track must."""

import cmath
import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.fusion.form_match import FormMatch, FormMatchSettings
from ros_pos_filter.fusion.glocal import Glocal, GlocalSettings
from ros_pos_filter.fusion.least_squares import LeastSquares, LeastSquaresSettings
from ros_pos_filter.fusion.protocol import Epoch, Observation
from ros_pos_filter.fusion.window import WindowMethod
from ros_pos_filter.results import Action, Cause, Mode
from ros_pos_filter.similarity.detector import ShapeDetector, SimilaritySettings
from ros_pos_filter.values import LocalPose

MAKERS = {
    "glocal": lambda: Glocal(GlocalSettings()),
    "form-match": lambda: FormMatch(FormMatchSettings()),
    "window": WindowMethod,
    "least-squares": lambda: LeastSquares(LeastSquaresSettings()),
}
ALL = pytest.mark.parametrize("make", MAKERS.values(), ids=list(MAKERS))
TRACKED = pytest.mark.parametrize("make", list(MAKERS.values())[:2], ids=list(MAKERS)[:2])
BOTH_WAYS = pytest.mark.parametrize("live", [True, False], ids=["live", "whole"])
FACTOR = cmath.rect(1.1, 2.5)  # From the odometry to east and north.
TIMES_S = np.arange(200.0)
BEND_M = 60 * np.exp(1j * TIMES_S / 50)
LINE_M = (1 + 0.5j) * TIMES_S


def journey(fixes_m, truth_m=None, times_s=None, sigma_m=1.5, outage=(), trackless=()):
    """Epochs whose odometry follows `truth_m`, in a frame of its own."""
    truth_m = fixes_m if truth_m is None else truth_m
    times_s = range(len(fixes_m)) if times_s is None else times_s
    shapes, epochs = ShapeDetector(SimilaritySettings()), []
    for index, (time_s, fix_m, true_m) in enumerate(zip(times_s, fixes_m, truth_m, strict=True)):
        time_s, fix_m, local_m = (
            1.7e9 + float(time_s),
            complex(fix_m),
            complex(true_m) / FACTOR + 40j,
        )
        pose = None if index in trackless else LocalPose(time_s, local_m.real, local_m.imag, 0.0)
        fix = None
        if index not in outage:
            shape = shapes.add(time_s, fix_m, pose)
            fix = Observation(fix_m, sigma_m, sigma_m, True, fix_m, shape=shape)
        epochs.append(Epoch(time_s, fix, pose))
    return epochs


def solve(make, epochs, live):
    return list(map(make().update, epochs)) if live else make().smooth(epochs)


def errors_m(solutions, truth_m):
    return np.abs([solution.position_m for solution in solutions] - truth_m)


def noise_m(count, sigma_m=1.5):
    return np.random.default_rng(0).normal(0.0, sigma_m, (count, 2)) @ [1, 1j]


def marked(epoch, **changes):
    return replace(epoch, fix=replace(epoch.fix, **changes))


INTERVALS = st.tuples(
    st.integers(1, 12),  # Epochs.
    st.sampled_from([0.02, 1.0, 20.0]),  # Seconds between them.
    st.sampled_from([0, 1e-9, 1.3, 30j]),  # The fixes' move.
    st.sampled_from([0, 1.3, -25, None]),  # The odometry's.
    st.sampled_from([None, Action.ACCEPTED, Action.REJECTED, Action.RETRIEVED, Cause.RELOCATED]),
    st.sampled_from([0.005, 2.0, 500.0]),  # The stated accuracy.
    st.sampled_from([0, 80, 5e5j]),  # A jump at the start.
)


@ALL
@given(st.lists(INTERVALS, max_size=12))
def test_any_mixture_of_epochs_gets_finite_answers(make, intervals):
    time_s, fix_m, local_m = 1.7e9, 0j, 0j
    shapes, epochs = ShapeDetector(SimilaritySettings()), journey([0j])
    for count, interval_s, move_m, step_m, kind, sigma_m, jump_m in intervals:
        fix_m += jump_m
        for _ in range(count):
            time_s, fix_m, local_m = time_s + interval_s, fix_m + move_m, local_m + (step_m or 0)
            pose = None if step_m is None else LocalPose(time_s, local_m.real, 0.0, 0.0)
            verdict = (Action.ACCEPTED, kind) if kind is Cause.RELOCATED else (kind, Cause.NONE)
            shape = shapes.add(time_s, fix_m, pose)
            fix = Observation(fix_m, sigma_m, sigma_m, True, fix_m, *verdict, shape)
            epochs.append(Epoch(time_s, fix if kind else None, pose))
    method = make()
    live = [method.update(epoch) for epoch in epochs]
    revised = [method.revise(epoch) or first for epoch, first in zip(epochs, live, strict=True)]
    for solutions in (live, revised, make().smooth(epochs)):
        for epoch, solution in zip(epochs, solutions, strict=True):
            assert cmath.isfinite(solution.position_m)
            assert (
                0 < solution.variance_east_m2 < np.inf and 0 < solution.variance_north_m2 < np.inf
            )
            assert (solution.action is Action.DEAD_RECKONED) == (epoch.fix is None)
            assert (solution.mode is Mode.COASTING) == (epoch.fix is None)


@ALL
@pytest.mark.parametrize("trackless", [(), range(200)], ids=["track", "no track"])
def test_an_outage_is_crossed_with_growing_covariance(make, trackless):
    epochs = journey(LINE_M, outage=range(100, 130), trackless=trackless)
    live, whole = solve(make, epochs, True), solve(make, epochs, False)
    assert errors_m(live, LINE_M)[100:130].max() < 0.2 > errors_m(whole, LINE_M)[100:130].max()
    assert np.all(np.diff([solution.variance_east_m2 for solution in live[100:130]]) > 0)
    assert whole[99].variance_east_m2 < whole[115].variance_east_m2 < live[115].variance_east_m2
    assert {solution.cause for solution in live[100:130]} == {Cause.OUTAGE}


@ALL
@BOTH_WAYS
def test_covariance_keeps_a_floor_for_bias(make, live):
    solutions = solve(make, journey(LINE_M), live)
    assert min(solution.variance_north_m2 for solution in solutions) > 0.5 * 1.5**2


@ALL
@BOTH_WAYS
def test_rtk_stays_good_to_centimetres_beside_a_poor_track(make, live):
    solutions = solve(make, journey(BEND_M, LINE_M, sigma_m=0.02), live)
    assert errors_m(solutions, BEND_M).max() < 0.01


@ALL
@BOTH_WAYS
def test_a_relocation_is_followed_at_once(make, live):
    truth_m = LINE_M + 3000j * (TIMES_S >= 100)
    epochs = journey(truth_m, LINE_M)
    epochs[100] = marked(epochs[100], cause=Cause.RELOCATED)
    assert errors_m(solve(make, epochs, live), truth_m).max() < 5.0


@ALL
@BOTH_WAYS
def test_a_rejected_fix_is_not_followed(make, live):
    epochs = journey(LINE_M)
    spike = {"position_m": 500j, "action": Action.REJECTED, "cause": Cause.ACCELERATION}
    epochs[100] = marked(epochs[100], **spike)
    solution = solve(make, epochs, live)[100]
    assert solution.position_m == pytest.approx(LINE_M[100], abs=0.1)
    assert (solution.action, solution.cause) == (Action.REJECTED, Cause.ACCELERATION)
    assert solution.fix_weight == 0.0


@ALL
def test_revising_and_copying_change_no_later_answer(make):
    epochs = journey(BEND_M + noise_m(200), BEND_M)
    method = make()
    for epoch in epochs[:100]:
        method.update(epoch)
    twin = copy.deepcopy(method)
    for epoch in epochs[100:]:
        twin.update(marked(epoch, screened_m=epoch.fix.screened_m + 9))
        method.revise(epochs[80])
    expected = solve(make, epochs, True)[100:]
    assert [repr(method.update(epoch)) for epoch in epochs[100:]] == list(map(repr, expected))


@ALL
@pytest.mark.parametrize("speed_m_s", [0.0, 1.3])
def test_memory_is_bounded(make, speed_m_s):
    method, sizes = make(), []
    for index, epoch in enumerate(journey(speed_m_s * np.arange(1500.0))):
        method.update(epoch)
        if index in (749, 1499):
            sizes.append(len(pickle.dumps(method)))
    assert sizes[1] < 1.1 * sizes[0]


def test_the_window_method_passes_good_fixes_and_takes_revisions():
    epochs, method = journey(BEND_M), WindowMethod()
    solutions = [method.update(epoch) for epoch in epochs]
    assert not errors_m(solutions, BEND_M).any() and solutions[9].variance_east_m2 == 1.5**2
    assert method.revise(epochs[198]) is None
    revised = method.revise(marked(epochs[198], screened_m=7j, action=Action.INTERPOLATED))
    assert (revised.position_m, revised.action) == (7j, Action.INTERPOLATED)
    assert revised.variance_east_m2 > 1.5**2


@TRACKED
@BOTH_WAYS
def test_heading_and_scale_are_found_and_a_bend_is_followed_through_an_outage(make, live):
    solutions = solve(make, journey(BEND_M, outage=range(120, 150)), live)
    assert errors_m(solutions, BEND_M)[40:].max() < 0.2
    assert solutions[110].mode is Mode.FUSED
    assert solutions[110].heading_offset_rad == pytest.approx(2.5, abs=0.01)
    assert solutions[110].scale == pytest.approx(1.1, abs=0.01)


@TRACKED
@BOTH_WAYS
def test_standing_from_the_start_averages_the_fixes(make, live):
    truth_m = np.full(200, 5 + 5j)
    solutions = solve(make, journey(truth_m + noise_m(200), truth_m), live)
    assert errors_m(solutions, truth_m)[30:].max() < 0.8
    assert solutions[-1].mode is Mode.FIXES_ONLY and np.isnan(solutions[-1].scale)


@TRACKED
def test_the_heading_survives_a_long_stand(make):
    truth_m = np.concatenate([BEND_M[:100], np.full(600, BEND_M[99]), BEND_M[100:130]])
    epochs = journey(truth_m + noise_m(730, 0.3), truth_m, outage=range(700, 730))
    assert errors_m(solve(make, epochs, True), truth_m)[700:].max() < 1.0


@TRACKED
@BOTH_WAYS
def test_a_track_that_comes_back_in_another_frame_is_fitted_afresh(make, live):
    local_m = np.where(TIMES_S < 100, BEND_M, 1j * (BEND_M - BEND_M[100]))
    solutions = solve(make, journey(BEND_M, local_m, trackless=range(90, 100)), live)
    assert errors_m(solutions, BEND_M).max() < 3.0
    assert (solutions[95].mode, solutions[160].mode) == (Mode.FIXES_ONLY, Mode.FUSED)


@TRACKED
@BOTH_WAYS
def test_on_a_bus_the_fixes_lead_and_afterwards_the_track_is_trusted_again(make, live):
    riding = (TIMES_S >= 60) & (TIMES_S < 120)
    truth_m, walked_m = np.cumsum(np.where(riding, 12j, 1.3)), np.cumsum(np.where(riding, 0, 1.3))
    solutions = solve(make, journey(truth_m, walked_m), live)
    assert errors_m(solutions, truth_m)[72:120].max() < 0.01
    assert (solutions[90].mode, solutions[90].cause) == (
        Mode.TRACK_DISTRUSTED,
        Cause.TRACK_DISAGREES,
    )
    assert solutions[-1].mode is Mode.FUSED and errors_m(solutions, truth_m)[-1] < 1.0


@TRACKED
def test_a_slow_ride_after_a_walk_is_noticed(make):
    walked_m = np.minimum(TIMES_S, 50)
    truth_m = walked_m + 0.5j * (TIMES_S - walked_m)
    solutions = solve(make, journey(truth_m, walked_m), True)
    assert errors_m(solutions, truth_m)[150:].max() < 0.01
    assert solutions[-1].mode is Mode.TRACK_DISTRUSTED


@TRACKED
@pytest.mark.parametrize(("live", "limit_m"), [(True, 4.5), (False, 0.01)])
def test_a_car_whose_track_never_moves_keeps_its_fixes(make, live, limit_m):
    truth_m = 0.01 * TIMES_S**2
    epochs = journey(truth_m, 0 * truth_m, sigma_m=0.3, trackless=range(50, 200, 20))
    solutions = solve(make, epochs, live)
    assert errors_m(solutions, truth_m).max() < limit_m
    assert errors_m(solutions, truth_m)[30:].max() < 0.01


@TRACKED
def test_a_short_false_cluster_is_rejected(make):
    fixes_m = LINE_M + 90j * ((TIMES_S >= 100) & (TIMES_S < 103))
    solutions = solve(make, journey(fixes_m, LINE_M), True)
    assert errors_m(solutions, LINE_M)[90:].max() < 0.2
    assert (solutions[101].action, solutions[101].cause) == (Action.REJECTED, Cause.SPIKE)


@pytest.mark.parametrize("name", ["glocal", "form-match", "least-squares"])
def test_a_delayed_answer_is_better_than_the_live_one(name):
    epochs, method = journey(LINE_M + noise_m(200), LINE_M), MAKERS[name]()
    live, delayed = [], []
    for index, epoch in enumerate(epochs):
        live.append(method.update(epoch))
        if index >= 15:
            delayed.append(method.revise(epochs[index - 15]) or live[index - 15])
    truth_m = LINE_M[: len(delayed)]
    assert errors_m(delayed, truth_m).mean() < 0.85 * errors_m(live[:-15], truth_m).mean()
