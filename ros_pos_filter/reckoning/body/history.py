"""The last few seconds of frames, cheap both to append to and to read as an array."""

from __future__ import annotations

from array import array

import numpy as np

from ros_pos_filter.reckoning.intake.frames import FRAME_RATE_HZ
from ros_pos_filter.values import Floats

# The columns. The first two are in the device's axes; `LEVEL` is the acceleration without
# gravity in level axes, and `BOUNCE` is its vertical part at the cadence.
ACCELERATION = slice(0, 3)
RATE = slice(3, 6)
ATTITUDE = slice(6, 10)
LEVEL = slice(10, 13)
VERTICAL = 12
BOUNCE = 13

_COLUMNS = 14
KEPT_FRAMES = 3 * FRAME_RATE_HZ


class RecentFrames:
    def __init__(self) -> None:
        self._values = array("d")
        self.append = self._values.extend

    def last(self, frames: int) -> Floats:
        """Return the newest frames, or as many as there are, and forget the stale ones."""
        del self._values[: -KEPT_FRAMES * _COLUMNS]
        return np.frombuffer(self._values[-frames * _COLUMNS :]).reshape(-1, _COLUMNS)
