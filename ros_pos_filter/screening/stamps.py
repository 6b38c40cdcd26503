"""Tell a late message and one stray stamp from time that went back for good."""

from __future__ import annotations

import math
from enum import Enum, auto

# A message that falls this far behind its predecessor is more than reordering explains.
STRAY_S = 2.5
# Time has gone back for good once this many stamps rise in a row, this far in the past.
REWIND_COUNT = 3
_REWIND_S = 5.0
# The seconds of a ROS stamp are 32 bits wide.
_LATEST_STAMP_S = 2.0**32


def is_stamp(time_s: float) -> bool:
    """Whether a number can be a stamp. Zero is what a driver leaves when it sets none."""
    return 0.0 < time_s < _LATEST_STAMP_S


class Timing(Enum):
    IN_ORDER = auto()
    DUPLICATE = auto()
    LATE = auto()
    AFTER_STRAY = auto()  # This stamp is right; the last one accepted lay in the future.
    REWOUND = auto()  # This stamp is right; all earlier ones belong to another run.

    @property
    def usable(self) -> bool:
        return self not in (Timing.DUPLICATE, Timing.LATE)


class StampGuard:
    """Judges the stamps of one stream in order of arrival.

    A jump forwards cannot be told from a pause until the next stamp comes. So it is accepted at
    once, and taken back if the next stamp goes on from before it.
    """

    def __init__(self) -> None:
        self.newest_s = -math.inf
        self._before_newest_s = -math.inf
        self._past_run: list[float] = []

    def judge(self, time_s: float) -> Timing:
        if time_s > self.newest_s:
            return self._accept(time_s, self.newest_s, Timing.IN_ORDER)
        if time_s in (self.newest_s, self._before_newest_s):
            return Timing.DUPLICATE
        behind_s = self.newest_s - time_s
        if behind_s > STRAY_S and time_s > self._before_newest_s:
            return self._accept(time_s, self._before_newest_s, Timing.AFTER_STRAY)
        if behind_s > _REWIND_S:
            if self._past_run and time_s < self._past_run[-1]:
                self._past_run.clear()
            if time_s not in self._past_run:
                self._past_run.append(time_s)
            if len(self._past_run) == REWIND_COUNT:
                return self._accept(time_s, self._past_run[-2], Timing.REWOUND)
        return Timing.LATE

    def _accept(self, time_s: float, before_s: float, timing: Timing) -> Timing:
        self.newest_s, self._before_newest_s = time_s, before_s
        self._past_run.clear()
        return timing
