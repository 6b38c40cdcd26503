"""With no truth, hide some fixes from the filter and see how near it comes to them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ros_pos_filter.evaluation.run import Run, Withheld
from ros_pos_filter.evaluation.track import usable_fixes
from ros_pos_filter.pipeline.offline import Progress, correct
from ros_pos_filter.screening.detector import stamped
from ros_pos_filter.values import Recording

WITHHOLD_S = 10.0
_CYCLE = 4  # Three spells with fixes, then one without.


def with_withheld(
    run: Run, recording: Recording, spell_s: float = WITHHOLD_S, progress: Progress | None = None
) -> Run:
    """Return the run with a second pass added, unless the recording has too few fixes for one."""
    screening = run.settings.screening
    usable = usable_fixes(recording.fixes, screening)
    stamps_s = np.unique([fix.time_s for fix in usable])
    if len(stamps_s) <= _CYCLE:
        return run
    # Counting fixes, not seconds, suits any rate and is not upset by gaps or stray stamps.
    spell = round(spell_s / float(np.median(np.diff(stamps_s))))
    spell = max(1, min(spell, (len(stamps_s) - 1) // _CYCLE))
    hidden = np.arange(len(stamps_s)) // spell % _CYCLE == _CYCLE - 1
    hidden[-1] = False  # Smoothing needs a fix on the far side.
    hidden_s = set(stamps_s[hidden].tolist())
    shown = [fix for fix in recording.fixes if stamped(fix, screening).time_s not in hidden_s]
    second = correct(
        replace(recording, fixes=shown), run.settings, live=run.live, progress=progress
    )
    fixes = [fix for fix in usable if fix.time_s in hidden_s]
    return replace(run, withheld=Withheld(fixes, second.estimates))
