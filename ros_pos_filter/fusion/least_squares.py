"""A straight line through the recent fixes, over a window that shrinks when they leave it.

V. Belinska, A. Kluga and J. Kluga, "Application of Least Square Method with Variable Parameters
for GPS Accuracy Improvement", Electronics and Electrical Engineering 8(104), 2010.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.fusion.protocol import Epoch, Solution
from ros_pos_filter.fusion.sliding_line import Line, SlidingLine
from ros_pos_filter.fusion.uncertainty import BIAS_SHARE, is_precise, manoeuvre_variance_m2
from ros_pos_filter.fusion.window import WindowMethod, coasting
from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.results import Cause, Mode

_LAG_GAIN = 0.3


@dataclass(frozen=True)
class LeastSquaresSettings(Group):
    min_size: int = parameter(
        5, "Fewest fixes in the window. Equal to max_size, it fixes the window.", limits=(2, 100000)
    )
    max_size: int = parameter(500, "Most fixes in the window.", limits=(2, 100000))
    sigma_m: float = parameter(
        0.0,
        "The fixes' noise on each axis. With 0, each fix's own stated accuracy is used.",
        unit="m",
        limits=(0.0, 1000.0),
    )
    shrink_sigmas: float = parameter(
        2.0,
        "A fix further than this from the line shrinks the window by one; a nearer one grows it.",
        limits=(0.1, 100.0),
    )
    halve_sigmas: float = parameter(
        3.0, "A fix further than this from the line halves the window.", limits=(0.1, 100.0)
    )
    reset_sigmas: float = parameter(
        4.0,
        "A fix further than this from the line cuts the window to min_size.",
        limits=(0.1, 100.0),
    )

    def check(self) -> None:
        if self.min_size > self.max_size:
            raise PosFilterError(
                f"parameter least_squares.min_size ({self.min_size}) must not exceed "
                f"least_squares.max_size ({self.max_size})"
            )
        if not self.shrink_sigmas <= self.halve_sigmas <= self.reset_sigmas:
            raise PosFilterError(
                "parameters least_squares.shrink_sigmas, halve_sigmas and reset_sigmas must "
                "rise in that order"
            )

    def next_size(self, size: int, miss_sigmas: float) -> int:
        """Equation 5."""
        if miss_sigmas <= self.shrink_sigmas:
            size += 1
        elif miss_sigmas <= self.halve_sigmas:
            size -= 1
        elif miss_sigmas <= self.reset_sigmas:
            size //= 2
        else:
            size = self.min_size
        return min(max(size, self.min_size), self.max_size)


class _Axis:
    """The paper's filter, which is for one coordinate."""

    def __init__(self, settings: LeastSquaresSettings) -> None:
        self._settings = settings
        self._samples = SlidingLine(settings.max_size)
        self._size = settings.min_size
        self._sigma_m = 0.0
        self._lag_m = 0.0  # Fixes that stay on one side of the line show that it trails a turn.
        self.line = Line(0, math.inf, 0.0, 0.0, 0.0, 0.0)

    def add(self, time_s: float, value_m: float, stated_sigma_m: float) -> None:
        self._sigma_m = self._settings.sigma_m or stated_sigma_m
        if self.line.count:
            miss_sigmas = abs(value_m - self.line.at_m(time_s)) / self._sigma_m
            self._size = self._settings.next_size(self.line.count, miss_sigmas)
        self._samples.add(time_s, value_m)
        self.line = self._samples.fit(self._size)
        self._lag_m += _LAG_GAIN * (value_m - self.line.at_m(time_s) - self._lag_m)

    def variance_m2(self, time_s: float) -> float:
        noise_share = (1 - BIAS_SHARE) * self.line.leverage(time_s)
        return (BIAS_SHARE + noise_share) * self._sigma_m**2 + self._lag_m**2


class LeastSquares:
    """Filters east and north each with a window of its own. It uses no odometry."""

    def __init__(self, settings: LeastSquaresSettings) -> None:
        self._settings = settings
        self._east, self._north = _Axis(settings), _Axis(settings)
        self._plain = WindowMethod()
        self._fix_time_s = math.nan
        self._precise = False

    def update(self, epoch: Epoch) -> Solution:
        plain = self._plain.update(epoch)
        if (fix := epoch.fix) is not None:
            if fix.cause is Cause.RELOCATED:
                self._east, self._north = _Axis(self._settings), _Axis(self._settings)
            self._east.add(epoch.time_s, fix.screened_m.real, fix.sigma_east_m)
            self._north.add(epoch.time_s, fix.screened_m.imag, fix.sigma_north_m)
            self._fix_time_s, self._precise = epoch.time_s, is_precise(fix)
        return plain if self._precise else self._on_line(epoch)

    def revise(self, epoch: Epoch) -> Solution | None:
        """Read the present line at an earlier time, if its window reaches back that far."""
        start_s = max(self._east.line.start_time_s, self._north.line.start_time_s)
        if not start_s <= epoch.time_s <= self._fix_time_s:
            return None
        return None if epoch.fix and is_precise(epoch.fix) else self._on_line(epoch)

    def smooth(self, epochs: Sequence[Epoch]) -> list[Solution]:
        """Filter forwards and backwards, and weight the two answers by their variances."""
        solutions = [self.update(epoch) for epoch in epochs]
        backward: LeastSquares | None = None
        for index in reversed(range(len(epochs))):
            fix = epochs[index].fix
            if backward is None and fix is None:
                continue
            backward = backward or LeastSquares(self._settings)
            relocated = fix is not None and fix.cause is Cause.RELOCATED
            if fix is not None and relocated:
                fix = replace(fix, cause=Cause.NONE)  # Going backwards, the jump comes after it.
            answer = backward.update(Epoch(-epochs[index].time_s, fix, None))
            solutions[index] = _joined(solutions[index], answer)
            if relocated:
                backward = None
        return solutions

    def _on_line(self, epoch: Epoch) -> Solution:
        east, north, time_s, fix = self._east, self._north, epoch.time_s, epoch.fix
        position_m = complex(east.line.at_m(time_s), north.line.at_m(time_s))
        speed_m_s = math.hypot(east.line.slope_m_s, north.line.slope_m_s)
        grown_m2 = manoeuvre_variance_m2(speed_m_s, max(time_s - self._fix_time_s, 0.0))
        east_m2, north_m2 = (axis.variance_m2(time_s) + grown_m2 for axis in (east, north))
        if fix is None:
            return coasting(position_m, east_m2, north_m2)
        return Solution(
            position_m,
            east_m2,
            north_m2,
            fix.action,
            fix.cause,
            Mode.FIXES_ONLY,
            fix_weight=0.0 if fix.suspect else 1.0,
        )


def _joined(forward: Solution, backward: Solution) -> Solution:
    def mix(first: float, first_m2: float, second: float, second_m2: float) -> tuple[float, float]:
        share = first_m2 / (first_m2 + second_m2)
        # The two share the fixes' bias, so their variances are averaged, not reduced.
        return first + share * (second - first), first_m2 + share * (second_m2 - first_m2)

    ahead_m, behind_m = forward.position_m, backward.position_m
    east_m, east_m2 = mix(
        ahead_m.real, forward.variance_east_m2, behind_m.real, backward.variance_east_m2
    )
    north_m, north_m2 = mix(
        ahead_m.imag, forward.variance_north_m2, behind_m.imag, backward.variance_north_m2
    )
    return replace(
        forward,
        position_m=complex(east_m, north_m),
        variance_east_m2=east_m2,
        variance_north_m2=north_m2,
    )
