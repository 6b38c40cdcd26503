"""One recording in one suite: what a method is given, and how its track is scored."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from suites import FIXES, GAPS, ROUTE, SUITES

from ros_pos_filter.evaluation.measure.metrics import CHI_SQUARED_95
from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.values import Recording

_LIVE_GAP_S = 2.8  # A live track is held, not interpolated, across a longer gap.
_FEWEST_TIMES = 5
_FAR_OFF_M = 10.0


class Score(NamedTuple):
    """Means over the scored times of one case."""

    count: int
    error_m: float
    raw_m: float
    outside: float  # The share outside the stated 95 % ellipse.
    misled: float  # The share that is far off, and also outside twice that ellipse.
    radius_m: float  # The root of the sum of the two stated variances.


@dataclass(frozen=True)
class Case:
    suite: str
    folder: Path
    sensors: tuple[Path, ...]

    @property
    def name(self) -> str:
        return f"{self.folder.parent.name}/{self.folder.name}"

    def recording(self) -> Recording:
        suite = SUITES[self.suite]
        recording = read_recording([self.folder / suite.fixes, *self.sensors])
        if suite.imu_fault and recording.imu:
            return replace(recording, imu=suite.imu_fault(recording.imu))
        return recording


class Reference:
    """The truth of a case. Errors are horizontal, and never aligned to it."""

    def __init__(self, case: Case) -> None:
        suite, folder = SUITES[case.suite], case.folder
        paths = folder / suite.fixes, folder / FIXES, suite.reference(folder)
        given, recorded, true = (read_recording([path]).fixes for path in paths)
        self._origin_deg = true[0].latitude_deg, true[0].longitude_deg
        self.fixes, all_fixes, truth = (Track.of(f, self.plane) for f in (given, recorded, true))
        times_s = suite.scored_times(self.fixes, all_fixes, truth)
        self.truth = truth.at(times_s[np.isfinite(truth.gap_at_s(times_s))])
        self.route_m: Points | None = None
        if (folder / ROUTE).exists():
            route = np.genfromtxt(folder / ROUTE, delimiter=",", names=True)
            self.route_m = self.plane.project_all(route["latitude"], route["longitude"])

    @cached_property
    def plane(self) -> Plane:
        return Plane(*self._origin_deg)

    @property
    def scorable(self) -> bool:
        return len(self.truth) >= _FEWEST_TIMES

    def score(self, track: Track, live: bool) -> Score:
        hold_s = _LIVE_GAP_S if live else np.inf
        ours, raw = (whole.at(self.truth.time_s, hold_s) for whole in (track, self.fixes))
        error_m = self.errors_m(ours.points_m)
        nees = (error_m.real / ours.sigma_east_m) ** 2 + (error_m.imag / ours.sigma_north_m) ** 2
        return Score(
            len(error_m),
            abs(error_m).mean(),
            abs(self.errors_m(raw.points_m)).mean(),
            np.mean(nees > CHI_SQUARED_95),
            np.mean((nees > 2**2 * CHI_SQUARED_95) & (abs(error_m) > _FAR_OFF_M)),
            np.hypot(ours.sigma_east_m, ours.sigma_north_m).mean(),
        )

    def errors_m(self, points_m: Points) -> Points:
        """A route has no times, so the error is the way from its nearest point."""
        if self.route_m is None:
            return points_m - self.truth.points_m
        segments_m = np.diff(self.route_m)
        starts_m, segments_m = self.route_m[:-1][segments_m != 0], segments_m[segments_m != 0]
        from_starts_m = points_m[:, None] - starts_m
        offsets_m = from_starts_m - np.clip((from_starts_m / segments_m).real, 0, 1) * segments_m
        return np.take_along_axis(offsets_m, abs(offsets_m).argmin(axis=1)[:, None], 1)[:, 0]


def cases_of(suites: Iterable[str]) -> list[Case]:
    return [
        Case(name, folder, tuple(sensors))
        for name in suites
        for folder in SUITES[name].recordings()
        for sensors in SUITES[name].sensor_files(folder)
    ]


def figures(name: str, scores: list[Score]) -> dict[str, float]:
    """Sum up a suite. Outages differ a hundredfold, so theirs is a geometric mean."""
    suite = SUITES[name]
    counts, errors_m, raws_m, outside, misled, radii_m = np.array(scores).T
    each = errors_m / raws_m if suite.over_raw else errors_m
    if suite.pooled:
        mean = counts @ errors_m / (counts @ raws_m if suite.over_raw else counts.sum())
        spread = (counts @ radii_m) / (counts @ errors_m + 1e-12)
    else:
        mean = np.exp(np.log(each).mean()) if suite.fixes == GAPS else each.mean()
        spread = np.exp(np.log(radii_m / (errors_m + 1e-12)).mean())
    weights = counts if suite.pooled else None
    return {
        "mean": mean,
        "worst": each.max(),
        "outside": np.average(outside, weights=weights),
        "misled": np.average(misled, weights=weights),
        "spread": spread,
    }


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
