"""What the wearer is doing, and the speed that the track owns up to missing. All simulated."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ros_pos_filter import Activity, Fix, Recording, correct
from ros_pos_filter.geodesy import displaced
from ros_pos_filter.pipeline.settings import profile_of
from ros_pos_filter.reckoning.carried import is_carried
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.values import GRAVITY_M_S2, ImuBatch

BODY = ReckoningSettings()
TURN_RAD_S = 0.1


def outing(*parts, seed=0):
    """Make the samples of a device that turns steadily through 20 s of each part."""
    time_s = np.arange(0.0, 20.0 * len(parts), 0.01)
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(len(time_s), 3))

    def wave(amplitude, frequency_hz, phase_rad=0.0):
        return amplitude * np.sin(2 * np.pi * frequency_hz * time_s + phase_rad)

    motions = {  # Forward and upward acceleration, and pitch.
        "rest": (0, 0, 0),
        "walk": (wave(1.0, 1.8, 1.5), wave(2.0, 1.8), wave(0.04, 0.9)),
        "soft": (wave(0.3, 1.8, 1.5), wave(0.05, 1.8), wave(0.06, 0.9)),
        "run": (wave(4.0, 2.8, 1.5), wave(10.0, 2.8), wave(0.1, 1.4)),
        "car": (0.3 * noise[:, 0], 0.6 * noise[:, 1], wave(0.003, 1.0)),
        "cobbles": (2 * noise[:, 0], 3 * (noise[:, 1] - np.roll(noise[:, 1], 8)), wave(0.05, 1.0)),
        "pedal": (wave(2.0, 1.4), wave(5.0, 1.4) + wave(3.0, 2.8), wave(0.4, 1.4)),
        "wave": (0, wave(2.0, 1.2), wave(1.5, 0.6)),
    }
    doing = np.repeat(parts, 2000)
    forward, up, pitch_rad = (
        sum((doing == part) * motion[axis] for part, motion in motions.items()) for axis in range(3)
    )
    yaw_rad = np.cumsum((doing != "rest") * TURN_RAD_S * 0.01)
    attitude = Rotation.from_euler("ZY", np.column_stack([yaw_rad, pitch_rad]))
    rates = (attitude[:-1].inv() * attitude[1:]).as_rotvec() * 100
    level = np.column_stack([forward * np.cos(yaw_rad), forward * np.sin(yaw_rad), up])
    acceleration = attitude.inv().apply(level + np.array([0, 0, GRAVITY_M_S2]))
    acceleration += rng.normal(0, 0.03, level.shape)
    return ImuBatch(1000 + time_s[:-1], acceleration[:-1], rates + rng.normal(0, 2e-3, rates.shape))


def between(poses, start_s, end_s):
    return [pose for pose in poses if start_s <= pose.time_s - 1000 <= end_s]


def activities(found, start_s, end_s):
    return {s.activity for s in found.activities if start_s <= s.end_time_s - 1000 <= end_s}


@pytest.mark.parametrize(
    ("part", "activity", "unseen_m2_s2"),
    [
        ("rest", Activity.AT_REST, 0.0),
        ("walk", Activity.WALKING, 0.0),
        ("run", Activity.RUNNING, 0.0),
        ("soft", Activity.UNKNOWN, 1.5),
        ("wave", Activity.HANDLED, 1.5),
        ("car", Activity.RIDING, 25.0),
        ("cobbles", Activity.RIDING, 25.0),
        ("pedal", Activity.RIDING, 25.0),
    ],
)
def test_each_activity_is_named_with_the_speed_that_it_hides(part, activity, unseen_m2_s2):
    found = Reckoner(BODY).add(outing(part))
    poses = between(found.poses, 10, 20)
    assert activities(found, 10, 20) == {activity}
    unseen = np.mean([pose.unseen_speed_m2_s2 for pose in poses])
    assert unseen == pytest.approx(unseen_m2_s2, rel=0.25)
    assert bool(found.steps) == (part in ("walk", "run"))
    if not found.steps:
        assert poses[-1].position_m == 0
        grown_m2 = poses[-1].position_variance_m2 - poses[0].position_variance_m2
        assert grown_m2 == pytest.approx(10 * unseen, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ride", ["car", "cobbles", "pedal"])
def test_a_ride_between_walks_is_seen_within_seconds_and_its_turns_followed(ride, seed):
    found = Reckoner(BODY).add(outing("walk", ride, "walk", seed=seed))
    assert activities(found, 29, 40) == {Activity.RIDING}
    assert activities(found, 45, 60) == {Activity.WALKING}
    first, *_, last = between(found.poses, 29, 40)
    assert abs(last.position_m - first.position_m) < 0.5
    assert last.yaw_rad - first.yaw_rad == pytest.approx(11 * TURN_RAD_S, abs=0.1)
    assert max(abs(b.position_m - a.position_m) for a, b in pairwise(found.poses)) < 0.35


def test_a_run_does_not_change_the_steps_of_the_walk_after_it():
    steps = reckon(outing("walk", "run", "walk"), BODY).steps
    before, after = (
        np.mean([step.length_m for step in steps if start_s < step.end_time_s - 1000 < start_s + 4])
        for start_s in (10, 43)
    )
    assert after == pytest.approx(before, rel=0.03)


def test_a_start_on_the_move_is_never_taken_for_standing():
    imu = outing("walk")
    found = Reckoner(BODY).add(imu)
    standing = [pose for pose in found.poses if pose.position_m == 0]
    assert standing[-1].time_s - 1000 < 2.5
    assert all(pose.unseen_speed_m2_s2 >= 1 for pose in standing)
    assert all(pose.unseen_speed_m2_s2 == 0 for pose in between(reckon(imu, BODY).poses, 1, 19))


def test_smoothing_dates_each_interval_from_its_start():
    intervals = reckon(outing("rest", "car", "walk"), BODY).activities
    assert [interval.activity.value for interval in intervals] == ["at_rest", "riding", "walking"]
    assert [interval.start_time_s - 1000 for interval in intervals] == pytest.approx(
        [0, 20, 40], abs=1.5
    )
    assert all(a.end_time_s == b.start_time_s for a, b in pairwise(intervals))


@pytest.mark.parametrize(("part", "said"), [("rest", False), ("walk", False), ("soft", True)])
def test_much_motion_without_steps_is_reported(part, said):
    kinds = [problem.kind for problem in reckon(outing(part), BODY).problems]
    assert kinds == ["imu_motion_without_steps"] * said


@pytest.mark.parametrize("live", [True, False])
def test_a_correction_lists_the_activities(walk, live):
    intervals = correct(walk(duration_s=30.0).recording, live=live).activities
    assert len(intervals) == len(list(groupby(interval.activity for interval in intervals)))
    assert max(intervals, key=lambda s: s.end_time_s - s.start_time_s).activity is Activity.WALKING


@pytest.mark.parametrize(("speed_m_s", "carried"), [(1.4, True), (15.0, False)])
def test_a_rough_road_is_told_from_a_gait_by_the_fixes(straight_walk, speed_m_s, carried):
    imu = straight_walk()
    fixes = [Fix(imu.time_s[0] + t, *displaced(48.0, 11.0, speed_m_s * t)) for t in range(30)]
    assert is_carried(imu, fixes=fixes) == carried


def test_a_short_walk_in_a_long_drive_shows_that_the_imu_is_carried():
    drive = ["car"] * 20
    assert not is_carried(outing(*drive))
    assert is_carried(outing(*drive[:13], "walk", *drive[13:]))
    assert is_carried(outing("pedal"))


@pytest.mark.parametrize(("part", "profile"), [("walk", "handheld"), ("car", "wheeled")])
def test_the_gait_chooses_the_profile(part, profile):
    assert profile_of(Recording(imu=outing(part))) == profile


@pytest.mark.filterwarnings("error")
def test_unusable_samples_are_not_carried():
    imu = outing("walk")
    assert not is_carried(imu[:0]) and not is_carried(imu[:1])
    assert not is_carried(replace(imu, time_s=imu.time_s * np.nan))
    assert not is_carried(replace(imu, acceleration_m_s2=imu.acceleration_m_s2 * np.inf))
