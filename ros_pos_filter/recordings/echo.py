"""Notice odometry that a receiver or a filter made from the fixes, and so cannot check them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ros_pos_filter.alignment import align
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.recordings.streams import Stream

_LEAST_FIXES, _MOST_FIXES = 10, 20_000
_MAP_COORDINATE_M = 1e5  # UTM's and ECEF's are larger, and odometry starts near zero.
_NEAR_M = 5.0
_LEAST_JITTER_M = 0.002
_SHARED_JITTER = 0.05  # Taking a witness from the fixes leaves all their jitter.
# No wheels keep this close to the fixes, in parts of the track's size, over so large a track.
_DRIFT, _LONG_M = 0.002, 50.0
_GRID_TURN = 0.06  # How far a UTM grid turns from east, in radians.


@dataclass(frozen=True)
class Echo:
    sign: str
    certain: bool  # A simulator's faultless wheels show the weakest sign too.


def echo_of_fixes(odometry: Stream, fixes: Stream) -> Echo | None:
    """Lay the odometry on the fixes, and return what shows that it came from them."""
    poses = odometry.rows[np.isfinite(odometry.rows[:, :3]).all(axis=1), :3]
    if len(poses) < _LEAST_FIXES:
        return None
    poses = poses[np.argsort(poses[:, 0], kind="stable")]
    time_s, latitude_deg, longitude_deg = fixes.rows[:, :3].T
    placed = (np.abs(latitude_deg) <= 90) & (np.abs(longitude_deg) <= 360) & (latitude_deg != 0)
    rows = np.flatnonzero(placed & (time_s >= poses[0, 0]) & (time_s <= poses[-1, 0]))[:_MOST_FIXES]
    if len(rows) < _LEAST_FIXES:
        return None
    plane = Plane(latitude_deg[rows[len(rows) // 2]], longitude_deg[rows[len(rows) // 2]])
    with np.errstate(all="ignore"):
        fixes_m = plane.project_all(latitude_deg[rows], longitude_deg[rows])
        track_m = np.interp(time_s[rows], poses[:, 0], poses[:, 1] + 1j * poses[:, 2])
        fit = align(track_m, fixes_m)
        left_m = fixes_m - fit.target_centre_m - fit.factor() * (track_m - fit.source_centre_m)
        spread_m, misfit_m = np.sqrt(fit.target_m2 / len(rows)), np.median(np.abs(left_m))
        jerks_m = np.diff(fixes_m, 3)
        jitter_m, left_jitter_m = np.median(np.abs(jerks_m)), np.median(np.abs(np.diff(left_m, 3)))
        erratic = np.mean((jerks_m[1:] * jerks_m[:-1].conj()).real < 0) > 0.6  # Motion is smooth.
    if np.median(np.abs(track_m)) > _MAP_COORDINATE_M and misfit_m < _NEAR_M + _DRIFT * spread_m:
        return Echo("it is in map coordinates, such as UTM's", certain=True)
    if not (abs(fit.factor() - 1) < _GRID_TURN and misfit_m < _DRIFT * spread_m + jitter_m / 10):
        return None
    if erratic and jitter_m > _LEAST_JITTER_M and left_jitter_m < _SHARED_JITTER * jitter_m:
        return Echo("it shares their jitter", certain=True)
    if spread_m > _LONG_M:
        return Echo("its axes are east and north, and it never drifts from them", certain=False)
    return None
