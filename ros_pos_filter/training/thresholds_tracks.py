"""Simulated tracks in a plane, for training and testing the shape detector.

They follow the experiment of Peltola et al.: a walk of a few hundred metres, good fixes with three
excursions added, and dead reckoning that keeps within a few per cent and tends to turn right.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.simulation.multipath import GOOD, add_multipath
from ros_pos_filter.simulation.route import Route
from ros_pos_filter.simulation.sensors import fix_errors_m
from ros_pos_filter.values import LocalPose

FIX_SIGMA_M = 1.5  # The slow error on each axis.
_FIX_NOISE_M = 0.15
_SPEED_M_S = 1.3
_SCALE_ERROR = 0.03
_TURN_RAD_M = 0.001
_HEADING_WANDER_RAD = 0.01  # Over one metre; it grows with the root of the distance.


@dataclass(frozen=True)
class PlaneTrack:
    """One entry of each sequence for each fix. Times rise strictly."""

    times_s: Sequence[float]
    fixes_m: Sequence[complex]
    poses: Sequence[LocalPose | None]
    faulty: Sequence[bool]
    truth_m: Sequence[complex] = ()


def simulated_track(
    seed: int, index: int = 0, duration_s: int = 360, excursions: int = 3
) -> PlaneTrack:
    """Return track number `index` of a seed's series, with a fix each second."""
    random = np.random.default_rng([seed, index])
    times_s = np.arange(float(duration_s))
    truth_m = Route(random, duration_s, _SPEED_M_S, stops=False).position_m(times_s)
    displaced_m, labels = add_multipath(truth_m, random, count=excursions)
    noise = random.normal(size=(2, duration_s)) + 1j * random.normal(size=(2, duration_s))
    fixes_m = displaced_m + fix_errors_m(noise, 1.0, FIX_SIGMA_M, _FIX_NOISE_M)
    local_m = _dead_reckoned_m(random, truth_m).tolist()
    return PlaneTrack(
        times_s.tolist(),
        fixes_m.tolist(),
        [LocalPose(float(t), point.real, point.imag, 0.0) for t, point in enumerate(local_m)],
        [label != GOOD for label in labels],
        truth_m.tolist(),
    )


def _dead_reckoned_m(random: np.random.Generator, truth_m: Points) -> Points:
    steps_m = np.diff(truth_m, prepend=truth_m[0])
    lengths_m = np.abs(steps_m)
    turns_rad = random.normal(-_TURN_RAD_M * lengths_m, _HEADING_WANDER_RAD * np.sqrt(lengths_m))
    heading_rad = random.uniform(-math.pi, math.pi) + np.cumsum(turns_rad)
    return np.cumsum(steps_m * random.normal(1.0, _SCALE_ERROR) * np.exp(1j * heading_rad))
