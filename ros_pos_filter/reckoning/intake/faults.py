"""What can be wrong with an IMU's samples, and what the user is told about it."""

from __future__ import annotations

from collections import Counter

from ros_pos_filter.values import Problem

MIN_RATE_HZ = {"body": 20.0, "foot": 100.0}
MAX_RATE_HZ = 1000.0
CURRENT_FOR_S = 30.0  # How long a passing fault is reported after it was last seen.

_MESSAGES = {
    "imu_not_finite": "IMU samples skipped for a NaN, infinite or absurd value: {count}; "
    "the others are used; check the driver",
    "imu_zero_stamp": "IMU samples dropped for a zero stamp: {count}; make the driver stamp them",
    "imu_duplicate_stamp": "IMU samples dropped for a repeated stamp: {count}; "
    "look for a second publisher or a coarse clock",
    "imu_late_stamp": "IMU samples dropped for arriving out of order: {count}; "
    "look for a second publisher or a congested link",
    "imu_stray_stamp": "IMU samples dropped for a stamp far from their neighbours': {count}; "
    "check the driver's clock, and that it gives at least 10 Hz",
    "imu_time_went_back": "times that the IMU's stamps went back for good: {count}; "
    "dead reckoning goes on from where it was; this is expected when a bag loops",
    "imu_gap": "gaps in the IMU's samples: {count}; steps and turns in a gap are lost, "
    "so check the link and the driver",
    "imu_rate_low": "the IMU gives {value:.0f} Hz; on the body, steps are found from 10 Hz, but "
    "the heading drifts faster under 50 Hz, most of all in a pocket; a foot needs 100 Hz",
    "imu_rate_high": "the IMU gives more than the limit of 1000 Hz, and samples under 0.5 ms "
    "apart are skipped; lower the driver's rate",
    "imu_in_g": "the accelerometer seems to be in g and is converted; "
    "set reckoning.acceleration_unit to settle it",
    "imu_in_degrees": "the gyroscope seems to be in deg/s and is converted; "
    "set reckoning.angular_velocity_unit to settle it",
    "imu_gravity_removed": "the accelerometer shows no gravity, so the vertical is guessed from "
    "the gait (and a foot cannot be tracked); give the raw acceleration",
    "imu_gravity_implausible": "the accelerometer reads {value:.3g} m/s² where gravity is 9.8; "
    "check reckoning.acceleration_unit and the driver's scale",
    "imu_gravity_negative": "gravity reads negative on z, which is right for an NED or upturned "
    "IMU; if left turns come out as right turns, set reckoning.acceleration_negated",
    "imu_no_gyroscope": "the IMU gives no angular velocity, so there is no heading and no "
    "position, only a person's steps and distance; record the gyroscope too",
    "imu_gyroscope_gap": "the gyroscope was missing for {count} s; it is used before and after, "
    "but turns in the gap are lost, so check the driver or the logger",
    "imu_gyroscope_stuck": "the gyroscope reads exactly zero while the device moves, "
    "so turns are missed; check the driver",
    "imu_motion_without_steps": "the IMU moved for over 10 s with no steps found (a ride, handling "
    "or very soft steps), so dead reckoning lacks that motion; on a vehicle use profile wheeled",
    "foot_no_stance": "the foot was not flat on the ground for 3 s, so its position is held; "
    "if the IMU is not on a foot use the handheld profile, else raise reckoning.stance_rate_rad_s",
}


class Faults:
    """Counts events and remembers conditions, on a clock that runs only while samples are used."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._values: dict[str, float] = {}
        self._seen_s: dict[str, float] = {}
        self._clock_s = 0.0

    def advance(self, duration_s: float) -> None:
        self._clock_s += duration_s

    def count(self, kind: str, events: int = 1) -> None:
        if events:
            self._counts[kind] += events
            self._seen_s[kind] = self._clock_s

    def replace(self, kind: str, other: str) -> None:
        """Count the events of one kind as those of another, which they turned out to be."""
        if self._seen_s.pop(kind, None) is not None:
            self.count(other, self._counts.pop(kind))

    def note(self, kind: str, value: float = 0.0) -> None:
        self._values[kind] = value
        self._seen_s[kind] = self._clock_s

    def problems(self, within_s: float = CURRENT_FOR_S) -> list[Problem]:
        return [
            Problem(kind, message.format(count=self._counts[kind], value=self._values.get(kind)))
            for kind, message in _MESSAGES.items()
            if kind in self._seen_s and self._clock_s - self._seen_s[kind] <= within_s
        ]
