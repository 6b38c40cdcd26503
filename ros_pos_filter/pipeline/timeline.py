"""Merge verdicts and the local track by stamp into the moments that want a position."""

from __future__ import annotations

import math
import statistics
from collections import deque
from dataclasses import dataclass, replace

from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.pipeline.local_track import LocalTrack, TrackPoint, TrackSettings
from ros_pos_filter.results import Action, Verdict
from ros_pos_filter.values import LocalPose

_PERIODS_KEPT, _PERIODS_TO_TRUST = 9, 3
_SHORTEST_PERIOD_S = 0.05
_OFFSETS_KEPT = 10
_MAX_WAITING_FIXES = 200


@dataclass(frozen=True)
class OutageSettings(Group):
    patience_s: float = parameter(
        0.5, "A fix this long overdue starts an outage.", unit="s", limits=(0.0, 60.0)
    )
    max_sigma_m: float = parameter(
        50.0,
        "In an outage, state no fix once the deviation on either axis is larger.",
        unit="m",
        limits=(0.01, 1e4),
    )
    max_duration_s: float = parameter(
        120.0,
        "After a longer outage, state no fix and start afresh at the next valid one.",
        unit="s",
        limits=(1.0, 3600.0),
    )


@dataclass(frozen=True, slots=True)
class Moment:
    """A fix's stamp, or a tick at the fix rate through an outage."""

    time_s: float
    verdict: Verdict | None  # None for a tick.
    track: TrackPoint | None
    revisions: tuple[Verdict, ...] = ()
    voids_after_s: float = math.inf  # The moments already given that lie later were mistaken.
    rewound: bool = False  # Time went back for good.
    stale: bool = False  # A tick that came to light only with the next fix.


@dataclass(slots=True)
class _Beat:
    """The last fix's stamp, the rhythm of those before it, and the ticks given since."""

    time_s: float
    periods_s: tuple[float, ...] = ()
    ticks: int = 0
    period_s: float = 1.0

    def followed_by(self, time_s: float) -> _Beat:
        periods_s = (*self.periods_s, time_s - self.time_s)[-_PERIODS_KEPT:]
        # A cached fix often comes just before the first real one, so early periods prove little.
        shortest_s = _SHORTEST_PERIOD_S if len(periods_s) >= _PERIODS_TO_TRUST else 1.0
        period_s = max(statistics.median_low(periods_s), shortest_s)
        return _Beat(time_s, periods_s, period_s=period_s)

    def tick_s(self, count: int) -> float:
        return self.time_s + count * self.period_s

    def ticks_due(self, now_s: float, patience_s: float) -> int:
        silence_s = now_s - self.time_s
        if not self.periods_s or silence_s < self.period_s + patience_s:
            return 0
        return max(math.floor(silence_s / self.period_s - 0.5), 0)


