"""The measures against hand calculations and independent implementations."""

import cmath
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, directed_hausdorff

from ros_pos_filter.similarity import measures
from ros_pos_filter.similarity.settings import MEASURES

SEEDS = st.integers(0, 10_000)
ANGLES = st.floats(-math.pi, math.pi)
SHIFTS = st.complex_numbers(max_magnitude=1e5)
EACH = pytest.mark.parametrize("measure", [m for m, _ in MEASURES.values()], ids=list(MEASURES))
STRAIGHT, CORNER = np.array([0, 1, 2], dtype=complex), np.array([0, 1, 1 + 1j])


def wandering(seed, count=15, noise_m=1.5):
    """A winding track, and a noisy copy that crosses it in every way."""
    random = np.random.default_rng(seed)
    track_m = np.cumsum(np.exp(1j * np.cumsum(random.normal(0.0, 0.6, count))))
    return track_m + random.normal(0.0, noise_m, (count, 2)) @ [1, 1j], track_m


def xy(track_m):
    return np.column_stack([track_m.real, track_m.imag])


def test_normalisation_puts_the_start_at_zero_and_the_end_on_the_x_axis():
    fixes_m, local_m = measures.normalised_pair(5j + 2j * CORNER, 7 - CORNER)
    assert fixes_m == pytest.approx(np.array([0, 1 - 1j, 2]) * math.sqrt(2))
    assert local_m == pytest.approx(fixes_m / 2)


def test_a_u_turn_does_not_spin_the_tracks_apart():
    local_m = np.array([*range(8), *range(8, -1, -1)], dtype=complex) + 1e-3j * np.arange(17)
    fixes_m = local_m.copy()
    fixes_m[-1] -= 0.3j
    assert measures.hausdorff_distance_m(*measures.normalised_pair(fixes_m, local_m)) < 0.31


@EACH
@given(SEEDS, ANGLES, SHIFTS, ANGLES, SHIFTS)
def test_turning_and_shifting_either_track_changes_nothing(measure, seed, a, shift_a, b, shift_b):
    fixes_m, local_m = wandering(seed)
    moved = fixes_m * cmath.rect(1, a) + shift_a, local_m * cmath.rect(1, b) + shift_b
    expected = measure(*measures.normalised_pair(fixes_m, local_m))
    assert measure(*measures.normalised_pair(*moved)) == pytest.approx(expected, abs=1e-6)


@EACH
@given(SEEDS)
def test_a_measure_is_symmetric_and_zero_only_for_equal_tracks(measure, seed):
    fixes_m, local_m = measures.normalised_pair(*wandering(seed))
    assert measure(local_m, local_m) == pytest.approx(0.0, abs=1e-9)
    assert measure(fixes_m, local_m) == pytest.approx(measure(local_m, fixes_m))
    assert measure(fixes_m, local_m) > 0


@EACH
def test_frozen_fixes_score_a_finite_difference(measure):
    assert 0 < measure(*measures.normalised_pair(np.full(3, 4 + 4j), CORNER)) < math.inf


@given(SEEDS)
def test_hausdorff_agrees_with_scipy(seed):
    first, second = map(xy, pair := wandering(seed))
    expected_m = max(directed_hausdorff(first, second)[0], directed_hausdorff(second, first)[0])
    assert measures.hausdorff_distance_m(*pair) == pytest.approx(expected_m)
    assert measures.modified_hausdorff_distance_m(*pair, "max", "max") == pytest.approx(expected_m)


@given(SEEDS)
def test_area_agrees_with_shapely(seed):
    geometry = pytest.importorskip("shapely.geometry")
    validation = pytest.importorskip("shapely.validation")
    first, second = map(xy, pair := wandering(seed))
    corners = zip(first[:-1], first[1:], second[1:], second[:-1], strict=True)
    expected_m2 = sum(validation.make_valid(geometry.Polygon(four)).area for four in corners)
    assert measures.area_difference_m2(*pair) == pytest.approx(expected_m2)


@given(SEEDS)
def test_correlations_agree_with_numpy(seed):
    first, second = map(xy, pair := wandering(seed))
    for measure, rows in (
        (measures.multi_point_decorrelation, slice(None)),
        (measures.three_point_decorrelation, [0, 7, 14]),
    ):
        correlation = np.corrcoef(first[rows].ravel(), second[rows].ravel())[0, 1]
        assert measure(*pair) == pytest.approx(1 - correlation)


def test_all_24_variants_of_mhd():
    first_m, second_m = wandering(3, count=20)[0], wandering(4, count=12)[1]
    distances_m = cdist(xy(first_m), xy(second_m))
    there_m, back_m = np.sort(distances_m.min(axis=1)), np.sort(distances_m.min(axis=0))
    ranks = {"min": (1, 1), "median": (10, 6), "p75": (15, 9), "p90": (18, 11), "max": (20, 12)}
    directed = {name: (there_m[a - 1], back_m[b - 1]) for name, (a, b) in ranks.items()}
    directed["mean"] = there_m.mean(), back_m.mean()
    combined = {"min": min, "max": max, "mean": np.mean}
    combined["weighted"] = lambda both: np.average(both, weights=[20, 12])
    variants = list(product(measures.DIRECTED, measures.COMBINED))
    assert len(variants) == 24
    for one, both in variants:
        found_m = measures.modified_hausdorff_distance_m(first_m, second_m, one, both)
        assert found_m == pytest.approx(combined[both](directed[one]))


def test_a_right_angle_by_hand():
    quarter_rad = math.pi / 2
    assert measures.three_point_angle_difference_rad(STRAIGHT, CORNER) == pytest.approx(quarter_rad)
    assert measures.accumulated_distance_difference_m(STRAIGHT, CORNER) == pytest.approx(2**0.5)
    assert measures.area_difference_m2(STRAIGHT, CORNER) == pytest.approx(0.5)
    late_corner = np.array([0, 3, 3 + 1j])  # The angle differs over a quarter of the length.
    assert measures.turning_function_distance_rad(STRAIGHT, late_corner) == pytest.approx(
        quarter_rad / 2
    )
