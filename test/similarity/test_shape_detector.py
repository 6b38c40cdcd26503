"""Sections cut by distance walked, and the verdicts on them."""

import pickle

import numpy as np
import pytest

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.pipeline.stages import make_shape_detector
from ros_pos_filter.similarity.detector import ShapeDetector, SimilaritySettings
from ros_pos_filter.similarity.settings import MEASURES, REAL_THRESHOLDS_M
from ros_pos_filter.values import LocalPose


def bump_m(along_m):
    """An excursion of 8 m between 50 and 70 m."""
    return 8j * np.sin(np.pi * np.clip((along_m - 50) / 20, 0, 1)) ** 2


def verdicts(along_m, times_s=None, variance_per_m=0.0, detector=None, **changes):
    """Walk a straight line whose odometry points north while the fixes go east."""
    detector = detector or ShapeDetector(SimilaritySettings().updated(changes))
    times_s = range(len(along_m)) if times_s is None else times_s
    return [
        detector.add(t, m + bump_m(m), LocalPose(t, 5.0, m, 0.0, variance_per_m * m))
        for t, m in zip(times_s, along_m, strict=True)
    ]


@pytest.mark.parametrize("measure", [*MEASURES, "3pad+add"])
def test_every_measure_finds_an_excursion_and_nothing_else(measure):
    found = verdicts(np.arange(130.0), measure=measure)
    assert found[:10] == [None] * 10
    flagged = [m for m, verdict in enumerate(found) if verdict and verdict.anomalous]
    assert set(range(60, 80)) <= set(flagged) <= set(range(51, 100))
    assert {score.measure for score in found[-1].scores} == set(measure.split("+"))


def test_any_one_section_is_enough():
    verdict = verdicts(np.arange(130.0))[89]
    assert [(s.length_m, s.anomalous) for s in verdict.scores] == [
        (10, False),
        (20, False),
        (30, True),
    ]
    assert verdict.anomalous


@pytest.mark.parametrize(("point", "share"), [("newest", 0.0), ("middle", 0.5), ("oldest", 1.0)])
def test_the_judged_point(point, share):
    for score in verdicts(np.arange(101.0), judged_point=point)[100].scores:
        assert score.start_time_s == 100 - score.length_m
        assert score.judged_time_s == 100 - share * score.length_m


def test_the_mhd_variant_is_the_chosen_one():
    def last_scores(**changes):
        return [score.score for score in verdicts(np.arange(66.0), **changes)[-1].scores]

    as_hausdorff = last_scores(measure="mhd", mhd_directed="max", mhd_combined="max")
    assert as_hausdorff == last_scores(measure="hd") != last_scores(measure="mhd")


@pytest.mark.parametrize("measure", ["add", "hd"])
def test_scores_do_not_depend_on_the_fix_rate_or_on_stops(measure):
    random = np.random.default_rng(0)
    uneven_m = np.sort([*random.uniform(0, 65, 3000), *[30.0] * 500, *[60.0] * 500, 65.0])
    steady, uneven = (verdicts(m, measure=measure)[-1] for m in (np.arange(66.0), uneven_m))
    assert [s.score for s in uneven.scores] == pytest.approx(
        [s.score for s in steady.scores], rel=0.03
    )


def test_jitter_while_standing_walks_nowhere():
    jitter_m = np.random.default_rng(0).uniform(0, 0.2, 2000)
    assert set(verdicts(jitter_m)) == {None}


@pytest.mark.parametrize("step_m", [0.0, 0.02, 1.3])
def test_memory_is_bounded(step_m):
    detector = ShapeDetector(SimilaritySettings())
    verdicts(step_m * np.arange(4000), detector=detector)
    assert len(pickle.dumps(detector)) < 20_000


def test_a_break_in_the_track_starts_the_sections_again():
    detector = ShapeDetector(SimilaritySettings())
    verdicts(np.arange(40.0), detector=detector)
    assert detector.add(40.0, 40 + 0j, None) is None
    after = verdicts(np.arange(100.0, 115.0), np.arange(41.0, 56.0), detector=detector)
    assert after[9] is None and not any(verdict.anomalous for verdict in after[10:])


def test_a_section_needs_three_fixes():
    assert [s.length_m for s in verdicts(np.arange(0.0, 49.0, 12.0))[-1].scores] == [20, 30]


def test_poor_dead_reckoning_is_not_held_against_the_fixes():
    good, poor = (verdicts(np.arange(66.0), variance_per_m=v)[-1] for v in (0.01, 1.0))
    assert good.trusted and good.anomalous
    assert not poor.trusted and not poor.anomalous and poor.scores == good.scores


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"section_lengths_m": [15.0]}, "thresholds.hausdorff_m"),
        ({"section_lengths_m": [10, 10, 30]}, "all different"),
        ({"measure": "3pad+add", "thresholds.accumulated_distance_m": [1]}, "accumulated_distance"),
    ],
)
def test_thresholds_must_match_the_sections(changes, named):
    with pytest.raises(PosFilterError, match=named):
        SimilaritySettings().updated(changes)


@pytest.mark.parametrize(
    ("changes", "measure"),
    [
        ({}, "mhd"),
        ({"method": "form-match"}, "hd"),
        ({"similarity.thresholds.hausdorff_m": [1.5, 1.9, 2.3]}, "hd"),
    ],
)
def test_auto_yields_to_the_paper_and_to_trained_thresholds(changes, measure):
    settings = settings_for(changes=changes)
    scores = verdicts(np.arange(40.0), detector=make_shape_detector(settings))[-1].scores
    assert {score.measure for score in scores} == {measure}
    wanted = settings.similarity.thresholds.hausdorff_m if measure == "hd" else REAL_THRESHOLDS_M
    assert tuple(score.threshold for score in scores) == wanted
