"""Positions over time as arrays in one plane, and their values between stamps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.results import Cause, Estimate
from ros_pos_filter.screening.detector import stamped
from ros_pos_filter.screening.validity import ScreeningSettings, invalid_cause
from ros_pos_filter.values import Fix, Floats

SAME_TIME_S = 0.002  # Files round their stamps, commonly to the millisecond.


def usable_fixes(fixes: Sequence[Fix], screening: ScreeningSettings) -> list[Fix]:
    """Return the valid fixes, each with the stamp that the filter gives it."""
    valid = (stamped(f, screening) for f in fixes if invalid_cause(f, screening) is Cause.NONE)
    return [fix for fix in valid if np.isfinite(fix.time_s)]


@dataclass(frozen=True, eq=False)
class Track:
    """Times rise strictly and points are finite. A sigma is NaN where none was stated."""

    time_s: Floats
    points_m: Points
    sigma_east_m: Floats
    sigma_north_m: Floats
    correlation: Floats

    @classmethod
    def of(cls, places: Sequence[Fix] | Sequence[Estimate], plane: Plane) -> Track:
        """Sort the places that have a position. Of two with one stamp, the first stays."""
        rows = np.array(
            [
                (
                    *(place.time_s, place.latitude_deg, place.longitude_deg),
                    *(place.sigma_east_m, place.sigma_north_m, getattr(place, "correlation", 0.0)),
                )
                for place in places
            ]
        ).reshape(-1, 6)
        points_m = plane.project_all(rows[:, 1].copy(), rows[:, 2].copy())
        kept = np.flatnonzero(np.isfinite(rows[:, 0]) & np.isfinite(points_m))
        kept = kept[np.unique(rows[kept, 0], return_index=True)[1]]
        sigmas_m = rows[kept, 3:5]
        east_m, north_m = np.where((sigmas_m > 0) & (sigmas_m < 1e9), sigmas_m, np.nan).T
        return cls(rows[kept, 0], points_m[kept], east_m, north_m, rows[kept, 5])

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def period_s(self) -> float:
        """The usual time from one point to the next."""
        return float(np.median(np.diff(self.time_s))) if len(self) > 1 else 1.0

    def at(self, time_s: Floats, hold_beyond_s: float = np.inf) -> Track:
        """Interpolate, but across a gap longer than `hold_beyond_s` keep the point before it.

        A live track must be held: a line to the far side of a gap would use the future.
        """
        before, after = self.neighbours(time_s)
        gap_s = self.time_s[after] - self.time_s[before]
        share = np.clip((time_s - self.time_s[before]) / np.maximum(gap_s, SAME_TIME_S), 0.0, 1.0)
        share[gap_s > hold_beyond_s] = 0.0
        after = np.where(share > 0, after, before)
        columns: list[np.ndarray] = [
            self.points_m,
            self.sigma_east_m,
            self.sigma_north_m,
            self.correlation,
        ]
        return Track(time_s, *(c[before] + share * (c[after] - c[before]) for c in columns))

    def gap_at_s(self, time_s: Floats) -> Floats:
        """Return the length of the gap each time lies in: 0 on a stamp, infinite off the ends."""
        before, after = self.neighbours(time_s)
        inside = (time_s > self.time_s[0]) & (time_s < self.time_s[-1])
        gap_s = np.where(inside, self.time_s[after] - self.time_s[before], np.inf)
        return np.where(np.abs(time_s - self.time_s[before]) <= SAME_TIME_S, 0.0, gap_s)

    def neighbours(self, time_s: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the rows on either side of each time."""
        before = np.maximum(np.searchsorted(self.time_s, time_s + SAME_TIME_S) - 1, 0)
        return before, np.minimum(before + 1, len(self) - 1)
