"""The least-squares line through the last n samples, for any n, in constant time."""

from __future__ import annotations

import copy
from dataclasses import dataclass

_MICRO = 1_000_000


@dataclass(frozen=True, slots=True)
class Line:
    """A fitted line, held by its samples' centre."""

    count: int
    start_time_s: float
    mean_time_s: float
    mean_m: float
    slope_m_s: float
    time_spread_s2: float  # The sum of squared distances from the mean time.

    def at_m(self, time_s: float) -> float:
        return self.mean_m + self.slope_m_s * (time_s - self.mean_time_s)

    def leverage(self, time_s: float) -> float:
        """Return the variance of `at_m` over that of a sample, were the noise white."""
        away_s2 = (time_s - self.mean_time_s) ** 2
        return 1 / self.count + (away_s2 / self.time_spread_s2 if self.time_spread_s2 else 0.0)


class SlidingLine:
    """Keeps running totals, so that the sums over any window are one subtraction.

    The totals are Python integers, of microseconds and micrometres. Floats would lose a short
    window's sums in the rounding of days of squared Unix stamps; integers lose nothing.
    """

    def __init__(self, max_count: int) -> None:
        self.count = 0
        self._totals = (0, 0, 0, 0)  # Of t, t², x and t x.
        # A ring: for each sample, its time and the totals before it.
        self._ring = [(0.0, self._totals)] * max_count

    def __deepcopy__(self, memo: dict[int, object]) -> SlidingLine:
        twin = copy.copy(self)
        twin._ring = self._ring.copy()
        return twin

    def add(self, time_s: float, value_m: float) -> None:
        self._ring[self.count % len(self._ring)] = time_s, self._totals
        self.count += 1
        t, x = round(time_s * _MICRO), round(value_m * _MICRO)
        sum_t, sum_tt, sum_x, sum_tx = self._totals
        self._totals = sum_t + t, sum_tt + t * t, sum_x + x, sum_tx + t * x

    def fit(self, count: int) -> Line:
        """Fit the last `count` samples, or all that are held. There must be at least one."""
        count = min(count, self.count, len(self._ring))
        start_time_s, before = self._ring[(self.count - count) % len(self._ring)]
        sum_t, sum_tt, sum_x, sum_tx = (a - b for a, b in zip(self._totals, before, strict=True))
        spread = count * sum_tt - sum_t * sum_t  # Belinska's equation 4.
        slope_m_s = (count * sum_tx - sum_t * sum_x) / spread if spread else 0.0  # Equation 3.
        scale = count * _MICRO
        return Line(
            count, start_time_s, sum_t / scale, sum_x / scale, slope_m_s, spread / (scale * _MICRO)
        )
