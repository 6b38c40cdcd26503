"""Song and Lee's Algorithm 1, and Lee and Song's look-back."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.results import Action, Cause
from ros_pos_filter.screening.lookback import LookbackWindow
from ros_pos_filter.screening.window import MovingWindow, WindowSettings
from ros_pos_filter.screening.window_history import SpeedModel
from ros_pos_filter.values import Fix

BOTH = pytest.mark.parametrize("kind", [MovingWindow, LookbackWindow])
STEADY = [1.0] * 8  # Speeds that fill the window. The fix after them has index 9.


class Run:
    """A window's first and last word on each of some points."""

    def __init__(self, points_m, kind=MovingWindow, times_s=None, origin=(37.5, 127.0), **changes):
        self.plane = Plane(*origin)
        window = kind(WindowSettings(**changes))
        times_s = range(len(points_m)) if times_s is None else times_s
        self.calls = [
            window.add(Fix(1.7e9 + time_s, *self.plane.unproject(complex(point_m))))
            for time_s, point_m in zip(times_s, points_m, strict=True)
        ]
        self.first = [call[-1] for call in self.calls]
        self.last = list({v.fix.time_s: v for call in self.calls for v in call}.values())

    def at_m(self, verdict):
        return self.plane.project(verdict.latitude_deg, verdict.longitude_deg)

    @property
    def filtered(self):
        return [i for i, verdict in enumerate(self.first) if verdict.action is Action.REJECTED]


def travelled(speeds_m_s):
    return np.cumsum([0.0, *speeds_m_s]).astype(complex)


def line(count=20, speed_m_s=1.0, **offsets_m):
    points_m = travelled([speed_m_s] * (count - 1))
    for name, offset_m in offsets_m.items():
        points_m[int(name.removeprefix("at"))] += offset_m
    return points_m


@given(st.lists(st.floats(10.0, 12.0), min_size=1, max_size=10))
def test_the_interval_is_5_99_long_while_speeds_vary_little(speeds_m_s):
    model = SpeedModel.of(speeds_m_s, 2.0, clamp=False)
    assert model.quantile_m_s(0.95) - model.location_m_s == pytest.approx(5.99, abs=0.005)


def test_the_limit_follows_significance_and_tolerance():
    def limit_m_s(**changes):
        return Run(line(speed_m_s=10.0), **changes).first[-1].speed_limit_m_s

    assert limit_m_s() == pytest.approx(10 - 2 + 5.99, abs=0.005)
    assert limit_m_s(error_tolerance_m=1.0) == pytest.approx(limit_m_s())  # Their figure 6.
    assert limit_m_s(error_tolerance_m=5.0) == pytest.approx(10 - 5 + 14.98, abs=0.005)
    assert limit_m_s(significance=0.99) == pytest.approx(10 - 2 + 9.21, abs=0.005)


def test_four_errors_in_a_row_take_the_window_from_five_to_nine():
    points_m = travelled([*STEADY, 7, 13, 22, 32, 20, 10, 5, 1])
    switches = {"backtracking": False, "speed_estimation": False, "position_estimation": False}
    sizes = [verdict.window_size for verdict in Run(points_m, **switches).first[8:]]
    assert sizes == [5, 6, 7, 8, 9, 8, 7, 6, 5]
    fixed = Run(points_m, size_adjustment=False, **switches)
    assert {verdict.window_size for verdict in fixed.first} == {5}


def test_calibration_caps_the_speed_that_enters_the_window():
    def mean_after_m_s(calibration):
        run = Run(travelled([*STEADY, 11, 1]), calibration=calibration, size_adjustment=False)
        return run.first[10].mean_speed_m_s

    capped_m_s = 1 - 2 - 2 * math.log(0.005)
    assert mean_after_m_s(True) == pytest.approx((4 + capped_m_s) / 5, abs=1e-4)
    assert mean_after_m_s(False) == pytest.approx((4 + 11) / 5, abs=1e-4)


def test_an_impossible_fix_is_extrapolated_over_its_own_interval():
    times_s = [*range(9), 10.5, 11.5]
    points_m = 10.0 * np.array(times_s, dtype=complex)
    points_m[9] += -300 + 200j
    run = Run(points_m, times_s=times_s)
    assert (run.first[9].action, run.first[9].cause) == (Action.REJECTED, Cause.ACCELERATION)
    assert run.at_m(run.first[9]) == pytest.approx(105.0, abs=0.01)
    assert run.first[10].mean_speed_m_s == pytest.approx(10.0, abs=1e-3)
    unrestricted = Run(points_m, times_s=times_s, acceleration_restriction=False)
    assert abs(unrestricted.at_m(unrestricted.first[9]) - 105.0) > 10


