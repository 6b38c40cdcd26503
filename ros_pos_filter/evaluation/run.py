"""One pass of one method over a recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ros_pos_filter.pipeline.offline import Correction
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Estimate, Verdict
from ros_pos_filter.values import ActivitySpell, Fix, Problem, Step


@dataclass(frozen=True)
class Withheld:
    """A further pass that was denied some fixes, and those fixes."""

    fixes: Sequence[Fix]
    estimates: Sequence[Estimate]


@dataclass(frozen=True)
class Run:
    """What a method put out, offline or as collected from running nodes."""

    method: str
    live: bool
    estimates: Sequence[Estimate]
    settings: Settings
    verdicts: Sequence[Verdict] = ()
    steps: Sequence[Step] = ()
    problems: Sequence[Problem] = ()
    activities: Sequence[ActivitySpell] = ()
    withheld: Sequence[Withheld] = ()

    @property
    def lead_s(self) -> float:
        """How far the estimates were moved on, because the fixes are known to be stamped late."""
        on_wheels = self.method == "fused" and self.settings.profile == "wheeled"
        return self.settings.vehicle.fix_delay_s if on_wheels else 0.0

    @classmethod
    def of(cls, correction: Correction, live: bool) -> Run:
        return cls(
            correction.settings.method,
            live,
            correction.estimates,
            correction.settings,
            correction.verdicts,
            correction.steps,
            correction.problems,
            correction.activities,
        )
