"""What the accuracy tables score: which recordings, with which streams, and at which times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.values import Floats

IMU, ODOMETRY, FIXES, TRUTH, GAPS = (
    "imu.csv.gz",
    "odom.csv",
    "fix.csv",
    "truth.csv",
    "fix_outage.csv",
)


def _given(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return fixes.time_s


def _displaced(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return fixes.time_s[np.abs(fixes.points_m - recorded.at(fixes.time_s).points_m) > 1.0]


def _withheld(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return np.setdiff1d(recorded.time_s, fixes.time_s)


def _true(fixes: Track, recorded: Track, reference: Track) -> Floats:
    return reference.time_s


@dataclass(frozen=True)
class Suite:
    title: str
    folder: str
    fixes: str = FIXES
    scored_times: Callable[[Track, Track, Track], Floats] = _given
    over_raw: bool = False  # The figure is a ratio; otherwise it is in metres.
    pooled: bool = False  # Every fix counts alike; otherwise every recording does.
    against_truth: bool = (
        True  # Where there is one. Otherwise the recorded fixes are the reference.
    )
    streams: tuple[str, ...] = (IMU, ODOMETRY)
    needs: tuple[str, ...] = ()

    def takes(self, folder: Path) -> bool:
        there = all((folder / name).exists() for name in (self.fixes, *self.needs))
        return folder.parent.name == self.folder and there

    def reference(self, folder: Path) -> Path:
        return folder / (TRUTH if self.against_truth and (folder / TRUTH).exists() else FIXES)


PEOPLE = {
    "indoor": Suite("Indoors, over raw", "indoor_walks", over_raw=True, pooled=True),
    "rig": Suite("Among buildings, over raw", "rig_walks", over_raw=True),
    "multipath": Suite(
        "Simulated multipath, over raw",
        "outdoor_walks",
        "fix_multipath.csv",
        _displaced,
        True,
        True,
    ),
    "clean": Suite("Walks' good fixes moved, m", "outdoor_walks", pooled=True),
    "outage": Suite("Walks' outages, m", "outdoor_walks", GAPS, _withheld, pooled=True),
    "varied_outage": Suite("Varied walks' outages, m", "varied_walks", GAPS, _withheld),
    "ride_outage": Suite("Rides' outages, m", "rides", GAPS, _withheld),
    "ride_harm": Suite("Rides' good fixes moved, m", "rides"),
}
VEHICLES = {
    "drives": Suite("Drives, over raw", "drives", FIXES, _true, over_raw=True),
    "odometry": Suite(
        "With odometry, over raw", "vehicles", over_raw=True, needs=(ODOMETRY, TRUTH)
    ),
    "odometry_outage": Suite(
        "Outages with odometry, m", "vehicles", GAPS, _withheld, needs=(ODOMETRY,)
    ),
    "inertial_outage": Suite(
        "Outages with an IMU alone, m", "vehicles", GAPS, _withheld, streams=(IMU,), needs=(IMU,)
    ),
    "vehicle_harm": Suite("Vehicles' fixes moved, m", "vehicles", against_truth=False),
}
SUITES = PEOPLE | VEHICLES
