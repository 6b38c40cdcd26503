"""Tell a late message and one stray stamp from a clock that went back for good."""

from __future__ import annotations

import math
from enum import Enum, auto

# A message that falls this far behind its predecessor is more than reordering explains.
STRAY_S = 2.5
# A stream starts again in the past once this many stamps rise in a row, this far back.
_REWIND_COUNT = 3
_REWIND_S = 5.0
_PERIOD_TOLERANCE = 0.5
_LONGEST_RUN = 10_000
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
    AFTER_STEP = auto()  # The clock stepped back a little, and has now passed the old stamps.
    REWOUND = auto()  # This stamp is right; all earlier ones belong to another run.

    @property
    def usable(self) -> bool:
        return self is not Timing.DUPLICATE and self is not Timing.LATE


class StampGuard:
    """Judges the stamps of one stream in order of arrival.

    A jump forwards cannot be told from a pause until the next stamp comes. So it is accepted at
    once, and taken back if the next stamp goes on from before it.

    After a small step back, the stamps are late until they have passed the old ones. That their
    rhythm leads right up to the present tells them from messages that were merely held up.
    """

    def __init__(self) -> None:
        self.newest_s = -math.inf
        # At `AFTER_STEP` or `REWOUND`: how far the clock moved, and the stamps that were refused.
        self.step_s, self.refused = 0.0, 0
        self._before_newest_s = self._third_s = -math.inf
        self._disordered_s = -math.inf  # The newest stamp when a message was last merely late.
        self._past_run: list[float] = []  # Rising stamps that were refused since the newest.

    def judge(self, time_s: float) -> Timing:
        run = self._past_run
        if time_s > self.newest_s:
            if not run:  # The usual case, which every message of every stream takes.
                self._third_s, self._before_newest_s = self._before_newest_s, self.newest_s
                self.newest_s = time_s
                return Timing.IN_ORDER
            if not self._goes_on_from_run(time_s):
                self._disordered_s = self.newest_s
                return self._accept(time_s, self.newest_s, Timing.IN_ORDER)
            if run[-1] > self.newest_s:
                return self._accept_step(time_s, self.newest_s, Timing.AFTER_STEP)
            # The clock stepped within a period of the newest, so other streams have this stamp
            # from before the step.
            run.append(time_s)
            return Timing.LATE
        duplicate = time_s in (self.newest_s, self._before_newest_s)
        behind_s = self.newest_s - time_s
        if not duplicate and behind_s > STRAY_S and time_s > self._before_newest_s:
            return self._accept(time_s, self._before_newest_s, Timing.AFTER_STRAY)
        if run and (time_s < run[-1] or len(run) > _LONGEST_RUN):
            run.clear()
        if time_s > run[-1] if run else behind_s > 0:
            if not duplicate and behind_s > _REWIND_S and len(run) >= _REWIND_COUNT - 1:
                return self._accept_step(time_s, run[-1], Timing.REWOUND)
            run.append(time_s)
        return Timing.DUPLICATE if duplicate else Timing.LATE

    def _goes_on_from_run(self, time_s: float) -> bool:
        run = self._past_run
        if len(run) < _REWIND_COUNT and self._third_s <= self._disordered_s:
            return False  # In a stream that is out of order anyway, a short run proves nothing.
        if len(run) > 1:
            period_s = (run[-1] - run[0]) / (len(run) - 1)
            return abs(time_s - run[-1] - period_s) < _PERIOD_TOLERANCE * period_s
        # One late stamp shows a step only if the next breaks the old rhythm too. The last
        # interval is no period if the late stamp belongs into it.
        period_s = self._before_newest_s - self._third_s
        margin_s = _PERIOD_TOLERANCE / 2 * period_s
        in_step = abs(time_s - run[-1] - period_s) < margin_s
        return in_step and time_s - self.newest_s < period_s - margin_s

    def _accept_step(self, time_s: float, before_s: float, timing: Timing) -> Timing:
        first_s, self.refused = self._past_run[0], len(self._past_run)
        self.step_s = first_s - self.newest_s - (time_s - first_s) / self.refused
        return self._accept(time_s, before_s, timing)

    def _accept(self, time_s: float, before_s: float, timing: Timing) -> Timing:
        self._third_s = self._before_newest_s if timing is Timing.IN_ORDER else -math.inf
        self.newest_s, self._before_newest_s = time_s, before_s
        self._past_run.clear()
        return timing
