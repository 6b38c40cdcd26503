"""The recent fixes as the moving window believes them, and the statistics of their speeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ros_pos_filter.geodesy import displaced, displacement_m
from ros_pos_filter.results import Action, Verdict

Place = tuple[float, float]  # Latitude and longitude in degrees.


@dataclass(slots=True)
class Point:
    """One fix. `place` and `speed_m_s` are corrected; the verdict keeps what was measured."""

    verdict: Verdict
    place: Place
    speed_m_s: float  # NaN for the first point, which has none.
    restricted: bool = False  # It was impossible, so it can never be retrieved.

    @property
    def time_s(self) -> float:
        return self.verdict.fix.time_s

    @property
    def original(self) -> Place:
        return self.verdict.fix.latitude_deg, self.verdict.fix.longitude_deg

    @property
    def suspect(self) -> bool:
        return self.verdict.action in (Action.REJECTED, Action.INTERPOLATED)

    @property
    def uncapped_speed_m_s(self) -> float:
        """The speed that led to `place`. A calibrated one would overstate the next acceleration."""
        return self.verdict.speed_m_s if self.place == self.original else self.speed_m_s

    def revise(self, action: Action, place: Place) -> Verdict:
        self.place = place
        self.verdict = replace(
            self.verdict,
            action=action,
            latitude_deg=place[0],
            longitude_deg=place[1],
            revision=True,
        )
        return self.verdict


@dataclass(frozen=True, slots=True)
class SpeedModel:
    """A shifted exponential distribution with the window's mean and standard deviation."""

    mean_m_s: float
    location_m_s: float
    scale_m_s: float

    @classmethod
    def of(cls, speeds_m_s: Sequence[float], min_scale_m_s: float, clamp: bool) -> SpeedModel:
        """Fit at least one speed. `clamp` keeps the location from falling below zero."""
        mean_m_s = sum(speeds_m_s) / len(speeds_m_s)
        squares = sum((speed - mean_m_s) ** 2 for speed in speeds_m_s)
        scale_m_s = max(math.sqrt(squares / max(len(speeds_m_s) - 1, 1)), min_scale_m_s)
        location_m_s = mean_m_s - scale_m_s
        return cls(mean_m_s, max(location_m_s, 0.0) if clamp else location_m_s, scale_m_s)

    def quantile_m_s(self, share: float) -> float:
        return self.location_m_s - self.scale_m_s * math.log(1.0 - share)


def distance_m(start: Place, end: Place) -> float:
    return abs(displacement_m(*start, *end))


def part_way(start: Place, end: Place, share: float) -> Place:
    """Return the place `share` of the way from `start` to `end`; a negative share goes back."""
    return displaced(*start, share * displacement_m(*start, *end))
