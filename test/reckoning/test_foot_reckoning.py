"""The foot-mounted filter, on simulated walks."""

from dataclasses import replace

import numpy as np
import pytest

from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon

FOOT = ReckoningSettings(mount="foot")


@pytest.mark.parametrize(("cadence_hz", "step_length_m"), [(1.1, 0.45), (1.8, 0.7), (2.4, 0.9)])
def test_a_step_for_each_stance_at_any_pace(walk, error_m, cadence_hz, step_length_m):
    walked = walk("foot", 400.0, cadence_hz=cadence_hz, step_length_m=step_length_m)
    whole = reckon(walked.recording.imu, FOOT)
    assert abs(len(whole.steps) - walked.step_count / 2) <= 2
    assert error_m(whole.poses, walked) < 0.5
    assert whole.problems == []


def test_both_biases_are_learned(walk, error_m):
    walked = walk("foot", 400.0)
    imu = walked.recording.imu
    biased = replace(
        imu,
        acceleration_m_s2=imu.acceleration_m_s2 + np.array([0.5, -0.2, 0.2]),
        angular_velocity_rad_s=imu.angular_velocity_rad_s + 0.015,
    )
    assert error_m(Reckoner(FOOT).add(biased).poses, walked) < 0.5


def test_finish_gives_the_stance_that_the_samples_end_in(walk):
    imu = walk("foot", 400.0).recording.imu
    tenth = reckon(imu, FOOT).steps[9]
    reckoner = Reckoner(FOOT)
    assert len(reckoner.add(imu[imu.time_s < tenth.end_time_s + 0.05]).steps) == 9
    (last,) = reckoner.finish().steps
    assert (last.x_m, last.y_m) == pytest.approx((tenth.x_m, tenth.y_m), abs=0.05)
    assert reckoner.finish().steps == []


def test_with_no_stance_the_track_is_held_and_the_cause_named(straight_walk):
    imu = straight_walk()
    spinning = imu.angular_velocity_rad_s.copy()
    spinning[200:, 0] = 2.0
    reckoner = Reckoner(FOOT)
    found = reckoner.add(replace(imu, angular_velocity_rad_s=spinning))
    assert found.steps == []
    assert abs(found.poses[-1].position_m) < 0.01
    assert found.poses[-1].position_variance_m2 > 10
    assert [problem.kind for problem in reckoner.problems()] == ["foot_no_stance"]


def test_the_heading_survives_a_gap(walk):
    imu = walk("foot", 400.0).recording.imu
    elapsed_s = imu.time_s - imu.time_s[0]
    whole, cut = reckon(imu, FOOT), reckon(imu[(elapsed_s < 40) | (elapsed_s > 42)], FOOT)
    assert cut.steps[-1].heading_rad == pytest.approx(whole.steps[-1].heading_rad, abs=0.1)


def test_a_running_foot_that_never_lies_still_has_its_stances(walk):
    walked = walk("foot", 400.0, duration_s=30.0, cadence_hz=2.8, step_length_m=1.1, stops=False)
    imu = walked.recording.imu
    moving = np.cumsum(np.abs(imu.angular_velocity_rad_s[:, 1]) > 1) > 0
    # The shoe rolls on about its own axis, a little to and fro, as it does in a real run.
    rolling = 0.9 * np.outer(moving * np.sign(np.sin(2 * np.pi * 6 * imu.time_s)), (0, 0, 1))
    whole = reckon(replace(imu, angular_velocity_rad_s=imu.angular_velocity_rad_s + rolling), FOOT)
    assert abs(len(whole.steps) - walked.step_count / 2) <= 2
    assert whole.activities[-1].activity.value == "running"
