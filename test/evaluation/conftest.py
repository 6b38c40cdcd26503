"""Small recordings whose errors are known exactly."""

import numpy as np
import pytest

from ros_pos_filter.evaluation.measure.run import Run
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.results import Action, Cause, Estimate, Mode
from ros_pos_filter.values import Fix

PLANE = Plane(48.0, 11.0)
START_S = 1.7e9


@pytest.fixture(scope="session")
def fixes_at():
    def make(times_s, points_m, sigma_m=np.nan):
        return [
            Fix(START_S + time_s, *PLANE.unproject(complex(point_m)), 0.0, sigma_m, sigma_m)
            for time_s, point_m in zip(times_s, points_m, strict=True)
        ]

    return make


@pytest.fixture(scope="session")
def run_through():
    def make(times_s, points_m, live=False, sigma_m=1.0, actions=None):
        estimates = [
            Estimate(
                START_S + time_s,
                *PLANE.unproject(complex(point_m)),
                *(0.0, sigma_m, sigma_m),
                (actions or {}).get(time_s, Action.ACCEPTED),
                Cause.NONE,
                Mode.FIXES_ONLY,
            )
            for time_s, point_m in zip(times_s, points_m, strict=True)
        ]
        return Run("fused", live, estimates, settings_for("gnss_only"))

    return make
