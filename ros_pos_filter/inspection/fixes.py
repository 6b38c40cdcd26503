"""Faults of the fixes that show only in a whole recording: jumps and coarse positions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.recordings.text import counted
from ros_pos_filter.values import Fix, Floats, Problem

_JUMP_M, _JUMP_M_S = 50.0, 70.0  # A jump is further than the one, and faster than the other.
_FIRST_FIXES = 3
_LEAST_VALUES = 12  # Fewer distinct coordinates may lie on a grid by chance.
_COARSE_M = 0.1
_METRES_PER_DEGREE = 111_000
_LONGEST_HOLD_S = 10.0  # A position that stays for longer is at rest, or frozen.
_MOVING_M_S = 0.7
_HELD_SHARE = 0.1


def fix_problems(fixes: Sequence[Fix], settings: Settings) -> Iterator[Problem]:
    """Look at the fixes that have a position and a usable stamp."""
    steps_m = np.array([_distance_m(*pair) for pair in itertools.pairwise(fixes)])
    time_s = np.array([fix.time_s for fix in fixes])
    yield from _jumps(fixes, time_s, steps_m)
    yield from itertools.islice(itertools.chain(_rounded(fixes), _held(time_s, steps_m)), 1)
    least_m = settings.screening.min_sigma_m
    if count := sum(0 < min(fix.sigma_east_m, fix.sigma_north_m) < least_m for fix in fixes):
        message = f"{count} of {len(fixes)} fixes report a standard deviation under {least_m:g} m"
        yield Problem("tiny_covariance", f"{message}; it is raised to screening.min_sigma_m")


def _jumps(fixes: Sequence[Fix], time_s: Floats, steps_m: Floats) -> Iterator[Problem]:
    steps_s = np.diff(time_s)
    jumps = np.flatnonzero((steps_m > _JUMP_M) & (steps_s > 0) & (steps_s < steps_m / _JUMP_M_S))
    settled = jumps[jumps < _FIRST_FIXES].max(initial=-1) + 1
    if settled and (off_m := _distance_m(fixes[0], fixes[settled])) > _JUMP_M:
        jumps = jumps[jumps >= settled]
        message = f"the first fix lies {off_m:.0f} m from where the track goes on"
        yield Problem("first_fix_far_off", f"{message}; the filter moves to the later fixes")
    if len(jumps):
        longest = jumps[steps_m[jumps].argmax()]
        yield Problem(
            "position_jumps",
            f"the fixes make {counted(len(jumps), 'jump')}, the longest {steps_m[longest]:.0f} m "
            f"at {time_s[longest + 1] - time_s[0]:.0f} s; the filter follows one that lasts",
        )


def _rounded(fixes: Sequence[Fix]) -> Iterator[Problem]:
    """Notice coordinates that all lie on float32's grid, or on one of few decimals."""
    axes_deg = [
        np.unique([getattr(f, name) for f in fixes]) for name in ("latitude_deg", "longitude_deg")
    ]
    values_deg = np.concatenate(axes_deg)
    if len(values_deg) < _LEAST_VALUES:
        return
    float32_deg = np.spacing(np.abs(values_deg).astype(np.float32)).astype(float)
    grids = [
        (f"have only {digits} decimals", np.full(len(values_deg), 0.1**digits), 1e-3)
        for digits in (3, 4, 5)
    ]
    # A file's decimals move such a value a little, and hide a grid that is finer than they are.
    grids.append(("passed through float32", float32_deg, 0.15))
    for cause, grid_deg, tolerance in grids:
        shown = grid_deg > _COARSE_M / _METRES_PER_DEGREE
        cells = values_deg[shown] / grid_deg[shown]
        if len(cells) >= _LEAST_VALUES and np.abs(cells - np.round(cells)).max() < tolerance:
            east_share = math.cos(math.radians(fixes[0].latitude_deg))
            step_m = _METRES_PER_DEGREE * max(grid_deg[0], grid_deg[-1] * east_share)
            message = f"the coordinates {cause}, so they move in steps of up to {step_m:.2g} m"
            yield Problem("coarse_coordinates", f"{message}; keep float64, or 8 decimals")
            return


def _held(time_s: Floats, steps_m: Floats) -> Iterator[Problem]:
    """Notice a receiver that repeats its position on the move, and then catches up."""
    renewed = np.flatnonzero(steps_m) + 1
    repeats, held_s = np.diff(renewed) - 1, np.diff(time_s[renewed])
    held = (repeats > 0) & (held_s < _LONGEST_HOLD_S) & (held_s > 0)
    held &= steps_m[renewed[1:] - 1] > _MOVING_M_S * held_s
    if held.sum() >= _LEAST_VALUES and (share := repeats[held].sum() / len(time_s)) > _HELD_SHARE:
        yield Problem(
            "coarse_updates",
            f"{share:.0%} of the fixes repeat the last position while moving, as a watch's do: it "
            f"is renewed after up to {held_s[held].max():.2g} s, so it is coarse and not frozen",
        )


def _distance_m(first: Fix, second: Fix) -> float:
    place = first.latitude_deg, first.longitude_deg
    return abs(displacement_m(*place, second.latitude_deg, second.longitude_deg))
