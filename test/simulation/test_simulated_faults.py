"""The multipath generator follows its paper, and labels say what was done to each fix."""

from collections import Counter
from itertools import groupby
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.simulation.faults import add_faults
from ros_pos_filter.simulation.multipath import add_multipath, excursion
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.values import Fix

FIXES = simulate_walk(0, 600.0, imu_rate_hz=1.0).recording.fixes


def test_kinds_widths_and_lengths_are_those_of_the_paper():
    moved_m, labels = add_multipath(np.arange(72_000) + 0j, seed=0)
    runs = [
        (kind, [index for index, _ in run])
        for kind, run in groupby(enumerate(labels), key=lambda pair: pair[1])
        if kind != "good"
    ]
    assert len(runs) == 600
    shares = {kind: n / 600 for kind, n in Counter(kind for kind, _ in runs).items()}
    assert shares == pytest.approx({"basic": 0.7, "abrupt": 0.2, "zigzag": 0.1}, abs=0.05)
    widths_m = [np.abs(moved_m[rows].imag).max() for _, rows in runs]
    lengths_m = [len(rows) for _, rows in runs]
    assert 5 < np.median(widths_m) < 10 and max(widths_m) <= 30
    assert 20 < np.median(lengths_m) < 32 and min(lengths_m) >= 9 and max(lengths_m) <= 81


@given(st.integers(0, 10**6), st.floats(10, 80))
def test_each_kind_has_its_shape(seed, length_m):
    random = np.random.default_rng(seed)
    basic, abrupt, zigzag = (
        excursion(k, length_m, random)[1] for k in ("basic", "abrupt", "zigzag")
    )
    for aside_m in (basic, abrupt, zigzag):
        assert aside_m[[0, -1]] == pytest.approx([0, 0], abs=1e-9)
    assert 0.3 < np.abs(basic).argmax() / len(basic) < 0.7
    assert np.abs(abrupt).argmax() / len(abrupt) > 0.8
    assert 1 <= np.count_nonzero(np.diff(np.sign(zigzag[1:-1]))) <= 4
    assert np.abs(zigzag).max() <= 20


@given(st.integers(0, 10**6))
def test_only_labelled_fixes_move(seed):
    fixes, labels = add_faults(FIXES, seed, spike_share=0.1)
    for before, after, label in zip(FIXES, fixes, labels, strict=True):
        moved_m = abs(
            displacement_m(
                before.latitude_deg, before.longitude_deg, after.latitude_deg, after.longitude_deg
            )
        )
        low_m, high_m = {"good": (0, 0), "spike": (14.9, 60.1)}.get(label, (0, 30))
        assert low_m <= moved_m <= high_m
    assert "spike" in labels and len(set(labels)) > 2


def test_a_standing_receiver_gets_no_multipath():
    jitter_m = np.random.default_rng(0).normal(0, 0.3, (1000, 2)) @ [1, 1j]
    assert set(add_multipath(jitter_m)[1]) == {"good"}


def test_outages_remove_their_fixes():
    fixes, labels = add_faults(FIXES, outages=3, outage_s=25.0)
    gaps_s = np.diff([fix.time_s for fix in fixes])
    assert gaps_s[gaps_s > 1].tolist() == [26.0] * 3
    assert len(labels) == len(fixes)
    with pytest.raises(PosFilterError, match="more than half"):
        add_faults(FIXES, outages=20)


def test_invalid_fixes_of_a_real_recording_stay_as_they_are():
    broken = [Fix(1.0, nan, nan), Fix(2.0, 0.0, 0.0)]
    fixes, labels = add_faults(broken + FIXES)
    assert fixes[:2] == broken and labels[:3] == ["invalid", "invalid", "good"]
    with pytest.raises(PosFilterError, match="no valid fix"):
        add_faults(broken)