@BOTH
def test_a_rejected_fix_is_interpolated_by_time(kind):
    times_s = [*range(9), 8.5, 10.5]
    points_m = np.array([*range(9), 60j, 12 + 4j])
    run = Run(points_m, kind, times_s)
    assert run.last[9].action is Action.INTERPOLATED and run.last[9].revision
    assert run.at_m(run.last[9]) == pytest.approx(8 + 0.2 * (4 + 4j), abs=0.01)
    assert Run(points_m, kind, times_s, position_estimation=False).last[9].action is Action.REJECTED


def test_speed_estimation_takes_the_error_out_of_later_statistics():
    points_m = travelled([*STEADY, 9, 1, 1])
    estimated = Run(points_m, backtracking=False).first[11]
    kept = Run(points_m, backtracking=False, speed_estimation=False).first[11]
    assert estimated.mean_speed_m_s == pytest.approx(1.0, abs=1e-4)
    assert kept.mean_speed_m_s == pytest.approx(13 / 5, abs=1e-4)


def test_backtracking_retrieves_a_real_burst_of_speed_and_does_not_interpolate_it():
    points_m = travelled([*STEADY, 5.5, 5.5, 5.5])
    run = Run(points_m)
    assert run.filtered == [9]
    assert [v.action for v in run.calls[10]] == [Action.RETRIEVED, Action.ACCEPTED]
    assert run.at_m(run.last[9]) == pytest.approx(points_m[9], abs=1e-6)
    assert Run(points_m, backtracking=False).last[9].action is Action.INTERPOLATED


def test_a_fix_filtered_by_acceleration_is_never_retrieved():
    run = Run(travelled([40, 30, 20, 0, 0, 12, 12]))
    assert run.first[6].cause is Cause.ACCELERATION
    assert run.first[6].speed_m_s < run.first[7].speed_limit_m_s
    assert run.last[6].action is Action.INTERPOLATED


@BOTH
def test_a_speed_above_the_maximum_is_impossible(kind):
    points_m = travelled([2, 3, 4, 5, 6])
    assert Run(points_m, kind).filtered == []
    assert Run(points_m, kind, max_speed_m_s=3.5).filtered == [5]


@BOTH
@pytest.mark.parametrize("spike_m", [9j, 30j, -500, 2e6])
@pytest.mark.parametrize("speed_m_s", [0.0, 1.3, 30.0])
def test_the_segment_back_from_a_spike_is_not_an_error(kind, spike_m, speed_m_s):
    run = Run(line(speed_m_s=speed_m_s, at9=spike_m), kind)
    if speed_m_s < 30 or spike_m != 9j:  # At 30 m/s that spike hardly changes the speed.
        assert run.filtered == [9]
    assert all(verdict.action is Action.ACCEPTED for verdict in run.last[10:])


@BOTH
def test_catching_up_after_a_stale_fix_is_not_an_error(kind):
    assert Run(line(speed_m_s=20.0, at9=-20), kind).filtered == []


@BOTH
@pytest.mark.parametrize("jump_m", [12j, 40, 3000j])
@pytest.mark.parametrize("rate_hz", [1, 10, 50])
def test_a_lasting_jump_locks_nothing_out(kind, jump_m, rate_hz):
    times_s = np.arange(0.0, 20.0, 1 / rate_hz)
    run = Run(1.3 * times_s + jump_m * (times_s >= 10), kind, times_s)
    assert times_s[run.filtered[0]] == 10 and times_s[run.filtered[-1]] < 14


@BOTH
@pytest.mark.parametrize("offset_m", [80, 2700])
def test_a_bad_first_fix_locks_nothing_out(kind, offset_m):
    assert Run(line(at0=offset_m), kind).filtered == []