class Timeline:
    """Gives the same moments, once the voided ones are left out, in any order of arrival.

    With `hindsight` the track is read between its poses, so they must come `max_gap_s` early.
    """

    def __init__(
        self, track: TrackSettings, outage: OutageSettings, hindsight: bool = False
    ) -> None:
        self.track = LocalTrack(track)
        self.outage = outage
        self._hindsight = hindsight
        self._waiting: deque[tuple[Verdict, tuple[Verdict, ...]]] = deque()
        self._revisions: deque[Verdict] = deque(maxlen=_MAX_WAITING_FIXES)
        self._beat: _Beat | None = None
        self._earlier_beat: _Beat | None = None
        self._offsets_s: deque[float] = deque(maxlen=_OFFSETS_KEPT)
        self._pose_since_fix = False
        self._track_alive = True

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def clock_offset_s(self) -> float:
        """How far the track's stamps run ahead of the fixes'. A hold-up only inflates it."""
        return min(self._offsets_s, key=abs, default=0.0)

    @property
    def clocks_agree(self) -> bool:
        return abs(self.clock_offset_s) <= self.track.settings.max_clock_offset_s

    def add_verdict(self, verdict: Verdict) -> list[Moment]:
        if verdict.revision:
            self._revisions.append(verdict)
            return []
        if verdict.action is Action.DROPPED or not math.isfinite(verdict.fix.time_s):
            return []
        if self._pose_since_fix and not self._hindsight:
            self._offsets_s.append(self.track.newest_s - verdict.fix.time_s)
        self._pose_since_fix = False
        self._waiting.append((verdict, tuple(self._revisions)))
        self._revisions.clear()
        return self.flush() if len(self._waiting) > _MAX_WAITING_FIXES else self._release()

    def add_pose(self, pose: LocalPose) -> list[Moment]:
        if not (self.track.settings.enabled and self.track.add(pose)):
            return []
        self._pose_since_fix = self._track_alive = True
        moments = self._release()
        if self._hindsight:
            ahead_s = self.track.settings.max_gap_s
        elif self._offsets_s:
            ahead_s = max(self.clock_offset_s, 0.0)
        else:
            return moments  # Nothing says yet that the track's clock is the fixes'.
        if self.track.steady:
            moments += self.advance(self.track.newest_s - ahead_s)
        return moments

    def advance(self, now_s: float) -> list[Moment]:
        """Return the ticks that are due if no fix has come by `now_s`."""
        if self._waiting:
            now_s = min(now_s, self._waiting[0][0].fix.time_s)
        beat = self._beat
        if beat is None or not math.isfinite(now_s):
            return []
        due = beat.ticks_due(now_s, self.outage.patience_s)
        # Past the limit only the newest tick is given: a jump of years must cost nothing.
        limit = math.floor(self.outage.max_duration_s / beat.period_s)
        counts = list(range(beat.ticks + 1, min(due, limit) + 1))
        if due > max(limit, beat.ticks):
            counts.append(due)
        beat.ticks = max(beat.ticks, due)
        times_s = [beat.tick_s(count) for count in counts]
        return [Moment(time_s, None, self._track_at(time_s)) for time_s in times_s]

    def flush(self) -> list[Moment]:
        """Answer the waiting fixes with the track as it is, and wait no more until it moves."""
        self._track_alive = self._track_alive and not self._waiting
        return self._release()

    def _release(self) -> list[Moment]:
        moments: list[Moment] = []
        while self._waiting and not self._worth_waiting(self._waiting[0][0].fix.time_s):
            moments += self._moments_of(*self._waiting[0])
            self._waiting.popleft()
        return moments

    def _worth_waiting(self, time_s: float) -> bool:
        expected = self.track.settings.enabled and self._track_alive and self.clocks_agree
        return expected and not self.track.reaches(time_s)

    def _moments_of(self, verdict: Verdict, revisions: tuple[Verdict, ...]) -> list[Moment]:
        time_s = verdict.fix.time_s
        moment = Moment(time_s, verdict, self._track_at(time_s), revisions)
        beat = self._beat
        after_stray = beat is not None and time_s <= beat.time_s
        if after_stray:
            beat = self._beat = self._earlier_beat
        if beat is None or time_s <= beat.time_s:
            self._beat, self._earlier_beat = _Beat(time_s), None
            if after_stray and beat is None:
                return [replace(moment, voids_after_s=-math.inf)]
            return [replace(moment, rewound=after_stray)]
        due = beat.ticks_due(time_s, self.outage.patience_s)
        if after_stray or beat.ticks > due:
            beat.ticks = min(beat.ticks, due)
            moment = replace(moment, voids_after_s=beat.tick_s(beat.ticks))
        ticks = [] if after_stray else self.advance(time_s)
        self._beat, self._earlier_beat = beat.followed_by(time_s), beat
        return [*(replace(t, stale=not self.track.reaches(t.time_s)) for t in ticks), moment]

    def _track_at(self, time_s: float) -> TrackPoint | None:
        if not (self.track.settings.enabled and self.clocks_agree):
            return None
        return self.track.interpolated(time_s) if self._hindsight else self.track.predicted(time_s)
