"""Horizontal error and its baseline in a gap, ellipse coverage, and the detection of faults."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import log, nan

import numpy as np

from ros_pos_filter.evaluation.measure.track import SAME_TIME_S, Track
from ros_pos_filter.geodesy import Points
from ros_pos_filter.results import Action, Estimate
from ros_pos_filter.simulation.faults import INVALID
from ros_pos_filter.simulation.multipath import GOOD
from ros_pos_filter.values import Floats

CHI_SQUARED_95 = -2 * log(0.05)  # Two degrees of freedom.
FLAGGED = (Action.REJECTED, Action.INTERPOLATED, Action.DOWNWEIGHTED)
_VELOCITY_OVER_S = (1.0, 3.0, 10.0)  # Or that many fixes, if they are sparser.


@dataclass(frozen=True)
class Figures:
    count: int
    mean_m: float
    rms_m: float
    median_m: float
    p95_m: float
    max_m: float
    coverage: float  # The share inside the stated 95 % ellipse; NaN if none was stated.


@dataclass(frozen=True, eq=False)
class Errors:
    """The distance from a reference at each of at least one time."""

    time_s: Floats
    size_m: Floats
    inside: Floats  # 1 inside the stated 95 % ellipse, 0 outside, NaN where none was stated.

    @classmethod
    def between(cls, track: Track, reference: Track) -> Errors:
        """Compare two tracks on the same stamps, with no alignment of any kind."""
        error_m = track.points_m - reference.points_m
        east, north = error_m.real / track.sigma_east_m, error_m.imag / track.sigma_north_m
        spread = east**2 + north**2 - 2 * track.correlation * east * north
        inside = spread <= CHI_SQUARED_95 * (1 - track.correlation**2)
        return cls(reference.time_s, np.abs(error_m), np.where(np.isnan(spread), nan, inside))

    @classmethod
    def pooled(cls, parts: Sequence[Errors]) -> Errors:
        return cls(
            np.concatenate([part.time_s for part in parts]),
            np.concatenate([part.size_m for part in parts]),
            np.concatenate([part.inside for part in parts]),
        )

    @property
    def figures(self) -> Figures:
        stated = self.inside[~np.isnan(self.inside)]
        return Figures(
            len(self.size_m),
            float(self.size_m.mean()),
            float(np.sqrt(np.mean(self.size_m**2))),
            float(np.median(self.size_m)),
            float(np.percentile(self.size_m, 95)),
            float(self.size_m.max()),
            float(stated.mean()) if len(stated) else nan,
        )


@dataclass(frozen=True)
class Detection:
    """For each label, how many fixes bore it and how many of those the filter flagged."""

    labelled: Counter[str]
    flagged: Counter[str]

    @classmethod
    def of(cls, estimates: Iterable[Estimate], labels: Mapping[float, str]) -> Detection:
        stamps_s = np.array(sorted(time_s for time_s in labels if time_s == time_s))
        detection = cls(Counter(), Counter())
        for estimate in estimates:
            index = np.searchsorted(stamps_s, estimate.time_s - SAME_TIME_S)
            if index == len(stamps_s) or stamps_s[index] > estimate.time_s + SAME_TIME_S:
                continue
            label = labels[stamps_s[index]].strip().lower()
            judged = estimate.action not in (Action.DEAD_RECKONED, Action.NO_FIX, Action.INVALID)
            if judged and label not in ("", INVALID):
                detection.labelled[label] += 1
                detection.flagged[label] += estimate.action in FLAGGED
        return detection

    def __add__(self, other: Detection) -> Detection:
        return Detection(self.labelled + other.labelled, self.flagged + other.flagged)

    @property
    def precision(self) -> float:
        """The share of the flagged fixes that were faulty."""
        return _share(self.flagged.total() - self.flagged[GOOD], self.flagged.total())

    @property
    def recall(self) -> float:
        """The share of the faulty fixes that were flagged."""
        faulty = self.labelled.total() - self.labelled[GOOD]
        return _share(self.flagged.total() - self.flagged[GOOD], faulty)

    @property
    def flagged_shares(self) -> dict[str, float]:
        return {label: self.flagged[label] / n for label, n in sorted(self.labelled.items())}


def _share(part: int, whole: int) -> float:
    return part / whole if whole else nan


def metres(value_m: float) -> str:
    """Show centimetres, or millimetres for a survey-grade figure."""
    return f"{value_m:.3f}" if value_m < 0.1 else f"{value_m:.2f}"


def baseline_errors(fixes: Track, reference: Track, live: bool) -> Errors:
    """Return the errors of the best bridge at the reference's times, which lie in gaps.

    A held fix is too easy to beat on anything that moves. So several simple bridges are tried, and
    the one that did best on this very recording is the baseline.
    """
    time_s = reference.time_s
    before, after = fixes.neighbours(time_s)
    start_s, end_s = fixes.time_s[before], fixes.time_s[after]
    plain = fixes.at(time_s, 0.0 if live else np.inf)
    bridges_m = [plain.points_m]
    for over_s in np.multiply(_VELOCITY_OVER_S, max(1.0, fixes.period_s)):
        leaving_m_s = _velocity(fixes, start_s, -over_s)
        if live:
            bridges_m.append(plain.points_m + leaving_m_s * (time_s - start_s))
            continue
        # A cubic that leaves and arrives with the fixes' velocities.
        gap_s = np.maximum(end_s - start_s, 1e-9)
        chord_m_s = (fixes.points_m[after] - fixes.points_m[before]) / gap_s
        share = np.clip((time_s - start_s) / gap_s, 0.0, 1.0)
        bend_m_s = (1 - share) * (leaving_m_s - chord_m_s)
        bend_m_s -= share * (_velocity(fixes, end_s, over_s) - chord_m_s)
        bridges_m.append(plain.points_m + gap_s * share * (1 - share) * bend_m_s)
    best_m = min(bridges_m, key=lambda points_m: np.abs(points_m - reference.points_m).mean())
    errors = Errors.between(replace(plain, points_m=best_m), reference)
    errors.inside[:] = np.nan  # A receiver states nothing in a gap.
    return errors


def _velocity(fixes: Track, at_s: Floats, over_s: float) -> Points:
    return (fixes.at(at_s + over_s).points_m - fixes.at(at_s).points_m) / over_s
