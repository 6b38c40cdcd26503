"""The example of docs/fused.md, "Add a measurement": a Doppler velocity, from one new file."""

import numpy as np
import pytest
from outing import START_S, Outing, slalom

from ros_pos_filter import Cause
from ros_pos_filter.fusion.fused import measurements
from ros_pos_filter.fusion.fused.kalman import Measurement
from ros_pos_filter.fusion.fused.state import VELOCITY


@pytest.fixture
def add_doppler(monkeypatch):
    def add(outing):
        velocities_m_s = np.gradient(outing.antenna_m, outing.time_s)

        def doppler(estimate, fault, context):
            time_s = context.inputs.epoch.time_s - START_S
            measured_m_s = complex(np.interp(time_s, outing.time_s, velocities_m_s))
            return Measurement(measured_m_s - estimate[VELOCITY], {VELOCITY: 1.0}, 0.1**2)

        monkeypatch.setattr(measurements, "SENSORS", [*measurements.SENSORS, doppler])

    return add


@pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])
def test_a_velocity_carries_the_filter_and_the_smoother_round_a_bend(add_doppler, live):
    car = Outing(1, slalom(5.0, bends=1), sigma_m=0.5, ramp_s=3)
    car.keeping(~car.during(12, 30)).run(live)
    without_m = car.bridging()[1].max()
    add_doppler(car)
    car.run(live)
    assert car.bridging()[1].max() < min(4.0, without_m / 2)


def test_a_velocity_votes_against_spinning_wheels(add_doppler):
    robot = Outing(1, [(3, 0, 0), (40, 1, 0), (30, 0, 0)], sigma_m=2.0)
    robot.with_wheels(np.where(robot.time_s > 10, 1.0, robot.speed_m_s))
    without_m = robot.run(live=True)[robot.during(43)].max()
    add_doppler(robot)
    assert robot.run(live=True)[robot.during(43)].max() < min(4.0, without_m / 2)
    assert robot.estimates[-1].cause in (Cause.TRACK_DISAGREES, Cause.DISAGREEMENT)
