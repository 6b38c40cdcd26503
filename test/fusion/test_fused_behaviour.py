"""What a user sees of the default estimator, on simulated tracks in the plane."""

import cmath
import copy
import math

import numpy as np
import pytest

from ros_pos_filter import Action, Cause, LocalPose, Mode, settings_for
from ros_pos_filter.fusion.fused.smoothing import smoother
from ros_pos_filter.fusion.protocol import Epoch, Observation
from ros_pos_filter.pipeline.stages import make_method
from ros_pos_filter.values import Mounting

both_ways = pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])


class Journey:
    """A winding route at walking pace. Tests edit its arrays before they run it."""

    def __init__(self, seconds=240, rate_hz=1, sigma_m=2.5, noise_m=0.1, speed_m_s=1.3, seed=0):
        self.random = np.random.default_rng(seed)
        self.time_s = np.arange(seconds * rate_hz) / rate_hz
        self.steps_m = speed_m_s / rate_hz * np.exp(1j * np.sin(self.time_s / 25))
        self.local_steps_m = self.steps_m * cmath.rect(1.0, -2.0)
        self.error_m = noise_m * self.random.normal(size=(len(self.time_s), 2)) @ [1, 1j]
        self.sigma_m = np.full(len(self.time_s), sigma_m)

    def during(self, start_s, end_s=math.inf):
        return (self.time_s >= start_s) & (self.time_s < end_s)

    def epochs(self):
        fixes_m, locals_m = np.cumsum(self.steps_m) + self.error_m, np.cumsum(self.local_steps_m)
        columns = (self.time_s.tolist(), fixes_m.tolist(), locals_m.tolist(), self.sigma_m.tolist())
        return [
            Epoch(
                time_s,
                None if cmath.isnan(fix_m) else Observation(fix_m, sigma_m, sigma_m, True, fix_m),
                None if cmath.isnan(local_m) else LocalPose(time_s, local_m.real, local_m.imag, 0),
            )
            for time_s, fix_m, local_m, sigma_m in zip(*columns, strict=True)
        ]

    def run(self, live, profile="handheld"):
        method, epochs = make_method(settings_for(profile), Mounting()), self.epochs()
        self.solutions = list(map(method.update, epochs)) if live else method.smooth(epochs)
        self.positions_m = np.array([solution.position_m for solution in self.solutions])
        return abs(self.positions_m - np.cumsum(self.steps_m))

    def without_track(self):
        self.local_steps_m[:] = math.nan
        return self

    def with_excursion(self, start_s, length_s, width_m):
        span = self.during(start_s, start_s + length_s)
        aside = 1j * self.steps_m[span][0] / abs(self.steps_m[span][0])
        self.error_m[span] += width_m * aside * np.sin(np.linspace(0, np.pi, span.sum()))
        return span


@both_ways
@pytest.mark.parametrize("offset_rad", [0.0, 1.0, math.pi, -2.2])
def test_heading_scale_and_drift_are_found_and_carry_it_through_an_outage(offset_rad, live):
    walk = Journey(seconds=500)
    walk.local_steps_m = walk.steps_m / 1.2 * np.exp(-1j * (offset_rad + 0.003 * walk.time_s))
    walk.error_m[walk.during(440, 470)] = math.nan
    assert walk.run(live)[walk.during(440, 470)].max() < 2
    found = walk.solutions[430]
    assert found.scale == pytest.approx(1.2, abs=0.04)
    assert abs(math.remainder(found.heading_offset_rad - offset_rad - 0.003 * 430, math.tau)) < 0.04


def test_a_run_does_not_spoil_the_scale_of_the_walk():
    walk = Journey(seconds=440)
    run = walk.during(100, 400)
    walk.steps_m[run] *= 3
    walk.local_steps_m[run] *= 3 / 1.2
    walk.error_m[walk.during(360, 380) | walk.during(405)] = math.nan
    assert walk.run(live=True)[walk.during(360)].max() < 2
    assert walk.solutions[-1].scale == pytest.approx(1.0, abs=0.04)


