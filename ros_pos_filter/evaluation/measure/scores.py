"""What scoring gives: arrays, which are cheap to keep and to pass between processes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.evaluation.measure.calibration import LearnedValue
from ros_pos_filter.evaluation.measure.history import History
from ros_pos_filter.evaluation.measure.metrics import Detection, Errors, Figures
from ros_pos_filter.evaluation.measure.paired_test import PairedTest
from ros_pos_filter.parameters import Value
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Action, Cause


class Scope(str, Enum):
    """The times at which an error is taken, and against what."""

    FIXES = "fixes"
    OUTAGES = "outages"
    MADE_OUTAGES = "made_outages"  # At withheld fixes, against the truth.
    WITHHELD = "withheld"  # At withheld fixes, against themselves.


@dataclass(frozen=True, eq=False)
class Score:
    """A method's errors beside those of the raw fixes, at the very same times."""

    corrected: Errors
    raw: Errors  # In a gap, held for a live run and interpolated for a smoothed one.
    baseline: Errors  # In a gap, the best simple bridge; elsewhere the same as `raw`.
    block: NDArray[np.intp]  # Errors of one block have one number, and count as one trial.
    unanswered: int  # Times with no stated position, scored as the raw fixes are in a gap.

    @classmethod
    def pooled(cls, parts: Sequence[Score]) -> Score:
        firsts = np.cumsum([0, *(part.block.max() + 1 for part in parts[:-1])])
        return cls(
            Errors.pooled([part.corrected for part in parts]),
            Errors.pooled([part.raw for part in parts]),
            Errors.pooled([part.baseline for part in parts]),
            np.concatenate([part.block + first for part, first in zip(parts, firsts, strict=True)]),
            sum(part.unanswered for part in parts),
        )

    @property
    def test(self) -> PairedTest:
        return PairedTest.of(self.baseline.size_m, self.corrected.size_m, self.block)


@dataclass(frozen=True, eq=False)
class Result:
    """One run, scored."""

    method: str
    live: bool
    settings: Settings
    scores: dict[Scope, Score]
    detection: Detection | None
    outcomes: Counter[tuple[Action, Cause]]
    history: History
    learned: list[LearnedValue]

    @property
    def name(self) -> str:
        return f"{self.method} ({'live' if self.live else 'smoothed'})"

    @property
    def motion_source(self) -> str:
        """What tells of the motion between the fixes, in the user's words."""
        return "odometry" if self.settings.profile == "wheeled" else "dead reckoning"

    @property
    def figures(self) -> Figures:
        """The error at the fixes, which needs a truth."""
        return self.scores[Scope.FIXES].corrected.figures


@dataclass(frozen=True, eq=False)
class Offer:
    """Other parameters that were tried, and how they beat the present ones."""

    changes: dict[str, Value]
    result: Result
    scope: Scope
    test: PairedTest


@dataclass(frozen=True, eq=False)
class Assessment:
    name: str
    results: list[Result]
    notes: list[str]
    origin_deg: tuple[float, float]  # Of the plane that the histories are in.
    fix_count: int  # Valid ones.
    imu_count: int
    odometry_count: int
    offer: Offer | None = None

    @property
    def raw(self) -> Figures:
        """The error of the fixes themselves, which needs a truth."""
        return self.results[0].scores[Scope.FIXES].raw.figures


@dataclass(frozen=True)
class Failure:
    """A recording that could not be evaluated."""

    name: str
    reason: str
