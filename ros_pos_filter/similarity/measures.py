"""Peltola's eight measures of how unlike two tracks are. Each is zero for equal tracks.

P. Peltola, J. Xiao, T. Moore, A. R. Jiménez and F. Seco, "GNSS Trajectory Anomaly Detection
Using Similarity Comparison Methods for Pedestrian Navigation", Sensors, 2018, section 2.3.
The measures take tracks from `normalised_pair`, whose points correspond one to one.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

Measure = Callable[[Points, Points], float]

# A track that ends nearer its start than this share of its reach has turned back.
_TURNED_BACK = 0.5


def normalised_pair(fixes_m: Points, local_m: Points) -> tuple[Points, Points]:
    """Move each track's start to zero and turn its end onto the positive x axis.

    After a U-turn the end lies beside the start and gives no direction, so the point that the
    odometry has farthest from its start takes the end's place.
    """
    fixes_m, local_m = fixes_m - fixes_m[0], local_m - local_m[0]
    reach_m = np.abs(local_m)
    farthest = reach_m.argmax()
    end = farthest if reach_m[-1] < _TURNED_BACK * reach_m[farthest] else -1
    return (
        fixes_m * cmath.rect(1.0, -cmath.phase(fixes_m[end])),
        local_m * cmath.rect(1.0, -cmath.phase(local_m[end])),
    )


def turning_function_distance_rad(first_m: Points, second_m: Points) -> float:
    """TFD: the RMS difference in accumulated angle, with each track's length scaled to one."""
    first_ends, first_rad = _turning_function(first_m)
    second_ends, second_rad = _turning_function(second_m)
    ends = np.union1d(first_ends, second_ends)
    widths = np.diff(ends, prepend=0.0)
    gap_rad = (
        first_rad[np.searchsorted(first_ends, ends)]
        - second_rad[np.searchsorted(second_ends, ends)]
    )
    gap_rad -= math.tau * round(float(widths @ gap_rad) / math.tau)
    return math.sqrt(widths @ gap_rad**2)


def _turning_function(track_m: Points) -> tuple[Floats, Floats]:
    """Return where each segment ends, as a share of the length, and its accumulated angle."""
    segments_m = np.diff(track_m)
    segments_m = segments_m[np.abs(segments_m) > 1e-6]  # A repeated point has no direction.
    if not len(segments_m):
        return np.ones(1), np.zeros(1)
    along_m = np.cumsum(np.abs(segments_m))
    return along_m / along_m[-1], np.unwrap(np.angle(segments_m))


def three_point_angle_difference_rad(first_m: Points, second_m: Points) -> float:
    """3PAD: how much the turn at the middle point differs."""
    return abs(math.remainder(_middle_turn_rad(first_m) - _middle_turn_rad(second_m), math.tau))


def _middle_turn_rad(track_m: Points) -> float:
    start, middle, end = track_m[0], track_m[len(track_m) // 2], track_m[-1]
    return cmath.phase(end - middle) - cmath.phase(middle - start)


def three_point_decorrelation(first_m: Points, second_m: Points) -> float:
    """3PC: as MPC, on the first, middle and last points."""
    three = [0, len(first_m) // 2, -1]
    return multi_point_decorrelation(first_m[three], second_m[three])


def multi_point_decorrelation(first_m: Points, second_m: Points) -> float:
    """MPC: one less the correlation of all x and y coordinates, which is MATLAB's corr2."""
    first, second = (np.concatenate([track.real, track.imag]) for track in (first_m, second_m))
    first, second = first - first.mean(), second - second.mean()
    spread = math.sqrt((first @ first) * (second @ second))
    return max(1.0 - float(first @ second) / spread, 0.0) if spread > 1e-12 else 1.0


def area_difference_m2(first_m: Points, second_m: Points) -> float:
    """AD: the summed areas of the quadrilaterals between matching segments."""
    a, b, c, d = first_m[:-1], first_m[1:], second_m[1:], second_m[:-1]
    area_m2 = np.abs(_cross(c - a, d - b)) / 2
    # A quadrilateral whose opposite sides cross is two triangles that meet at the crossing.
    for p, q, r, s in ((a, b, c, d), (b, c, d, a)):
        p_side, q_side = _cross(s - r, p - r), _cross(s - r, q - r)
        crossed = (p_side * q_side < 0) & (_cross(q - p, r - p) * _cross(q - p, s - p) < 0)
        meeting = p + (q - p) * p_side / np.where(crossed, p_side - q_side, 1.0)
        lobes = np.abs(_cross(p - meeting, s - meeting)) + np.abs(_cross(q - meeting, r - meeting))
        area_m2 = np.where(crossed, lobes / 2, area_m2)
    return float(area_m2.sum())


def _cross(first: Points, second: Points) -> Floats:
    return np.asarray((first.conj() * second).imag)


def accumulated_distance_difference_m(first_m: Points, second_m: Points) -> float:
    """ADD: the summed distances between matching points."""
    return float(np.abs(first_m - second_m).sum())


def hausdorff_distance_m(first_m: Points, second_m: Points) -> float:
    """HD: the farthest that a point of either track lies from the other track's points."""
    return float(max(nearest_m.max() for nearest_m in _nearest_distances_m(first_m, second_m)))


def _nearest_distances_m(first_m: Points, second_m: Points) -> tuple[Floats, Floats]:
    gaps_m = first_m[:, np.newaxis] - second_m
    squares_m2 = (gaps_m * gaps_m.conj()).real  # Several times faster than their absolute values.
    return np.sqrt(squares_m2.min(axis=1)), np.sqrt(squares_m2.min(axis=0))


def _ranked(share: float) -> Callable[[Floats], float]:
    return lambda values: np.sort(values)[math.ceil(share * len(values)) - 1]


# Dubuisson and Jain's six directed distances, and their four ways to join the two directions.
DIRECTED: dict[str, Callable[[Floats], float]] = {
    "min": np.min,
    "median": _ranked(0.5),
    "p75": _ranked(0.75),
    "p90": _ranked(0.9),
    "max": np.max,
    "mean": lambda values: values.sum() / len(values),
}
COMBINED: dict[str, Callable[[float, float, float], float]] = {
    "min": lambda there, back, _: min(there, back),
    "max": lambda there, back, _: max(there, back),
    "mean": lambda there, back, _: (there + back) / 2,
    "weighted": lambda there, back, share: share * there + (1 - share) * back,
}


def modified_hausdorff_distance_m(
    first_m: Points, second_m: Points, directed: str = "mean", combined: str = "max"
) -> float:
    """MHD: one of the 24 variants. "max" with "max" is HD."""
    there_m, back_m = map(DIRECTED[directed], _nearest_distances_m(first_m, second_m))
    first_share = len(first_m) / (len(first_m) + len(second_m))
    return float(COMBINED[combined](there_m, back_m, first_share))
