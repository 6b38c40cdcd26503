"""The grid of rounded coordinates is found at once, and exact coordinates have none."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ros_pos_filter import Fix, LiveFilter, settings_for
from ros_pos_filter.screening.resolution import CoordinateGrid


def places_deg(seed=0, count=50):
    return np.array([48.2, 11.3]) + np.random.default_rng(seed).normal(0, 1e-3, (count, 2))


def resolutions_m(rows_deg):
    grid = CoordinateGrid()
    return [grid.add(Fix(0.0, *row)) for row in rows_deg.tolist()]


def float32(rows_deg):
    return rows_deg.astype(np.float32).astype(float)


@pytest.mark.parametrize(
    ("rows_deg", "step_m"),
    [
        (float32(places_deg()), 0.424),
        (float32(places_deg()).round(7), 0.424),
        (float32(places_deg()).round(10), 0.424),
        (places_deg().round(5), 1.112),
        (places_deg().round(6), 0.111),
        (((places_deg() * 60).round(4) / 60).round(9), 0.185),
    ],
)
def test_a_grid_is_known_from_the_second_fix(rows_deg, step_m):
    assert resolutions_m(rows_deg)[1:] == pytest.approx([step_m] * 49, abs=0.001)


@given(st.integers(0, 2**32 - 1), st.sampled_from([7, 8, 15]))
@settings(max_examples=20)
def test_fine_coordinates_have_no_grid(seed, decimals):
    assert not any(resolutions_m(places_deg(seed).round(decimals))[3:])


@given(st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=1, max_size=5))
@example([(1e-320, 5e-324), (0.0, 11.0)])
def test_any_valid_place_has_a_finite_resolution(rows_deg):
    assert all(0 <= step_m < 112 for step_m in resolutions_m(np.array(rows_deg)))


def test_a_fix_off_the_grid_ends_it():
    assert resolutions_m(np.vstack([float32(places_deg()), places_deg(1, 1)]))[-1] == 0


def test_a_running_filter_names_the_cause():
    live = LiveFilter(settings_for("gnss_only"))
    for index, row in enumerate(float32(places_deg(count=3)).tolist()):
        live.add_fix(Fix(1e9 + 100 * index, *row))
    assert "float32" in next(p.message for p in live.problems() if p.kind == "coarse_coordinates")
