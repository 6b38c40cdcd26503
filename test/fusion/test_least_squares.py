"""Belinska's filter against the paper's figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.fusion.least_squares import LeastSquares, LeastSquaresSettings
from ros_pos_filter.fusion.protocol import Epoch, Observation
from ros_pos_filter.fusion.sliding_line import SlidingLine

SAMPLES = np.arange(1000)
REVERSAL = 0.2 * (500 - np.abs(SAMPLES - 500))


def rms(truth, seeds=5, since=0, stated_sigma_m=2.0, live=True, **changes):
    """The mean over seeds of the RMS error. East and north are two independent runs."""
    results = []
    for seed in range(seeds):
        noise = np.random.default_rng(seed).normal(0.0, 2.0, (len(truth), 2)) @ [1, 1j]
        epochs = [
            Epoch(1.7e9 + index, Observation(m, stated_sigma_m, stated_sigma_m, True, m), None)
            for index, m in enumerate((truth * (1 + 1j) + noise).tolist())
        ]
        method = LeastSquares(LeastSquaresSettings(**{"min_size": 10, **changes}))
        solutions = map(method.update, epochs) if live else method.smooth(epochs)
        errors = ([solution.position_m for solution in solutions] - truth * (1 + 1j))[since:]
        results += [np.sqrt(np.mean(errors.real**2)), np.sqrt(np.mean(errors.imag**2))]
    return np.mean(results)


def test_the_reversal_gives_the_published_error():
    assert rms(REVERSAL, seeds=10) == pytest.approx(0.68, abs=0.1)


def test_constant_speed_gives_a_tenth_of_the_noise():
    assert rms(0.2 * SAMPLES, seeds=10, since=500) == pytest.approx(0.2, abs=0.07)


@pytest.mark.parametrize("size", [10, 30, 200])
def test_a_variable_window_beats_a_fixed_one(size):
    assert rms(REVERSAL, 3) < rms(REVERSAL, 3, min_size=size, max_size=size)


def test_the_whole_recording_beats_the_past_alone():
    assert rms(REVERSAL, 2, live=False) < 0.75 * rms(REVERSAL, 2)


def test_a_set_sigma_overrules_the_stated_one():
    assert rms(REVERSAL, 1, stated_sigma_m=30.0, sigma_m=2.0) == rms(REVERSAL, 1)


@pytest.mark.parametrize(
    ("size", "miss_sigmas", "expected"),
    [(100, 2.0, 101), (100, 2.1, 99), (100, 3.1, 50), (100, 4.1, 5), (500, 0, 500), (6, 3.5, 5)],
)
def test_equation_5(size, miss_sigmas, expected):
    assert LeastSquaresSettings().next_size(size, miss_sigmas) == expected


@given(st.integers(0, 1000), st.integers(2, 80), st.sampled_from([0.02, 1.0, 86400.0]))
def test_the_line_agrees_with_numpy_on_uneven_unix_stamps(seed, size, interval_s):
    random, samples = np.random.default_rng(seed), SlidingLine(50)
    times_s = 1.7e9 + np.cumsum(random.uniform(0.5, 3.0, 300) * interval_s)
    values_m = 1e6 + random.normal(0.0, 5.0, 300)
    for time_s, value_m in zip(times_s.tolist(), values_m.tolist(), strict=True):
        samples.add(time_s, value_m)
    size_held = min(size, 50)
    expected_m = np.polyfit((times_s - times_s[-1])[-size_held:], values_m[-size_held:], 1)[1]
    assert samples.fit(size).at_m(times_s[-1]) == pytest.approx(expected_m, abs=1e-3)


def test_a_short_window_is_exact_after_a_month():
    samples = SlidingLine(500)
    for time_s in [*range(0, 2_600_000, 100), *(2_600_000 + 0.02 * n for n in range(5))]:
        samples.add(1.7e9 + time_s, 0.75 * time_s)
    assert samples.fit(5).slope_m_s == pytest.approx(0.75, abs=1e-4)


@pytest.mark.parametrize("changes", [{"min_size": 501}, {"halve_sigmas": 5.0}])
def test_contradictory_parameters_are_refused(changes):
    with pytest.raises(PosFilterError, match=next(iter(changes))):
        LeastSquaresSettings(**changes)
