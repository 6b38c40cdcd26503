"""What the accuracy tables score: which recordings, with which streams, and at which times."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.values import Floats, ImuBatch

IMU, ODOMETRY = "imu.csv.gz", "odom.csv"
FIXES, GAPS, TRUTH, ROUTE = "fix.csv", "fix_outage.csv", "truth.csv", "route.csv"


def _given(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return fixes.time_s


def _usable(fixes: Track, recorded: Track, reference: Track) -> Floats:
    """It is no harm to move a fix that reports an accuracy (a 68 % radius) of over 50 m."""
    return fixes.time_s[~(1.51 * fixes.sigma_east_m > 50.0)]


def _displaced(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return fixes.time_s[np.abs(fixes.points_m - recorded.at(fixes.time_s).points_m) > 1.0]


def _withheld(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return np.setdiff1d(recorded.time_s, fixes.time_s)


def _true(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return reference.time_s


def _mean_force_m_s2(imu: ImuBatch, span_s: float) -> Floats:
    samples = int(span_s * len(imu) / np.ptp(imu.time_s)) | 1
    return uniform_filter1d(imu.acceleration_m_s2, samples, axis=0, mode="nearest")


def _with_gyro_bias(imu: ImuBatch) -> ImuBatch:
    """Simulate a bias of 0.7 degrees a second about the vertical."""
    gravity_m_s2 = _mean_force_m_s2(imu, 2.0)
    up = gravity_m_s2 / np.linalg.norm(gravity_m_s2, axis=1, keepdims=True)
    return replace(imu, angular_velocity_rad_s=imu.angular_velocity_rad_s + 0.012 * up)


def _with_soft_steps(imu: ImuBatch) -> ImuBatch:
    """Simulate steps that can hardly be felt, for 25 s in every 70."""
    damping = 0.94 * ((imu.time_s - imu.time_s[0]) % 70 > 45)[:, None]
    bounce_m_s2 = imu.acceleration_m_s2 - _mean_force_m_s2(imu, 1.1)
    return replace(imu, acceleration_m_s2=imu.acceleration_m_s2 - damping * bounce_m_s2)


@dataclass(frozen=True)
class Suite:
    title: str
    folder: str
    fixes: str = FIXES
    scored_times: Callable[[Track, Track, Track], Floats] = _given
    over_raw: bool = False  # The figure is a ratio; otherwise it is in metres.
    pooled: bool = False  # Every fix counts alike; otherwise every recording does.
    against_truth: bool = True  # Where there is one; otherwise against the recorded fixes.
    # A recording is scored once for each of these that it has: the sensor that must be there, then
    # any other that is used with it. With none, it is scored once with all its sensors.
    sensors: tuple[tuple[str, ...], ...] = ()
    needs_truth: bool = False
    imu_fault: Callable[[ImuBatch], ImuBatch] | None = None

    def recordings(self) -> list[Path]:
        if not os.environ.get("POS_FILTER_DATA"):
            raise PosFilterError("set POS_FILTER_DATA to the folder that holds recordings/")
        group = Path(os.environ["POS_FILTER_DATA"], "recordings", self.folder)
        found = sorted(path.parent for path in group.glob(f"*/{self.fixes}"))
        if not found:
            raise PosFilterError(f"{group}: holds no recordings")
        return [folder for folder in found if (folder / TRUTH).exists() or not self.needs_truth]

    def sensor_files(self, folder: Path) -> list[list[Path]]:
        choices = [names for names in self.sensors if (folder / names[0]).exists()]
        return [
            [folder / name for name in names if (folder / name).exists()]
            for names in (choices if self.sensors else [(IMU, ODOMETRY)])
        ]

    def reference(self, folder: Path) -> Path:
        return folder / (TRUTH if self.against_truth and (folder / TRUTH).exists() else FIXES)


_WHEELS, _INERTIAL = ((ODOMETRY, IMU),), ((IMU,),)


def _outages(title: str, folder: str, **details) -> Suite:
    return Suite(f"{title}, m", folder, GAPS, _withheld, **details)


def _harm(title: str, folder: str, **details) -> Suite:
    return Suite(f"{title}, m", folder, FIXES, _usable, against_truth=False, **details)


PEOPLE = {
    "canyon": Suite("Walks in an urban canyon, over raw", "canyon_walks", over_raw=True),
    "scattered": Suite("Scattered receivers, over raw", "scattered_walks", over_raw=True),
    "indoor": Suite("Indoors, over raw", "indoor_walks", over_raw=True, pooled=True),
    "rig": Suite("Phones among buildings, over raw", "rig_walks", over_raw=True),
    "multipath": Suite(
        "Simulated multipath, over raw",
        "outdoor_walks",
        "fix_multipath.csv",
        _displaced,
        over_raw=True,
        pooled=True,
    ),
    "clean": Suite("Walks' good fixes moved, m", "outdoor_walks", pooled=True),
    "soft_harm": _harm(
        "The same, with simulated soft steps", "outdoor_walks", imu_fault=_with_soft_steps
    ),
    "outage": _outages("Walks' outages", "outdoor_walks", pooled=True),
    "drift_outage": _outages(
        "The same, with a simulated gyroscope bias", "outdoor_walks", imu_fault=_with_gyro_bias
    ),
    "varied_outage": _outages("Varied walks' outages", "varied_walks"),
    "ride_outage": _outages("Rides' outages", "rides"),
    "ride_harm": _harm("Rides' good fixes moved", "rides"),
}
VEHICLES = {
    "campus": Suite("A robot on a campus, over raw", "campus_robot", over_raw=True),
    "drives": Suite("Drives, over raw", "drives", FIXES, _true, over_raw=True),
    "odometry": Suite(
        "Cars with odometry, over raw", "vehicles", over_raw=True, sensors=_WHEELS, needs_truth=True
    ),
    "odometry_outage": _outages("Outages with odometry", "vehicles", sensors=_WHEELS),
    "more_odometry_outage": _outages("The same, more vehicles", "more_vehicles", sensors=_WHEELS),
    "inertial_outage": _outages("Outages with an IMU alone", "vehicles", sensors=_INERTIAL),
    "more_inertial_outage": _outages("The same, more vehicles", "more_vehicles", sensors=_INERTIAL),
    "vehicle_harm": _harm("Vehicles' fixes moved", "vehicles", sensors=_WHEELS + _INERTIAL),
    "more_harm": _harm("The same, more vehicles", "more_vehicles", sensors=_WHEELS + _INERTIAL),
}
SUITES = PEOPLE | VEHICLES