@BOTH
@pytest.mark.parametrize("rate_hz", [1, 5, 10, 50])
@pytest.mark.parametrize("speed_m_s", [0.0, 1.3, 30.0])
def test_plain_noise_passes_at_any_rate_and_speed(kind, rate_hz, speed_m_s):
    times_s = np.arange(300) / rate_hz
    noise_m = np.random.default_rng(0).normal(0.0, 0.4, (300, 2)) @ [1, 1j]
    assert Run(speed_m_s * times_s + noise_m, kind, times_s).filtered == []


@BOTH
@pytest.mark.parametrize("origin", [(0.0, 179.9999), (89.99995, 0.0), (-89.99995, 60.0)])
def test_the_antimeridian_and_the_poles_are_no_special_case(kind, origin):
    points_m = line(at9=50) * (0.6 + 0.8j)
    there, here = Run(points_m, kind, origin=origin), Run(points_m, kind)
    assert there.filtered == [9]
    assert [*map(there.at_m, there.last)] == pytest.approx([*map(here.at_m, here.last)], abs=0.01)


@BOTH
@given(
    st.lists(
        st.tuples(st.floats(0.02, 5.0), st.sampled_from([0, 1, 1j, 6, -9j, 15, 80j, -4000])),
        min_size=1,
        max_size=40,
    ),
    st.dictionaries(
        st.sampled_from([n for n, _, value in WindowSettings().walk() if value is True]),
        st.booleans(),
    ),
    st.sampled_from([(2, 2), (5, 10)]),
)
def test_every_fix_gets_a_place_and_at_most_two_revisions(kind, segments, switches, sizes):
    times_s, points_m = (np.cumsum(column) for column in zip(*segments, strict=True))
    run = Run(points_m, kind, times_s, initial_size=sizes[0], max_size=sizes[1], **switches)
    for index, (*revisions, verdict) in enumerate(run.calls):
        recent = [earlier.fix for earlier in run.first[max(index - 2, 0) : index]]
        assert not verdict.revision and all(v.revision and v.fix in recent for v in revisions)
        assert all(np.isfinite(run.at_m(v)) for v in (*revisions, verdict))


def test_look_back_clamps_the_location_at_zero():
    standing = line(speed_m_s=0.0)
    assert Run(standing).first[-1].speed_limit_m_s == pytest.approx(3.99, abs=0.005)
    assert Run(standing, LookbackWindow).first[-1].speed_limit_m_s == pytest.approx(5.99, abs=0.005)


def test_look_back_case_1_a_second_error_before_a_good_fix():
    run = Run(line(at9=60j, at10=-40j), LookbackWindow)
    assert run.filtered == [9, 10]
    assert [run.at_m(verdict) for verdict in run.last] == pytest.approx(list(line()), abs=0.01)


def test_look_back_case_1_retrieves_first_and_interpolates_from_the_original():
    points_m = travelled([*[10.0] * 8, 14.5, 22, 22])
    run = Run(points_m, LookbackWindow)
    assert run.filtered[:2] == [9, 10]
    assert [v.action for v in run.calls[11][:2]] == [Action.RETRIEVED, Action.INTERPOLATED]
    assert run.at_m(run.calls[11][1]) == pytest.approx((points_m[9] + points_m[11]) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("speeds_m_s", "fate"), [([6.5, 7.0], Action.RETRIEVED), ([9.0, -7.0], Action.INTERPOLATED)]
)
def test_look_back_case_2_a_good_fix_between_two_errors(speeds_m_s, fate):
    points_m = travelled([*STEADY, *speeds_m_s, 90j])
    run = Run(points_m, LookbackWindow, initial_size=3)
    assert run.filtered == [9, 11]
    assert (run.last[9].action, run.last[10].action) == (fate, Action.ACCEPTED)


def test_look_back_case_3_never_interpolates_towards_an_impossible_fix():
    run = Run(line(at9=60j, at10=70j, at11=-90j), LookbackWindow)
    assert run.filtered == [9, 10, 11]
    assert [run.at_m(verdict) for verdict in run.last] == pytest.approx(list(line()), abs=0.01)


def test_look_back_does_not_let_a_spike_vouch_for_itself():
    points_m = line(speed_m_s=10.0, at9=4.6)
    assert Run(points_m).last[9].action is Action.RETRIEVED
    assert Run(points_m, LookbackWindow).last[9].action is Action.INTERPOLATED


def test_sizes_in_the_wrong_order_are_refused():
    with pytest.raises(PosFilterError, match=r"window\.initial_size"):
        WindowSettings(initial_size=11)
