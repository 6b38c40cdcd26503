"""Keep each gap that no sensor sees between its ends, with no overshoot and no loop.

Such a gap is often a pause, and the velocities at its ends then say nothing of its middle.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np

from ros_pos_filter.fusion.fused.inputs import Inputs
from ros_pos_filter.fusion.fused.kalman import TINY, dot
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats


def straightened(solutions: list[Solution], inputs: list[Inputs], final: bool) -> list[Solution]:
    """If the solutions are `final`, a gap at their end stays at the last fix."""

    def unseen(index: int) -> bool:
        return inputs[index].epoch.fix is None and not inputs[index].senses_turns

    for is_gap, group in groupby(range(1, len(solutions)), unseen):
        inside = list(group)
        span = range(inside[0] - 1, inside[-1] + 2)
        if is_gap and span[-1] < len(solutions):
            places_m = np.array([solutions[index].position_m for index in span])
            times_s = np.array([inputs[index].epoch.time_s for index in span])
            places_m = _between_ends_m(places_m, times_s)[1:-1]
            for index, place_m in zip(inside, places_m.tolist(), strict=True):
                solutions[index] = replace(solutions[index], position_m=place_m)
        elif is_gap and final:
            for index in inside:
                solutions[index] = _held(solutions[index], solutions[span[0]].position_m)
    return solutions


def _between_ends_m(places_m: Points, times_s: Floats) -> Points:
    """Return the most of the curve that neither goes backwards nor leaves the chord's circle."""
    line_m = np.interp(times_s, times_s[[0, -1]], places_m[[0, -1]])
    chord_m, bow_m = complex(places_m[-1] - places_m[0]), places_m - line_m
    forwards = dot(chord_m, chord_m) / np.ptp(times_s)
    backwards = -(np.diff(bow_m) * chord_m.conjugate()).real / np.diff(times_s)
    sideways_m = abs((bow_m * np.exp(-1j * np.angle(chord_m))).imag).max()
    by_length = forwards / max(backwards.max(), forwards, TINY)
    return line_m + min(by_length, abs(chord_m) / max(2 * sideways_m, TINY)) * bow_m


def _held(solution: Solution, place_m: complex) -> Solution:
    """The platform may have gone on, so the variance takes in where that would have led."""
    away_m = solution.position_m - place_m
    return replace(
        solution,
        position_m=place_m,
        variance_east_m2=solution.variance_east_m2 + away_m.real**2,
        variance_north_m2=solution.variance_north_m2 + away_m.imag**2,
    )
