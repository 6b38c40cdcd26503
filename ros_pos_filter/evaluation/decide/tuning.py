"""Try the few changes of parameters that a run suggests, and offer one only if it scored better."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.decide.advice import judged_runs
from ros_pos_filter.evaluation.decide.effect import Effect, gap_scope, good_moved_m, judge
from ros_pos_filter.evaluation.decide.flags import track_jumps
from ros_pos_filter.evaluation.measure.paired_test import FAIRLY_SURE, PairedTest
from ros_pos_filter.evaluation.measure.run import WITHHOLD_S, Run, with_withheld
from ros_pos_filter.evaluation.measure.scorer import assess
from ros_pos_filter.evaluation.measure.scores import Assessment, Offer, Result, Scope
from ros_pos_filter.inspection.foot import is_on_a_foot
from ros_pos_filter.parameters import Value
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import Settings, settings_for
from ros_pos_filter.values import Fix, Recording

_DELAY = "vehicle.fix_delay_s"
_MOVED_MORE_SHARE, _MOVED_MORE_M = 1.1, 0.05


def with_offer(
    assessment: Assessment,
    recording: Recording,
    truth: Sequence[Fix] | None = None,
    truth_gap_s: float | None = None,
    withhold_s: float = WITHHOLD_S,
) -> Assessment:
    """Return the assessment with the best change that proved itself, if any did."""
    present = judged_runs(assessment)[0]
    tried = [r for r in assessment.results if r.live is present.live and r is not present]
    for changes in _worth_trying(present, recording):
        with suppress(PosFilterError):  # Such as a learned value outside its parameter's limits.
            wanted = {**_changes(present.settings), **changes}
            settings = settings_for(str(wanted["profile"]), wanted)
            run = Run.of(correct(recording, settings, live=present.live), present.live)
            run = with_withheld(run, recording, withhold_s)
            tried += assess("", recording, [run], truth, None, truth_gap_s).results
    offers = [offer for result in tried if (offer := _offer(present, result, len(tried)))]
    best = min(offers, key=lambda o: o.test.after_m / o.test.before_m, default=None)
    return replace(assessment, offer=best)


def _worth_trying(result: Result, recording: Recording) -> Iterator[dict[str, Value]]:
    if not result.scores:
        return
    learned = {name: v for one in result.learned if one.far for name, v in one.changes.items()}
    if learned:
        yield learned
    if len(learned) > 1 and _DELAY in learned:  # It alone moves the fixes, and may spoil the rest.
        yield {name: value for name, value in learned.items() if name != _DELAY}
    if result.settings.profile == "handheld" and recording.imu and is_on_a_foot(recording.imu):
        yield {"profile": "foot"}
    if result.settings.profile != "gnss_only" and judge(result).effect is not Effect.HELPS:
        yield {"profile": "gnss_only"}


def _offer(present: Result, tried: Result, trials: int) -> Offer | None:
    """It must beat both the present settings and the raw fixes, and be worse in nothing."""
    tests = {}
    for scope in (Scope.FIXES, gap_scope(present)):
        if scope in present.scores and scope in tried.scores:
            old, new = present.scores[scope], tried.scores[scope]
            if np.array_equal(old.corrected.time_s, new.corrected.time_s):
                tests[scope] = PairedTest.of(old.corrected.size_m, new.corrected.size_m, old.block)
    moved_limit_m = _MOVED_MORE_SHARE * good_moved_m(present) + _MOVED_MORE_M
    if (
        any(test.gain_m < -test.negligible_m for test in tests.values())
        or (Scope.FIXES not in tests and good_moved_m(tried) > moved_limit_m)
        or len(track_jumps(tried)) > len(track_jumps(present))
        or judge(tried).effect is not Effect.HELPS
    ):
        return None
    for scope, test in tests.items():
        # The more that is tried, the likelier a win by luck, so each gets a share of the chance.
        if test.tone == "better" and test.chance <= FAIRLY_SURE / (trials * len(tests)):
            return Offer(_changes(tried.settings), tried, scope, test)
    return None


def _changes(settings: Settings) -> dict[str, Value]:
    """Everything that a file must say to give these settings."""
    defaults = {name: value for name, _, value in settings_for(settings.profile).walk()}
    return {n: v for n, _, v in settings.walk() if v != defaults[n] or n == "profile"}
