"""Score the runs over one recording against its truth or, with none, against withheld fixes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.measure.calibration import learned_in
from ros_pos_filter.evaluation.measure.history import history_of
from ros_pos_filter.evaluation.measure.metrics import Detection, Errors, baseline_errors
from ros_pos_filter.evaluation.measure.run import Run
from ros_pos_filter.evaluation.measure.scores import Assessment, Result, Scope, Score
from ros_pos_filter.evaluation.measure.track import SAME_TIME_S, Track, usable_fixes
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.results import Action, Estimate
from ros_pos_filter.screening.validity import ScreeningSettings
from ros_pos_filter.values import Fix, Recording

_OUTAGE_PERIODS = 2.5  # A longer wait for a fix is an outage.
_TRUTH_GAP_PERIODS = 5.0
_LEAST_TRUTH_GAP_S = 2.0
_LEAST_STRETCH_S = 30.0  # Errors nearer in time than this are no separate trials.
_MOST_STRETCHES = 20


def assess(
    name: str,
    recording: Recording,
    runs: Iterable[Run],
    truth: Sequence[Fix] | None = None,
    labels: Mapping[float, str] | None = None,
    truth_gap_s: float | None = None,
) -> Assessment:
    """Score each run, one at a time. `labels` are by stamp; anything but "good" is a fault.

    The truth is taken as linear between its rows, but not across more than `truth_gap_s`: by
    default five of its usual intervals, or 2 s if that is longer.
    """
    notes = [problem.message for problem in recording.problems]
    results, scorer = [], None
    kinds: set[str] = set()
    for run in runs:
        scorer = scorer or _Scorer(recording, run.settings.screening, truth, truth_gap_s)
        # Each run finds the same faults, in figures of its own.
        notes += [problem.message for problem in run.problems if problem.kind not in kinds]
        kinds.update(problem.kind for problem in run.problems)
        results.append(scorer.result(run, labels))
    if scorer is None:
        raise PosFilterError("there is no run to score")
    if labels and not any(result.detection for result in results):
        notes.append("no label has the stamp of a fix, so detection is not scored")
    if not any(result.scores for result in results):
        notes.append("there is no truth and too few fixes to withhold any, so nothing is scored")
    return Assessment(
        name,
        results,
        list(dict.fromkeys(notes + scorer.notes)),
        (scorer.plane.latitude_deg, scorer.plane.longitude_deg),
        scorer.fix_count,
        len(recording.imu or ()),
        len(recording.odometry or ()),
    )


class _Scorer:
    """Holds what the runs over one recording share: the plane, the raw track and the truth."""

    def __init__(
        self,
        recording: Recording,
        screening: ScreeningSettings,
        truth: Sequence[Fix] | None,
        truth_gap_s: float | None,
    ) -> None:
        self._fixes = usable_fixes(recording.fixes, screening)
        if not self._fixes:
            raise PosFilterError("there is no valid fix to score")
        self._mounting = recording.mounting
        self.fix_count = len(self._fixes)
        middle = sorted(self._fixes, key=lambda fix: fix.latitude_deg)[self.fix_count // 2]
        self.plane = Plane(middle.latitude_deg, middle.longitude_deg)  # Never a wild fix.
        self.notes: list[str] = []
        self._raw = Track.of(self._fixes, self.plane)
        if repeats := self.fix_count - len(self._raw):
            self.notes.append(f"{repeats} fixes have an earlier one's stamp and are not scored")
        self._outage_s = _OUTAGE_PERIODS * self._raw.period_s
        self._truth: Track | None = None
        self._truth_gap_s = 0.0
        self._references: dict[Scope, Track] = {}
        if truth is not None:
            self._take_truth(usable_fixes(truth, ScreeningSettings()), truth_gap_s)

    def _take_truth(self, fixes: list[Fix], gap_s: float | None) -> None:
        raw = self._raw
        truth = self._truth = Track.of(fixes, self.plane)
        if not len(truth):
            raise PosFilterError("the truth has no valid position")
        self._truth_gap_s = gap_s or max(_TRUTH_GAP_PERIODS * truth.period_s, _LEAST_TRUTH_GAP_S)
        known = truth.gap_at_s(raw.time_s) <= self._truth_gap_s
        if not known.any():
            raise PosFilterError(
                f"the truth ({truth.time_s[0]:.0f} to {truth.time_s[-1]:.0f} s) covers none of "
                f"the fixes ({raw.time_s[0]:.0f} to {raw.time_s[-1]:.0f} s); put both on one clock"
            )
        if not known.all():
            self.notes.append(
                f"{np.sum(~known)} of {len(raw)} fixes are not scored: they lie outside the truth, "
                f"or in a gap of it longer than {self._truth_gap_s:.3g} s (--truth-gap)"
            )
        self._references[Scope.FIXES] = truth.at(raw.time_s[known])
        waits_s = raw.gap_at_s(truth.time_s)
        in_outage = (waits_s > self._outage_s) & np.isfinite(waits_s)
        if in_outage.any():
            self._references[Scope.OUTAGES] = truth.at(truth.time_s[in_outage])

    def result(self, run: Run, labels: Mapping[float, str] | None) -> Result:
        scores = {
            scope: self._score(run.estimates, self._raw, reference, run.live, scope)
            for scope, reference in self._references.items()
        }
        scope = Scope.WITHHELD if self._truth is None else Scope.MADE_OUTAGES
        parts = []
        for one in run.withheld:
            hidden_s = {fix.time_s for fix in one.fixes}
            shown = Track.of([f for f in self._fixes if f.time_s not in hidden_s], self.plane)
            reference = Track.of(one.fixes, self.plane)
            estimates = one.estimates
            if self._truth is None and run.lead_s:  # Back to when the withheld fixes were true.
                estimates = [replace(e, time_s=e.time_s + run.lead_s) for e in estimates]
            if self._truth is not None:
                known = self._truth.gap_at_s(reference.time_s) <= self._truth_gap_s
                reference = self._truth.at(reference.time_s[known])
            if len(reference):
                parts.append(self._score(estimates, shown, reference, run.live, scope))
        if parts:
            scores[scope] = Score.pooled(parts)
        outcomes = Counter((estimate.action, estimate.cause) for estimate in run.estimates)
        outcomes.update((v.action, v.cause) for v in run.verdicts if v.action is Action.DROPPED)
        detection = Detection.of(run.estimates, labels) if labels else None
        return Result(
            run.method,
            run.live,
            run.settings,
            scores,
            detection if detection and detection.labelled else None,
            outcomes,
            history_of(run, self.plane, self._raw, self._truth, self._truth_gap_s),
            learned_in(run.estimates, run.settings, self._mounting),
        )

    def _score(
        self, estimates: Sequence[Estimate], raw: Track, reference: Track, live: bool, scope: Scope
    ) -> Score:
        track, time_s = Track.of(estimates, self.plane), reference.time_s
        if not len(track):
            raise PosFilterError("the filter stated no position at all")
        raw_errors = Errors.between(raw.at(time_s, SAME_TIME_S if live else np.inf), reference)
        raw_errors.inside[raw.gap_at_s(time_s) > 0] = np.nan  # A receiver states nothing in a gap.
        errors = Errors.between(track.at(time_s, self._outage_s if live else np.inf), reference)
        unanswered = int(np.sum(track.gap_at_s(time_s) > self._outage_s))
        if scope is not Scope.FIXES:
            baseline = baseline_errors(raw, reference, live)
            return Score(errors, raw_errors, baseline, raw.neighbours(time_s)[0], unanswered)
        stretch = max(_LEAST_STRETCH_S / raw.period_s, len(time_s) / _MOST_STRETCHES)
        block = np.arange(len(time_s)) * max(1, round(len(time_s) / stretch)) // len(time_s)
        return Score(errors, raw_errors, raw_errors, block, unanswered)
