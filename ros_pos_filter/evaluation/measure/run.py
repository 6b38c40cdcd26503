"""One pass of one method over a recording, and further passes with some fixes withheld."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ros_pos_filter.evaluation.measure.track import usable_fixes
from ros_pos_filter.pipeline.offline import Correction, Progress, correct
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Estimate, Verdict
from ros_pos_filter.screening.detector import stamped
from ros_pos_filter.values import ActivitySpell, Fix, Problem, Recording, Step

WITHHOLD_S = 10.0
_CYCLE = 4  # Three intervals with fixes, then one without.
_ENOUGH_INTERVALS = 15  # With fewer, another pass hides the intervals halfway between them.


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


def with_withheld(
    run: Run, recording: Recording, interval_s: float = WITHHOLD_S, progress: Progress | None = None
) -> Run:
    """Return the run with those passes added, unless the recording has too few fixes for one."""
    screening = run.settings.screening
    usable = usable_fixes(recording.fixes, screening)
    stamps_s = np.unique([fix.time_s for fix in usable])
    if len(stamps_s) <= _CYCLE:
        return run
    # Counting fixes, not seconds, suits any rate and is not upset by gaps or stray stamps.
    length = round(interval_s / float(np.median(np.diff(stamps_s))))
    interval = np.arange(len(stamps_s)) // max(1, min(length, (len(stamps_s) - 1) // _CYCLE))
    interval[-1] = 0  # Smoothing needs a fix on the far side.
    firsts = [_CYCLE - 1, _CYCLE + 1][: 1 if interval.max() >= _CYCLE * _ENOUGH_INTERVALS else 2]
    passes: list[Withheld] = []
    for first in (first for first in firsts if first <= interval.max()):
        hidden_s = set(
            stamps_s[(interval >= first) & (interval % _CYCLE == first % _CYCLE)].tolist()
        )
        shown = [fix for fix in recording.fixes if stamped(fix, screening).time_s not in hidden_s]
        again = correct(
            replace(recording, fixes=shown),
            run.settings,
            live=run.live,
            progress=None if passes else progress,
        )
        passes.append(Withheld([f for f in usable if f.time_s in hidden_s], again.estimates))
    return replace(run, withheld=passes)
