"""Average uneven samples of any rate into frames on a fixed grid of stamps."""

from __future__ import annotations

import math

import numpy as np

from ros_pos_filter.values import Floats, ImuBatch

FRAME_RATE_HZ = 50
FRAME_S = 1 / FRAME_RATE_HZ
POSE_RATE_HZ = 10
FRAMES_PER_POSE = FRAME_RATE_HZ // POSE_RATE_HZ


def first_index_from(time_s: float, rate_hz: int) -> int:
    """Return the least `index` with `index / rate_hz >= time_s`, whatever the rounding."""
    index = math.floor(time_s * rate_hz) - 1
    while index / rate_hz < time_s:
        index += 1
    return index


class Framer:
    """Each sample holds until the next, so a frame depends on nothing after its end."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._time_s: Floats = np.empty(0)
        self._values: Floats = np.empty((0, 6))
        self._done: int | None = None  # The index of the grid stamp reached so far.

    def add(self, batch: ImuBatch) -> tuple[int, Floats]:
        """Return the index of the first new frame's end, and a row of six means for each frame."""
        time_s = np.concatenate([self._time_s, batch.time_s])
        rows = np.hstack([batch.acceleration_m_s2, batch.angular_velocity_rad_s])
        values = np.concatenate([self._values, rows])
        if self._done is None:
            self._done = first_index_from(time_s[0], self._rate_hz)
        first = self._done
        self._done = max(first, first_index_from(time_s[-1], self._rate_hz) - 1)
        if self._done == first:
            self._time_s, self._values = time_s, values
            return first + 1, np.empty((0, 6))

        edges_s = np.arange(first, self._done + 1) / self._rate_hz
        inside_s = time_s[(time_s > edges_s[0]) & (time_s < edges_s[-1])]
        cuts_s = np.sort(np.concatenate([edges_s, inside_s]), kind="stable")  # Merges in one pass.
        holder = np.searchsorted(time_s, cuts_s, side="right") - 1
        areas = values.take(holder[:-1], axis=0) * np.diff(cuts_s)[:, None]
        sums = np.add.reduceat(areas, np.searchsorted(cuts_s, edges_s[:-1]))
        self._time_s, self._values = time_s[holder[-1] :], values[holder[-1] :]
        return first + 1, sums / np.diff(edges_s)[:, None]
