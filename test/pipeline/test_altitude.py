"""Spikes of the altitude go, gaps are bridged, and good heights stay as they are."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ros_pos_filter import Fix, Recording, correct, settings_for
from ros_pos_filter.geodesy import displaced
from ros_pos_filter.pipeline.altitude import AltitudeFilter, Height, smoothed
from ros_pos_filter.pipeline.corrector import Corrector
from ros_pos_filter.pipeline.stages import make_detector

GNSS_ONLY = settings_for("gnss_only")
HILL = [
    Fix(1e9 + t, *displaced(48.0, 11.0, 5.0 * t), 500 + 0.3 * t, 1.0, 1.0, 2.0) for t in range(60)
]


def live(heights):
    gate = AltitudeFilter()
    return [gate.add(height, True) for height in heights]


def whole(heights):
    return smoothed(heights, [True] * len(heights))


def measured(altitudes_m, period_s=1.0, speed_m_s=1.0, sigma_m=2.0):
    times_s = period_s * np.arange(len(altitudes_m))
    return [
        Height(t, speed_m_s * t, t, altitude_m, sigma_m**2, math.isfinite(altitude_m))
        for t, altitude_m in zip(times_s.tolist(), list(altitudes_m), strict=True)
    ]


def altitudes_m(heights):
    return [height.altitude_m for height in heights]


def delayed(fixes):
    detector, corrector, estimates = make_detector(GNSS_ONLY), Corrector(GNSS_ONLY), []
    for verdict in (verdict for fix in fixes for verdict in detector.add(fix)):
        corrector.add_verdict(verdict)
        estimates += corrector.take_delayed(15.0)
    return estimates


@pytest.mark.parametrize("run", [live, whole])
@pytest.mark.parametrize("period_s", [0.1, 1.0, 30.0])
@pytest.mark.parametrize("climb_m_s", [0.3, -4.0])
def test_a_real_climb_stays_as_it_is(run, period_s, climb_m_s):
    given_m = climb_m_s * np.clip(period_s * (np.arange(200) - 50), 0, min(100 * period_s, 10))
    heights = measured(given_m, period_s, speed_m_s=10.0, sigma_m=0.03)
    assert altitudes_m(run(heights)) == list(given_m)


@pytest.mark.parametrize("run", [live, whole])
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.03, 1.0, 10.0]))
@settings(max_examples=10)
def test_noise_stays_and_a_spike_goes(run, seed, sigma_m):
    given_m = np.random.default_rng(seed).normal(0, sigma_m, 100)
    given_m[50:53] += 30 + 15 * sigma_m
    heights = run(measured(given_m, sigma_m=sigma_m))
    assert all(abs(h.altitude_m) < 5 * math.sqrt(h.variance_m2) for h in heights)
    assert not any(height.measured for height in heights[50:53])
    assert sum(height.measured for height in heights) >= 95


def test_a_lasting_step_is_followed_live_and_kept_sharp_by_the_smoother():
    heights = measured([0.0] * 30 + [40.0] * 30)
    assert altitudes_m(live(heights))[40:] == [40.0] * 20
    assert altitudes_m(whole(heights)) == altitudes_m(heights)


def test_the_smoother_removes_a_spike_at_either_end():
    assert altitudes_m(whole(measured([90.0] + [5.0] * 30 + [90.0]))) == [5.0] * 32


def test_the_uncertainty_does_not_grow_while_parked():
    heights = measured([5.0] * 5) + [Height(4.0 + t, 4.0, 4.0) for t in (1, 40_000)]
    assert live(heights)[-1][3:5] == (5.0, 4.0)


@pytest.mark.parametrize("mode", ["live", "delayed", "smoothed"])
def test_a_rejected_fix_and_an_outage_get_an_honest_estimate(mode):
    spike = replace(HILL[20], latitude_deg=48.01, altitude_m=505.0)
    fixes = [*HILL[:20], spike, *HILL[21:30], *HILL[40:]]
    result = correct(Recording(fixes), GNSS_ONLY, live=mode == "live")
    estimates = delayed(fixes) if mode == "delayed" else result.estimates
    errors_m = np.array([e.altitude_m - 500 - 0.3 * (e.time_s - 1e9) for e in estimates])
    assert np.abs(errors_m).max() < (1.5 if mode == "live" else 0.4)
    assert estimates[35].sigma_up_m > estimates[20].sigma_up_m > estimates[19].sigma_up_m == 2.0


def test_a_spike_is_named_and_a_parameter_passes_it_through():
    recording = Recording([*HILL[:20], replace(HILL[20], altitude_m=600.0), *HILL[21:]])
    assert [p.kind for p in correct(recording).problems] == ["altitude_spike"]
    passed = correct(recording, GNSS_ONLY.updated({"altitude.filter": False}))
    assert [e.altitude_m for e in passed.estimates] == altitudes_m(recording.fixes)
    assert passed.problems == []
