"""Fitting the shape detector's thresholds."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.similarity.detector import ShapeDetector, SimilaritySettings
from ros_pos_filter.training.thresholds import (
    LabelledTrack,
    best_threshold,
    fit_simulated_thresholds,
    fit_thresholds,
    labelled_sections,
)
from ros_pos_filter.training.thresholds_tracks import simulated_track
from ros_pos_filter.values import Fix

HD = "similarity.thresholds.hausdorff_m"


def labelled(index=0, **options):
    track, plane = simulated_track(0, index, **options), Plane(52.0, 5.0)
    fixes = [Fix(t, *plane.unproject(m)) for t, m in zip(track.times_s, track.fixes_m, strict=True)]
    labels = {t: "basic" if bad else "good" for t, bad in enumerate(track.faulty)}
    return LabelledTrack(fixes, track.poses, labels)


@given(st.lists(st.tuples(st.integers(0, 20), st.booleans()), min_size=2, max_size=40))
def test_no_threshold_beats_the_best(cases):
    scores, faulty = (np.array(column) for column in zip(*cases, strict=True))
    right = [np.sum((scores > limit) == faulty) for limit in np.arange(-0.5, 21)]
    threshold = best_threshold(scores.astype(float), faulty)
    if threshold is None:
        assert max(right) == max(right[0], right[-1])
    else:
        assert np.sum((scores > threshold) == faulty) == max(right)


def test_the_default_thresholds_are_the_trained_ones():
    assert fit_simulated_thresholds(SimilaritySettings()) == {
        HD: pytest.approx(SimilaritySettings().thresholds.hausdorff_m, rel=0.02)
    }


@pytest.fixture(scope="module")
def unseen():
    """Each track's sections, cut once for both measures."""
    tracks = [simulated_track(1, index) for index in range(100)]
    return [list(labelled_sections(track, SimilaritySettings())) for track in tracks]


@pytest.mark.parametrize("measure", ["hd", "add"])
def test_hd_and_add_class_82_percent_of_unseen_fixes_rightly(unseen, measure):
    settings = SimilaritySettings(measure=measure)
    score = settings.chosen_measures()[measure]
    limits = dict(zip(settings.section_lengths_m, settings.thresholds_of(measure), strict=True))

    def flagged(row):
        return any(score(cut.fixes_m, cut.local_m) > limits[cut.length_m] for cut, _ in row)

    rows = [row for track in unseen for row in track if row]
    assert np.mean([flagged(row) == any(faulty for _, faulty in row) for row in rows]) >= 0.82
    for index in range(3):  # Those are the detector's own verdicts.
        track = simulated_track(1, index)
        found = map(ShapeDetector(settings).add, track.times_s, track.fixes_m, track.poses)
        assert [bool(v and v.anomalous) for v in found] == list(map(flagged, unseen[index]))


def test_labelled_tracks_give_what_the_same_simulated_ones_do():
    settings, shares = SimilaritySettings(measure="3pad+add"), []
    tracks = [labelled(index) for index in range(3)]
    junk = [Fix(3.5, nan, nan), Fix(nan, 52.0, 5.0)]
    tracks[0] = replace(tracks[0], fixes=[*junk, *reversed(tracks[0].fixes)])
    changes = fit_thresholds(tracks, settings, shares.append)
    for name, thresholds in fit_simulated_thresholds(settings, count=3).items():
        assert changes[name] == pytest.approx(thresholds, rel=0.01)
    assert len(changes) == 2 and shares[-1] == 1.0
    loaded = settings_for(changes=changes).similarity.thresholds
    assert loaded.accumulated_distance_m == changes["similarity.thresholds.accumulated_distance_m"]


@pytest.mark.parametrize(
    "tracks",
    [
        [],
        [labelled(duration_s=40)],
        [labelled(excursions=0)],
        [replace(labelled(), poses=[])],
        [replace(labelled(), fixes=[])],
    ],
    ids=["none", "short", "no faults", "no odometry", "no fixes"],
)
def test_too_little_data_is_a_clear_error(tracks):
    with pytest.raises(PosFilterError, match="too little data"):
        fit_thresholds(tracks, SimilaritySettings())


def test_missing_or_inverted_labels_are_clear_errors():
    track = labelled()
    with pytest.raises(PosFilterError, match="360 fixes have no label"):
        fit_thresholds([replace(track, labels={})], SimilaritySettings())
    inverted = {t: "basic" if label == "good" else "good" for t, label in track.labels.items()}
    with pytest.raises(PosFilterError, match="check the labels"):
        fit_thresholds(
            [replace(track, labels=inverted)],
            SimilaritySettings().updated(
                {"section_lengths_m": [10], "thresholds.hausdorff_m": [1]}
            ),
        )


@pytest.mark.parametrize("options", [{"count": 0}, {"count": 10**6}, {"seed": -1}])
def test_a_silly_simulation_is_refused(options):
    with pytest.raises(PosFilterError, match="simulated tracks"):
        fit_simulated_thresholds(SimilaritySettings(), **options)
