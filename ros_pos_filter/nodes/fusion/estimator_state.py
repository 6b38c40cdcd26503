"""What fusion's diagnostics say of the estimator, gathered from its estimates."""

from __future__ import annotations

import math
from collections import Counter

from ros_pos_filter.results import Cause, Estimate
from ros_pos_filter.values import Problem

_EVENT_SHOWN_S = 10.0
_RELOCATED = Problem(
    "relocated",
    "the fixes stayed elsewhere, so the estimate moved to them; expected after a tunnel or a "
    "ferry, otherwise check the antenna",
)
_TRACK_BROKE = Problem(
    "track_broke",
    "the local track jumped or had a gap, so its heading is found afresh; expected when its source "
    "restarts, otherwise check that source and track.max_gap_s",
)


class EstimatorState:
    def __init__(self) -> None:
        self._newest: Estimate | None = None
        self._counts: Counter[str] = Counter()
        self._seen_s: dict[Problem, float] = {}

    def add(self, estimate: Estimate) -> None:
        last, self._newest = self._newest, estimate
        self._counts[estimate.action.value] += 1
        if estimate.cause is Cause.RELOCATED:
            self._seen_s[_RELOCATED] = estimate.time_s
        if last and last.local and not estimate.local and math.isfinite(estimate.latitude_deg):
            self._seen_s[_TRACK_BROKE] = estimate.time_s

    def values(self) -> dict[str, object]:
        newest = self._newest
        if newest is None:
            return {"mode": "waiting"}
        return {
            "mode": newest.mode.value,
            "since_good_fix_s": newest.since_good_fix_s,
            "sigma_east_m": newest.sigma_east_m,
            "sigma_north_m": newest.sigma_north_m,
            "scale": newest.scale,
            "heading_offset_deg": math.degrees(newest.heading_offset_rad),
            **self._counts,
        }

    def problems(self) -> list[Problem]:
        """Return the events of the last few seconds, by the stamps."""
        now_s = self._newest.time_s if self._newest else math.nan
        self._seen_s = {p: s for p, s in self._seen_s.items() if 0 <= now_s - s < _EVENT_SHOWN_S}
        return list(self._seen_s)
