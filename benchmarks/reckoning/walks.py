"""The real recordings that the reckoning benchmarks share, and how a track is scored on them."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ros_pos_filter.alignment import align
from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.values import Floats, ImuBatch, LocalPose, Step

Path2d = tuple[Floats, Points]  # Times, and the places at them.


@dataclass(frozen=True)
class Walk:
    folder: Path
    imu: ImuBatch

    def fact(self, name: str) -> float:
        return json.loads((self.folder / "facts.json").read_text())[name]

    def reference(self, name: str) -> Path2d:
        """Read waypoints in metres, or fixes or a truth in degrees."""
        rows = np.genfromtxt(self.folder / name, delimiter=",", names=True)
        if "x" in (rows.dtype.names or ()):
            return rows["time"], rows["x"] + 1j * rows["y"]
        plane = Plane(rows["latitude"][0], rows["longitude"][0])
        return rows["time"], plane.project_all(rows["latitude"], rows["longitude"])


def walks(*suites: str) -> list[Walk]:
    if not os.environ.get("POS_FILTER_DATA"):
        sys.exit("set POS_FILTER_DATA to the folder that holds recordings/")
    found, root = [], Path(os.environ["POS_FILTER_DATA"]) / "recordings"
    for path in (path for suite in suites for path in sorted(root.glob(f"{suite}/*/imu.csv.gz"))):
        imu = read_recording([path]).imu
        assert imu is not None
        found.append(Walk(path.parent, imu))
    return found


def path_of_steps(steps: Sequence[Step]) -> Path2d:
    points_m = np.array([complex(step.x_m, step.y_m) for step in steps])
    return np.array([step.end_time_s for step in steps]), points_m


def path_of_poses(poses: Sequence[LocalPose]) -> Path2d:
    return np.array([pose.time_s for pose in poses]), np.array([pose.position_m for pose in poses])


def similarity(ours_m: Points, theirs_m: Points) -> complex:
    """Return the turn and scale that best lay one set of points on another."""
    return align(ours_m, theirs_m).factor(damping_m2=1e-9)


def fitted_rms_m(path: Path2d, reference: Path2d, *, scaled: bool) -> float:
    """Return the RMS distance to a reference after the best turn and shift, and scale if asked."""
    ours_m, theirs_m = np.interp(reference[0], *path), reference[1]
    factor = similarity(ours_m, theirs_m)
    errors_m = ours_m * (factor if scaled else factor / abs(factor)) - theirs_m
    return float(errors_m.std())


def shape_error(path: Path2d, waypoints: Path2d) -> float:
    return fitted_rms_m(path, waypoints, scaled=False) / np.abs(np.diff(waypoints[1])).sum()


def distance_error(walk: Walk) -> float:
    steps = reckon(walk.imu, ReckoningSettings()).steps
    return abs(sum(step.length_m for step in steps) / walk.fact("length_m") - 1)


def loop_error(walk: Walk) -> float:
    """Return a foot's gap between start and end over the length, or 1 if much is missing."""
    steps, length_m = reckon(walk.imu, ReckoningSettings(mount="foot")).steps, walk.fact("length_m")
    if abs(sum(step.length_m for step in steps) / length_m - 1) > 0.15:
        return 1.0
    return abs(complex(steps[-1].x_m, steps[-1].y_m)) / length_m
