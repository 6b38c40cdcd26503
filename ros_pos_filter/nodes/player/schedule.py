"""When to play each message of a recording, whatever is wrong with its stamps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ros_pos_filter.values import Floats, Recording

IMU, ODOMETRY, FIX = range(3)  # At equal times they are played in this order.

_STRAY_S = 60.0
_LONGEST_PAUSE_S = 150.0  # Long enough to show an outage to its default limit.


@dataclass(frozen=True, eq=False)
class Schedule:
    """One row for each message, in the order of playing."""

    offset_s: Floats  # From the start of the playing, with long pauses cut short.
    clock_s: Floats
    stream: NDArray[np.intp]
    row: NDArray[np.intp]  # In its own stream.

    def clock_at(self, offset_s: float) -> float:
        last = max(int(np.searchsorted(self.offset_s, offset_s, "right")) - 1, 0)
        return float(self.clock_s[last] + offset_s - self.offset_s[last])


def schedule_of(recording: Recording) -> Schedule:
    """Merge the streams by time. Each keeps its own order, and its messages their stamps."""
    fixes = [
        f.time_s if f.time_s > 0 or not f.received_s > 0 else f.received_s for f in recording.fixes
    ]
    stamps_s = {FIX: np.array(fixes)}
    for stream, batch in ((IMU, recording.imu), (ODOMETRY, recording.odometry)):
        if batch:
            stamps_s[stream] = batch.time_s
    due_s = {stream: _steady_s(times_s) for stream, times_s in stamps_s.items() if len(times_s)}
    lead_s = next(iter(due_s.values()))
    for stream, times_s in due_s.items():
        if times_s[0] > lead_s[-1] or times_s[-1] < lead_s[0]:  # It is on another clock.
            due_s[stream] = times_s - times_s[0] + lead_s[0]
    clock_s = np.concatenate(list(due_s.values()))
    streams = np.concatenate([np.full(len(times_s), s) for s, times_s in due_s.items()])
    rows = np.concatenate([np.arange(len(times_s)) for times_s in due_s.values()])
    order = np.lexsort((rows, streams, clock_s))
    clock_s = clock_s[order]
    offset_s = np.cumsum(np.minimum(np.diff(clock_s, prepend=clock_s[0]), _LONGEST_PAUSE_S))
    return Schedule(offset_s, clock_s, streams[order], rows[order])


def _steady_s(stamps_s: Floats) -> Floats:
    """Return times that never fall: a stray stamp joins its neighbours, and a rewind goes on."""
    stamps_s = np.where(np.isfinite(stamps_s), stamps_s, 0.0)
    if len(stamps_s) >= 5:
        usual_s = np.median(sliding_window_view(np.pad(stamps_s, 2, "reflect"), 5), axis=1)
        stamps_s = np.where(np.abs(stamps_s - usual_s) > _STRAY_S, usual_s, stamps_s)
    steps_s = np.diff(stamps_s, prepend=stamps_s[0])
    rewound_s = np.cumsum(np.where(steps_s < -5.0, -steps_s, 0.0))
    return np.maximum.accumulate(stamps_s + rewound_s)
