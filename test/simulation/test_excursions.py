"""Each kind of real error has its shape and its measured size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.simulation.excursions import EXCURSION_KINDS, LOST, add_excursions
from ros_pos_filter.simulation.faults import add_faults
from ros_pos_filter.simulation.walk import simulate_walk

TIMES_S = np.arange(900.0)
# East for 400 s, parked for 100 s, and then north.
ROUTE_M = np.clip(TIMES_S, 0, 400) + 1j * np.clip(TIMES_S - 500, 0, None)


def strayed(kind, seed):
    moved_m, labels = add_excursions(TIMES_S, ROUTE_M, [kind], np.random.default_rng(seed))
    labels = np.array(labels)
    assert np.array_equal(moved_m[labels == "good"], ROUTE_M[labels == "good"])
    return moved_m, np.abs(moved_m - ROUTE_M), labels


@given(st.integers(0, 10**6))
@settings(max_examples=10)
def test_each_kind_has_its_shape(seed):
    moved_m, errors_m, labels = strayed("stuck", seed)
    rows = np.flatnonzero(labels == "stuck")
    assert abs(moved_m[rows[15]] - moved_m[rows[0]]) < 1 and 15 < errors_m.max() < 140
    assert rows[-1] - errors_m.argmax() <= 21

    moved_m, errors_m, labels = strayed("cut-corner", seed)
    assert np.abs(np.diff(moved_m[labels == "cut-corner"], 2)).max() < 1e-9
    assert errors_m.max() > 8

    moved_m, errors_m, _ = strayed("parked", seed)
    assert np.abs(np.diff(moved_m[402:499])).max() == 0 and 30 <= errors_m[450] <= 60

    _, errors_m, labels = strayed("runaway", seed)
    lost = np.flatnonzero(labels == LOST)
    assert 54 <= len(lost) <= 171 and min(errors_m[lost[0] - 1], errors_m[lost[-1] + 1]) > 9

    _, errors_m, labels = strayed("swing", seed)
    rows = np.flatnonzero(labels == "swing")
    assert (
        21 < errors_m.max() <= 65 and rows[-1] - errors_m.argmax() < errors_m.argmax() - rows[0] + 2
    )

    _, errors_m, _ = strayed("scatter", seed)
    assert 4 <= np.median(errors_m) <= 26 and errors_m.max() > 4 * np.median(errors_m)


def test_excursions_come_in_their_order_and_an_outage_takes_its_fixes():
    fixes = simulate_walk(0, 3000.0, imu_rate_hz=1.0, stop_s=30.0).recording.fixes
    faulty, labels = add_faults(fixes, excursions=EXCURSION_KINDS, spike_share=0.0)
    assert tuple(dict.fromkeys(label for label in labels if label != "good")) == EXCURSION_KINDS
    assert len(faulty) == len(labels) < len(fixes) - 50


@pytest.mark.parametrize(
    ("times_s", "kinds", "words"),
    [
        (TIMES_S, ["parked"], "needs a stop"),
        (TIMES_S, ["swing"] * 100, "ask for fewer"),
        (TIMES_S, ["wobble"], "not 'wobble'"),
        (TIMES_S[::-1], ["swing"], "never go back"),
    ],
)
def test_what_cannot_be_added_is_refused(times_s, kinds, words):
    with pytest.raises(PosFilterError, match=words):
        add_excursions(times_s, TIMES_S + 0j, kinds, np.random.default_rng(0))
