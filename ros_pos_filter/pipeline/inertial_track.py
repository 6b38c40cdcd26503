"""Keep what a vehicle's IMU has felt of late, and read it at a fix's time."""

from __future__ import annotations

import bisect
import math

from ros_pos_filter.pipeline.local_track import TrackSettings
from ros_pos_filter.values import Inertia

_KEPT_FRAMES = 600
_RATE_FRAMES = 2


class InertialTrack:
    """The counterpart of `LocalTrack`. The IMU's intake has already put its stamps in order."""

    def __init__(self, settings: TrackSettings) -> None:
        self.settings = settings
        self.newest_s = -math.inf
        self.steady = False
        self._frames: list[Inertia] = []

    def add(self, frame: Inertia) -> bool:
        frame = frame._replace(time_s=frame.time_s + self.settings.time_offset_s)
        if frame.time_s <= self.newest_s:
            self._frames.clear()
        self.steady = bool(self._frames) and self._frames[-1].run == frame.run
        self._frames.append(frame)
        self.newest_s = frame.time_s
        if len(self._frames) > 2 * _KEPT_FRAMES:
            del self._frames[:-_KEPT_FRAMES]
        return True

    def reaches(self, time_s: float) -> bool:
        return self.newest_s > time_s - self.settings.lead_s

    def predicted(self, time_s: float) -> Inertia | None:
        """Return the sums at a time, carried on from frames at least `lead_s` older."""
        return self._carried(time_s, time_s - self.settings.lead_s, _RATE_FRAMES)

    def interpolated(self, time_s: float) -> Inertia | None:
        return self._carried(time_s, time_s + 0.1, 1)

    def _carried(self, time_s: float, known_s: float, back: int) -> Inertia | None:
        index = bisect.bisect_right(self._frames, known_s, key=lambda frame: frame.time_s) - 1
        if index < 0 or known_s - self._frames[index].time_s > self.settings.max_gap_s:
            return None
        last, first = self._frames[index], self._frames[max(index - back, 0)]
        if first is last or first.run != last.run:
            return last._replace(time_s=time_s)
        share = (time_s - last.time_s) / (last.time_s - first.time_s)
        turn_rad = share * (last.yaw_rad - first.yaw_rad)
        return last._replace(
            time_s=time_s,
            yaw_rad=last.yaw_rad + turn_rad,
            push_m_s=last.push_m_s + share * (last.push_m_s - first.push_m_s),
            heading_rad=last.heading_rad + turn_rad,
        )
