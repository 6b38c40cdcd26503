"""The highest supported input rates, and the thinning of a stream that is faster."""

from __future__ import annotations

import math

MAX_FIX_RATE_HZ = 50.0
MAX_ODOMETRY_RATE_HZ = 400.0
MAX_IMU_RATE_HZ = 1000.0

_HEADROOM = 1.1  # A sensor set to the very limit has a clock of its own.
_BURST_S = 2.0


class Throttle:
    """A token bucket. Stamps fill it as well as real time, so a fast replay is not thinned."""

    def __init__(self, max_rate_hz: float) -> None:
        self._rate_hz = max_rate_hz * _HEADROOM
        self._tokens = self._capacity = max_rate_hz * _BURST_S
        self._stamp_s = self._arrival_s = -math.inf

    def admits(self, stamp_s: float, arrival_s: float) -> bool:
        passed_s = max(arrival_s - self._arrival_s, stamp_s - self._stamp_s)  # Never NaN.
        self._stamp_s, self._arrival_s = stamp_s, arrival_s
        self._tokens = min(self._tokens + passed_s * self._rate_hz, self._capacity)
        if self._tokens < 1.0:
            return False
        self._tokens -= 1.0
        return True
