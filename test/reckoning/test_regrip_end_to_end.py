from dataclasses import replace

import numpy as np
import pytest

from ros_pos_filter import correct
from ros_pos_filter.simulation.walk import simulate_walk


@pytest.mark.parametrize("live", [True, False], ids=["live", "smoothed"])
@pytest.mark.parametrize("seed", range(4))
def test_the_corrected_track_survives_the_phone_going_into_a_pocket(regripped, seed, live):
    walk = simulate_walk(seed, 150.0, 50.0, fix_sigma_m=0.5)
    axis = np.random.default_rng(seed).normal(size=3)
    imu = regripped(walk.recording.imu, 70.0, 2.0, 2.0 * axis / np.linalg.norm(axis))
    estimates = correct(replace(walk.recording, imu=imu), live=live).estimates
    corrected_m = [walk.plane.project(e.latitude_deg, e.longitude_deg) for e in estimates]
    errors_m = abs(corrected_m - walk.truth_m)
    assert errors_m.max() < 5.5  # A flat twist passes for a turn during three seconds.
    assert errors_m[90:].max() < 2.5
