"""Tell what time it is by the fixes' stamps while no fix comes, so that an outage is noticed."""

from __future__ import annotations

import math
import statistics
from collections import deque

_PACES_KEPT = 5
_REAL_TIME = 0.95  # Jitter alone keeps a live receiver's pace above this.
_PACE_SPAN_S = 1.0  # Over less, fixes that come in bursts would look slow.


class FixClock:
    """Runs on from the last fix's stamp, slowly if the fixes came slower than their stamps say.

    It never runs fast: a short hold-up in a fast replay would then look like an outage.
    """

    def __init__(self) -> None:
        self._stamp_s = self._clock_s = math.nan
        self._span_start = math.nan, math.nan  # A stamp, and the clock as it came.
        self._paces: deque[float] = deque(maxlen=_PACES_KEPT)

    def add_fix(self, stamp_s: float, clock_s: float, simulated: bool = False) -> None:
        """Note a fix, and the node's clock as it came: NaN if that has not started.

        A simulated clock keeps the stamps' pace, however coarsely it is published.
        """
        self._stamp_s, self._clock_s = stamp_s, clock_s
        stamps_s, span_s = stamp_s - self._span_start[0], clock_s - self._span_start[1]
        if simulated:
            self._paces.clear()
        elif 0 <= span_s < _PACE_SPAN_S:
            return
        elif stamps_s > 0 and span_s > 0:
            self._paces.append(stamps_s / span_s)
        self._span_start = stamp_s, clock_s

    def stamp_at(self, clock_s: float) -> float:
        """Return the stamp that a fix coming at this time would have, or NaN."""
        if math.isnan(self._clock_s):
            self._clock_s = clock_s
        pace = statistics.median_high(self._paces or [1.0])
        return self._stamp_s + (clock_s - self._clock_s) * (pace if pace < _REAL_TIME else 1.0)
