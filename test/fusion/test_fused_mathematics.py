import cmath
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ros_pos_filter import LocalPose, settings_for
from ros_pos_filter.fusion.fused import model
from ros_pos_filter.fusion.fused.estimator import Fused
from ros_pos_filter.fusion.fused.motion import Motion
from ros_pos_filter.fusion.fused.readings import Reader
from ros_pos_filter.fusion.protocol import Epoch, Observation

SETTINGS = settings_for().fused
seeds = st.integers(0, 2**32 - 1)
turns = st.floats(-math.pi, math.pi).map(lambda angle: cmath.rect(1.0, angle))


def epoch(time_s, fix_m, local_m, sigma_m=3.0):
    fix = None if fix_m is None else Observation(fix_m, sigma_m, sigma_m, True, fix_m)
    local = None if local_m is None else LocalPose(time_s, local_m.real, local_m.imag, 0.0)
    return Epoch(time_s, fix, local)


def noise(seed, count):
    return np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


@given(seeds)
def test_the_jacobian_is_the_motions_derivative(seed):
    reader = Reader()
    reader.read(epoch(0.0, 0j, 0j))
    reading = reader.read(epoch(1.0, 1j, complex(noise(seed, 1)[0])))
    mean = np.random.default_rng(seed).normal(size=8)

    def moved(change):
        return model.predicted(model.State(mean + change, np.eye(8)), reading, 3.0, SETTINGS)

    slopes = [(moved(step)[0].mean - moved(-step)[0].mean) / 2e-6 for step in 1e-6 * np.eye(8)]
    assert moved(0.0)[1] == pytest.approx(np.transpose(slopes), abs=1e-6)


@given(seeds, turns, turns, st.complex_numbers(max_magnitude=1e4))
def test_turning_and_shifting_either_frame_moves_the_answer_alike(seed, turn, local_turn, shift_m):
    local_m = np.cumsum(1.3 + 0.3 * noise(seed, 30))
    fixes_m = local_m * 1j + np.cumsum(0.3 * noise(seed + 1, 30))

    def answer(fixes_m, local_m):
        epochs = list(map(epoch, map(float, range(30)), fixes_m.tolist(), local_m.tolist()))
        return np.array([solution.position_m for solution in Fused(SETTINGS).smooth(epochs)])

    moved_m = answer(fixes_m * turn + shift_m, local_m * local_turn - shift_m)
    assert moved_m == pytest.approx(answer(fixes_m, local_m) * turn + shift_m, abs=1e-4)


@given(seeds)
def test_the_velocity_smoother_equals_least_squares(seed):
    fixes_m = noise(seed, 6)
    filtered, predictions = [Motion(0j, 0j, 1e8, 0.0, 1e8).updated(fixes_m[0], 1.0)], []
    for fix_m in fixes_m[1:]:
        predictions.append(filtered[-1].predicted(1.0, 0.0, 1.0))
        filtered.append(predictions[-1].updated(fix_m, 1.0))
    later = filtered[-1]
    for motion, predicted in zip(filtered[-2:0:-1], predictions[:0:-1], strict=True):
        later = motion.smoothed(predicted, later, 1.0, 1.0)
    line = np.polyfit(range(6), fixes_m, 1)
    assert later.position_m == pytest.approx(np.polyval(line, 1), abs=1e-4)
    assert later.position_m2 == pytest.approx(1 / 6 + 1.5**2 / 17.5, abs=1e-4)


@pytest.mark.parametrize("noise_m", [0.0, 0.3, 5.0])
def test_scatter_is_measured_and_a_bend_in_the_road_is_not(noise_m):
    reader, road_m = Reader(), 60 * np.exp(0.1j * np.arange(2000)) * (noise_m != 0.3)
    fixes_m = (road_m + noise_m * noise(0, 2000)).tolist()
    measured_m = [
        reader.read(epoch(float(t), fix_m, None)).noise_m for t, fix_m in enumerate(fixes_m)
    ]
    assert np.median(measured_m) == pytest.approx(noise_m, rel=0.1)


wild_m = st.sampled_from([0.0, 1.0, 30.0, 1e3, 2e6])
spells = st.tuples(
    st.integers(1, 15),
    st.sampled_from([1e-3, 0.1, 1.0, 7.0]),
    st.none() | wild_m,
    st.none() | st.sampled_from([0.0, 1e-12, 1.0, 30.0]),
    st.sampled_from([0.005, 3.0, 2000.0]),
)


@example([(1, 1e-3, None, 0.0, 0.005), (2, 1e-3, 30.0, 0.0, 0.005)], 0)
@given(st.lists(spells, max_size=8), seeds)
def test_any_epochs_get_a_finite_position_and_a_positive_covariance(spells, seed):
    epochs, time_s, local_m, scatter = (
        [epoch(0.0, 0j, 0j)],
        0.0,
        0j,
        iter(noise(seed, 200).tolist()),
    )
    for count, span_s, off_m, speed_m_s, sigma_m in spells:
        for _ in range(count):
            time_s, local_m = time_s + span_s, local_m + (speed_m_s or 0.0) * span_s
            fix_m = None if off_m is None else time_s + off_m * (1 + 0.01 * next(scatter))
            epochs.append(epoch(time_s, fix_m, None if speed_m_s is None else local_m, sigma_m))
    live = Fused(SETTINGS)
    solutions = [
        *map(live.update, epochs),
        live.revise(epochs[-1]),
        *Fused(SETTINGS).smooth(epochs),
    ]
    assert len(solutions) == 2 * len(epochs) + 1
    for solution in solutions:
        assert cmath.isfinite(solution.position_m)
        assert 0 < solution.variance_east_m2 < math.inf
        assert solution.covariance_m2**2 < solution.variance_east_m2 * solution.variance_north_m2
