"""The moving window's own positions, as a method."""

from __future__ import annotations

from collections.abc import Sequence

from ros_pos_filter.fusion.protocol import Epoch, Solution
from ros_pos_filter.results import Action, Cause, Mode


class WindowMethod:
    def __init__(self) -> None:
        self._last_m = 0j

    def update(self, epoch: Epoch) -> Solution:
        if (fix := epoch.fix) is None:
            return Solution(
                self._last_m, 100.0, 100.0, Action.DEAD_RECKONED, Cause.OUTAGE, Mode.COASTING
            )
        self._last_m = fix.screened_m
        return Solution(
            fix.screened_m,
            fix.sigma_east_m**2,
            fix.sigma_north_m**2,
            fix.action,
            fix.cause,
            Mode.FIXES_ONLY,
        )

    def revise(self, epoch: Epoch) -> Solution | None:
        return None

    def smooth(self, epochs: Sequence[Epoch]) -> list[Solution]:
        return [self.update(epoch) for epoch in epochs]
