"""Steps, heading and the live track of a body-worn IMU, on simulated walks."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ros_pos_filter.reckoning.body.step_machine import StepMachine, StepPhase
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings, StrideSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.values import GRAVITY_M_S2, ImuBatch

BODY = ReckoningSettings()


def live(imu):
    reckoner = Reckoner(BODY)
    found = reckoner.add(imu)
    found.steps.extend(reckoner.finish().steps)
    return found


def turn_rad(found):
    return math.remainder(found.steps[-1].heading_rad - found.steps[3].heading_rad, math.tau)


def test_a_step_passes_through_its_phases_in_order_and_tells_its_start_and_end():
    machine, phases, waves = StepMachine(peak_m_s2=1.0), [], []
    for frame in range(260):
        level = 2 * math.sin(2 * math.pi * (frame - 50) / 50) if frame > 50 else 0.0
        waves += machine.add([level], cadence_hz=1.0)
        phases.append(machine.phase)
    *lasting, ended = StepPhase  # The next step begins in the frame where one ends.
    assert list(dict.fromkeys(phases[:50] + phases[160:])) == [lasting[0], *lasting[2:], lasting[1]]
    assert ended is StepPhase.ENDED and len(lasting) == 7
    np.testing.assert_allclose([wave.end_frame for wave in waves], [150, 200, 250], atol=2)
    assert waves[-1].start_frame == waves[-2].end_frame
    assert waves[-1].peak_m_s2 == pytest.approx(2.0, rel=0.05)


@pytest.mark.parametrize("rate_hz", [25.0, 100.0, 800.0])
def test_steps_and_track_at_any_rate(walk, error_m, rate_hz):
    walked = walk(rate_hz=rate_hz)
    found = live(walked.recording.imu)
    assert abs(len(found.steps) - walked.step_count) <= 2
    assert error_m(found.poses, walked) < 1.0


def test_uneven_samples(walk, error_m):
    walked = walk(rate_hz=800.0)
    imu = walked.recording.imu
    found = live(imu[np.random.default_rng(0).random(len(imu)) < 0.1])
    assert abs(len(found.steps) - walked.step_count) <= 2
    assert error_m(found.poses, walked) < 1.0


@pytest.mark.parametrize(
    ("cadence_hz", "bounce_m_s2"), [(0.6, 0.9), (1.1, 0.7), (2.2, 4.0), (2.9, 9.0), (3.5, 12.0)]
)
def test_steps_from_a_shuffle_to_a_run(straight_walk, cadence_hz, bounce_m_s2):
    steps = live(straight_walk(cadence_hz=cadence_hz, bounce_m_s2=bounce_m_s2)).steps
    assert abs(len(steps) - 28 * cadence_hz) <= max(2, 1 + cadence_hz)
    assert all(a.start_time_s < a.end_time_s <= b.start_time_s for a, b in pairwise(steps))


@settings(max_examples=10)
@given(st.tuples(*[st.floats(-math.pi, math.pi)] * 3))
def test_any_mounting_gives_the_same_track(walk, error_m, angles_rad):
    walked, mounting = walk(), Rotation.from_euler("xyz", angles_rad)
    imu = walked.recording.imu
    turned = [mounting.apply(imu.acceleration_m_s2), mounting.apply(imu.angular_velocity_rad_s)]
    assert error_m(live(ImuBatch(imu.time_s, *turned)).poses, walked) == pytest.approx(
        error_m(live(imu).poses, walked), abs=0.02
    )


def test_waving_a_phone_is_not_walking(straight_walk, regripped):
    imu = straight_walk(stand_s=5.0)
    for wave, after_s in enumerate(np.arange(4.0, 30.0, 0.55)):
        imu = regripped(imu, after_s, 0.55, np.array([(-1) ** wave * 1.8, 0.0, 0.0]))
    assert live(imu).steps == []


def test_vibration_is_not_walking(straight_walk):
    imu = straight_walk(duration_s=120.0, bounce_m_s2=0.0)
    shaking = np.random.default_rng(1).normal(0.0, 1.0, (len(imu), 3))
    assert live(replace(imu, acceleration_m_s2=imu.acceleration_m_s2 + shaking)).steps == []


@pytest.mark.parametrize(
    ("duration_s", "rotation_rad"), [(1.0, (0.0, 0.0, 1.6)), (2.0, (1.2, 0.8, 1.5))]
)
def test_twisting_or_pocketing_the_phone_is_not_a_turn(
    straight_walk, regripped, duration_s, rotation_rad
):
    plain = live(straight_walk())
    found = live(regripped(straight_walk(), 12.0, duration_s, np.array(rotation_rad)))
    assert abs(turn_rad(found)) < 0.1
    assert abs(len(found.steps) - len(plain.steps)) <= 1
    assert found.poses[-1].yaw_variance_rad2 > 0.1 > 100 * plain.poses[-1].yaw_variance_rad2


def test_a_tumble_that_the_gyroscope_missed_makes_the_heading_uncertain(straight_walk):
    imu = straight_walk()
    imu.acceleration_m_s2[1500:] = np.roll(imu.acceleration_m_s2[1500:], 1, axis=1)
    poses = live(imu).poses
    assert poses[140].yaw_variance_rad2 < 0.01 and poses[-1].yaw_variance_rad2 > 0.3


def test_a_swinging_arm_holds_the_heading_as_the_wrist_turns(straight_walk, regripped):
    imu = regripped(straight_walk(swing_m_s2=9.0), 10.0, 15.0, np.array([0.0, 0.0, 1.0]))
    assert abs(turn_rad(live(imu))) < 0.05


@pytest.mark.parametrize("bias_deg_s", [0.3, 2.0])
def test_gyroscope_bias_is_learned_while_standing(straight_walk, bias_deg_s):
    imu = straight_walk(duration_s=80.0, stand_s=20.0)
    biased = imu.angular_velocity_rad_s + math.radians(bias_deg_s)
    drift_rad = turn_rad(live(replace(imu, angular_velocity_rad_s=biased)))
    assert abs(drift_rad) < 0.05 * math.radians(bias_deg_s) * 60


def test_the_live_track_keeps_up_and_stops(walk):
    walked = walk(duration_s=120.0)
    found, whole = live(walked.recording.imu), reckon(walked.recording.imu, BODY)
    times_s = np.array([pose.time_s for pose in found.poses])
    points_m = np.array([pose.position_m for pose in found.poses])
    behind_m = np.abs(
        points_m
        - np.interp(times_s, [p.time_s for p in whole.poses], [p.position_m for p in whole.poses])
    )
    assert np.median(behind_m) < 0.1
    assert behind_m.max() < 3.0
    assert np.abs(np.diff(points_m)).max() < 0.35

    stop_s, resume_s = max(
        ((a.end_time_s, b.start_time_s) for a, b in pairwise(found.steps)),
        key=lambda pause: pause[1] - pause[0],
    )
    standing = (times_s > stop_s + 4) & (times_s < resume_s)
    assert standing.sum() > 10
    assert behind_m[standing].max() < 0.05


def test_smoothing_covers_every_sample_and_passes_through_every_step(walk):
    imu = walk(duration_s=120.0).recording.imu[3:]
    fractions = []
    whole = reckon(imu, BODY, fractions.append)
    times_s = [pose.time_s for pose in whole.poses]
    assert (times_s[0], times_s[-1]) == (imu.time_s[0], imu.time_s[-1])
    assert 0 < np.diff(times_s).min() <= np.diff(times_s).max() <= 1.0
    places = {pose.time_s: pose.position_m for pose in whole.poses}
    assert all(places[step.end_time_s] == complex(step.x_m, step.y_m) for step in whole.steps)
    assert whole.steps == live(imu).steps
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1.0


def test_without_a_gyroscope_there_are_steps_and_a_warning_but_no_poses(walk):
    walked = walk()
    imu = walked.recording.imu
    whole = reckon(replace(imu, angular_velocity_rad_s=np.full((len(imu), 3), np.nan)), BODY)
    assert abs(len(whole.steps) - walked.step_count) <= 2
    assert sum(step.length_m for step in whole.steps) == pytest.approx(walked.distance_m, rel=0.1)
    assert whole.poses == []
    assert [problem.kind for problem in whole.problems] == ["imu_no_gyroscope"]


def test_with_gravity_removed_steps_are_counted_and_the_heading_is_uncertain(straight_walk):
    imu = straight_walk()
    on_its_side = (imu.acceleration_m_s2 - (0.0, 0.0, GRAVITY_M_S2))[:, [1, 2, 0]]
    whole = reckon(replace(imu, acceleration_m_s2=on_its_side), BODY)
    assert abs(len(whole.steps) - len(live(imu).steps)) <= 3
    assert whole.poses[-1].yaw_variance_rad2 > 0.05
    assert [problem.kind for problem in whole.problems] == ["imu_gravity_removed"]


def test_new_settings_apply_without_a_jump(straight_walk):
    imu, reckoner = straight_walk(), Reckoner(BODY)
    before = reckoner.add(imu[:1500])
    reckoner.configure(ReckoningSettings(stride=StrideSettings(scale=1.5)))
    after = reckoner.add(imu[1500:2500])
    assert after.steps[-1].length_m == pytest.approx(1.5 * before.steps[-1].length_m, rel=0.05)
    assert abs(after.poses[0].position_m - before.poses[-1].position_m) < 0.35
    reckoner.configure(ReckoningSettings(step_peak_m_s2=3.0))
    assert len(reckoner.add(imu[2500:]).steps) <= 1