@pytest.mark.parametrize(("live", "share"), [(True, 0.5), (False, 0.15)])
@pytest.mark.parametrize("rate_hz", [1, 10])
def test_multipath_is_resisted_and_named(rate_hz, live, share):
    walk = Journey(rate_hz=rate_hz)
    span = walk.with_excursion(100, 20, 12)
    assert walk.run(live)[span].mean() < share * abs(walk.error_m[span]).mean()
    worst = walk.solutions[110 * rate_hz]
    assert (worst.action, worst.cause) == (Action.DOWNWEIGHTED, Cause.MULTIPATH)
    assert walk.solutions[50 * rate_hz].action is Action.ACCEPTED


@both_ways
@pytest.mark.parametrize("with_track", [True, False])
def test_a_spike_is_rejected(with_track, live):
    walk = Journey() if with_track else Journey().without_track()
    walk.error_m[100] = 25 - 10j
    assert walk.run(live).max() < 1.5
    assert (walk.solutions[100].action, walk.solutions[100].cause) == (Action.REJECTED, Cause.SPIKE)


@both_ways
@pytest.mark.parametrize("with_track", [True, False])
@pytest.mark.parametrize("off_m", [25, 300, 2700, 1e6])
@pytest.mark.parametrize("fault", ["first fix", "cluster after an outage", "jump"])
def test_nothing_locks_it_out(fault, off_m, with_track, live):
    walk, good_from_s = Journey() if with_track else Journey().without_track(), 100
    if fault == "first fix":
        walk.error_m[0], good_from_s = off_m, 1
    elif fault == "jump":
        walk.steps_m[100] += off_m
    else:
        walk.error_m[walk.during(50, 80)] = math.nan
        walk.error_m[walk.during(80, 100)] += off_m
    assert walk.run(live)[walk.during(good_from_s + 15)].max() < 2


@pytest.mark.parametrize("with_track", [True, False])
def test_leaving_a_bad_first_fix_is_named(with_track):
    walk = Journey() if with_track else Journey().without_track()
    walk.error_m[0] = 2700
    walk.run(live=True)
    assert Cause.RELOCATED in [solution.cause for solution in walk.solutions[1:4]]


@pytest.mark.parametrize("with_track", [True, False])
def test_smoothing_removes_a_bad_first_fix(with_track):
    walk = Journey() if with_track else Journey().without_track()
    walk.error_m[0] = 2700
    assert walk.run(live=False).max() < 2
    assert walk.solutions[0].action is Action.REJECTED


@both_ways
def test_a_short_false_cluster_is_refused_whole(live):
    walk = Journey()
    walk.error_m[walk.during(100, 108)] += 80
    assert walk.run(live).max() < 2


def test_smoothing_takes_back_a_move_to_a_false_cluster():
    walk = Journey()
    walk.error_m[walk.during(100, 125)] += 60
    assert walk.run(live=True).max() > 50
    assert walk.run(live=False).max() < 3


@both_ways
def test_on_a_bus_the_fixes_lead_and_the_track_is_trusted_again_after(live):
    walk = Journey(seconds=300)
    ride = walk.during(100, 200)
    walk.steps_m[ride] = np.minimum(np.minimum(np.arange(100), np.arange(100)[::-1]), 12)
    walk.local_steps_m[ride] = 0
    errors_m = walk.run(live)
    assert errors_m.max() < 12 and errors_m[walk.during(108)].max() < 1.5
    riding = walk.solutions[150]
    assert (riding.mode, riding.cause) == (Mode.TRACK_DISTRUSTED, Cause.TRACK_DISAGREES)
    assert walk.solutions[230].mode is Mode.FUSED


@both_ways
@pytest.mark.parametrize("profile", ["handheld", "wheeled"])
@pytest.mark.parametrize("factor", [1j, -1, 0, 5], ids=["turned", "reversed", "frozen", "racing"])
def test_a_track_that_goes_wrong_does_not_drag_the_output_for_long(factor, profile, live):
    walk = Journey()
    walk.local_steps_m[walk.during(100)] *= factor
    assert walk.run(live, profile)[walk.during(120)].max() < 2.5


