"""Count the messages that a subscription has lost."""

from __future__ import annotations

import math
from collections.abc import Sequence


class LossCounter:
    """Sequence numbers show every loss, but Humble and Cyclone DDS give none.

    Without them, a gap in the stamps counts where a full queue follows it. Any other gap may be
    the sensor's own.
    """

    def __init__(self) -> None:
        self._sequence = 0
        self._stamp_s = math.nan

    def count(self, stamps_s: Sequence[float], sequences: Sequence[int], queue_full: bool) -> int:
        """Return how many were lost before and among these. An unknown sequence number is 0."""
        lost = 0
        for sequence in filter(None, sequences):
            if 0 < self._sequence < sequence:
                lost += sequence - self._sequence - 1
            self._sequence = sequence
        gap_s, self._stamp_s = stamps_s[0] - self._stamp_s, stamps_s[-1]
        span_s = stamps_s[-1] - stamps_s[0]
        if queue_full and not any(sequences) and gap_s > 0 and span_s > 0:
            lost = max(round(gap_s / span_s * (len(stamps_s) - 1)) - 1, 0)
        return lost
