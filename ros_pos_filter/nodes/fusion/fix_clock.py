"""Tell what time it is by the fixes' stamps while no fix comes, so that an outage is noticed."""

from __future__ import annotations

import math
import statistics
from collections import deque

_PACES_KEPT = 5
_REAL_TIME = 0.95  # Jitter alone keeps a live receiver's pace above this.


class FixClock:
    """Runs on from the last fix's stamp, slowly if the fixes came slower than their stamps say.

    It never runs fast: a short hold-up in a fast replay would then look like an outage.
    """

    def __init__(self) -> None:
        self._stamp_s = self._clock_s = math.nan
        self._paces: deque[float] = deque(maxlen=_PACES_KEPT)

    def add_fix(self, stamp_s: float, clock_s: float) -> None:
        """Note a fix, and the node's clock as it came: NaN if that has not started."""
        if stamp_s > self._stamp_s and clock_s > self._clock_s:
            self._paces.append((stamp_s - self._stamp_s) / (clock_s - self._clock_s))
        self._stamp_s, self._clock_s = stamp_s, clock_s

    def stamp_at(self, clock_s: float) -> float:
        """Return the stamp that a fix coming at this time would have, or NaN."""
        if math.isnan(self._clock_s):
            self._clock_s = clock_s
        pace = statistics.median_high(self._paces or [1.0])
        return self._stamp_s + (clock_s - self._clock_s) * (pace if pace < _REAL_TIME else 1.0)