@pytest.mark.parametrize(("live", "limit_m"), [(True, 1.5), (False, 0.6)])
def test_it_holds_still_while_the_walker_does(live, limit_m):
    walk = Journey()
    rest = walk.during(100, 160)
    walk.steps_m[rest] = walk.local_steps_m[rest] = 0
    walk.error_m[rest] += 3 * np.sin(np.linspace(0, 4 * np.pi, 60))
    walk.run(live)
    assert abs(walk.positions_m[rest] - walk.positions_m[100]).max() < limit_m


@both_ways
def test_a_robot_may_reverse_through_an_outage(live):
    robot = Journey(speed_m_s=0.8)
    back = robot.during(150, 175)
    robot.steps_m[back] *= -1
    robot.local_steps_m[back] *= -1
    robot.error_m[robot.during(140, 190)] = math.nan
    assert robot.run(live, "wheeled").max() < 1


@both_ways
@pytest.mark.parametrize("profile", ["handheld", "wheeled", "gnss_only"])
def test_rtk_stays_good_to_centimetres_beside_a_rough_track(profile, live):
    robot = Journey(seconds=60, rate_hz=10, sigma_m=0.014, noise_m=0.007)
    robot.local_steps_m *= 1.05 + 0.1 * robot.random.normal(size=600)
    if profile == "gnss_only":
        robot.without_track()
    assert robot.run(live, profile).max() < 0.05
    assert robot.solutions[-1].variance_east_m2 < 0.04**2


@both_ways
def test_with_fixes_alone_good_ones_are_left_as_they_are(live):
    car = Journey(speed_m_s=20).without_track()
    car.steps_m[car.during(100, 104)] *= [0.7, 0.4, 0.2, 0.0]  # An emergency stop, and away.
    car.steps_m[car.during(104, 110)] *= np.linspace(0, 0.85, 6)
    assert car.run(live) == pytest.approx(abs(car.error_m), abs=1e-9)


@pytest.mark.parametrize(("live", "share"), [(True, 0.75), (False, 0.5)])
@pytest.mark.parametrize("rate_hz", [1, 10])
def test_with_fixes_alone_a_noisy_source_is_smoothed(rate_hz, live, share):
    walk = Journey(240 // rate_hz + 60, rate_hz, noise_m=3, sigma_m=3.0).without_track()
    assert walk.run(live).mean() < share * abs(walk.error_m).mean()


def test_the_stated_accuracy_keeps_a_floor_however_long_it_averages():
    walk = Journey(seconds=600, speed_m_s=0)
    walk.run(live=False)
    assert min(solution.variance_east_m2 for solution in walk.solutions) >= 2.5**2


def test_a_delayed_answer_is_better_and_asking_changes_nothing():
    walk = Journey()
    span = walk.with_excursion(100, 20, 12)
    live_m, epochs = walk.run(live=True), walk.epochs()
    method, delayed_m = make_method(settings_for(), Mounting()), []
    for index, epoch in enumerate(epochs):
        assert method.update(epoch).position_m == walk.positions_m[index]
        if index >= 10:
            delayed_m.append(method.revise(epochs[index - 10]).position_m)
    errors_m = abs(np.array(delayed_m) - np.cumsum(walk.steps_m)[:-10])
    assert errors_m[span[:-10]].mean() < 0.8 * live_m[span].mean()


def test_a_copy_goes_its_own_way():
    walk = Journey()
    walk.run(live=True)
    method, epochs = make_method(settings_for(), Mounting()), walk.epochs()
    for epoch in epochs[:100]:
        method.update(epoch)
    twin = copy.deepcopy(method)
    for epoch in epochs[150:]:
        twin.update(epoch)
    assert [method.update(e).position_m for e in epochs[100:]] == list(walk.positions_m[100:])


def test_the_seams_between_smoothing_blocks_do_not_show(monkeypatch):
    walk = Journey(seconds=900, noise_m=1)
    walk.with_excursion(280, 60, 25)
    walk.run(live=False)
    whole_m = walk.positions_m
    monkeypatch.setattr(smoother, "_BLOCK_EPOCHS", 150)
    monkeypatch.setattr(smoother, "_GRAPH_BLOCK_S", 300.0)
    monkeypatch.setattr(smoother, "_GRAPH_MARGIN_S", 150.0)
    walk.run(live=False)
    assert abs(walk.positions_m - whole_m).max() < 0.1
