"""Horizontal error, coverage of the stated ellipse, and the detection of labelled faults."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import log, nan

import numpy as np

from ros_pos_filter.evaluation.track import SAME_TIME_S, Track
from ros_pos_filter.results import Action, Estimate
from ros_pos_filter.simulation.faults import INVALID
from ros_pos_filter.simulation.multipath import GOOD
from ros_pos_filter.values import Floats

CHI_SQUARED_95 = -2 * log(0.05)  # Two degrees of freedom.
FLAGGED = (Action.REJECTED, Action.INTERPOLATED, Action.DOWNWEIGHTED)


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
