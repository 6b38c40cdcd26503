"""Fitting one person's stride, on simulated walks."""

from dataclasses import replace

import numpy as np
import pytest

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.simulation.faults import add_faults
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.training.stride import stride_from_fixes, stride_from_length

BODY = ReckoningSettings()


@pytest.fixture(scope="module")
def walk():
    return simulate_walk(duration_s=300.0, imu_rate_hz=50.0, step_length_m=0.85)


def distance_m(walk, changes):
    steps = reckon(walk.recording.imu, settings_for(changes=changes).reckoning).steps
    return sum(step.length_m for step in steps)


def test_a_known_length_is_met_whatever_the_scale_was(walk):
    before = settings_for(changes={"reckoning.stride.scale": 0.6}).reckoning
    changes = stride_from_length(walk.recording.imu, walk.distance_m, before)
    assert distance_m(walk, changes) == pytest.approx(walk.distance_m, rel=1e-3)


def test_fixes_give_the_stride_despite_faults(walk):
    fixes, _ = add_faults(walk.recording.fixes, multipath=1, outages=1)
    fixes[10] = replace(fixes[10], latitude_deg=np.nan)
    changes = stride_from_fixes(walk.recording.imu, fixes, BODY)
    assert distance_m(walk, changes) == pytest.approx(walk.distance_m, rel=0.05)
    assert distance_m(walk, {}) < 0.9 * walk.distance_m


@pytest.mark.parametrize(
    ("samples", "length_m", "settings", "cause"),
    [
        (400, 10.0, BODY, "too little walking"),
        (5000, -1.0, BODY, "above 0"),
        (5000, 12_000.0, BODY, "check the length"),
        (5000, 120.0, ReckoningSettings(mount="foot"), "foot-mounted"),
    ],
)
def test_a_length_that_cannot_serve_is_refused(walk, samples, length_m, settings, cause):
    with pytest.raises(PosFilterError, match=cause):
        stride_from_length(walk.recording.imu[:samples], length_m, settings)


def test_fixes_that_cannot_serve_are_refused(walk):
    imu, fixes = walk.recording.imu, walk.recording.fixes
    for few in ([], fixes[:40]):
        with pytest.raises(PosFilterError, match="too little walking with fixes"):
            stride_from_fixes(imu, few, BODY)
    with pytest.raises(PosFilterError, match="needs a gyroscope"):
        blind = replace(imu, angular_velocity_rad_s=imu.angular_velocity_rad_s * np.nan)
        stride_from_fixes(blind, fixes, BODY)
    noisy = simulate_walk(duration_s=300.0, imu_rate_hz=50.0, fix_noise_m=15.0).recording
    with pytest.raises(PosFilterError, match="too noisy"):
        stride_from_fixes(noisy.imu, noisy.fixes, BODY)
