"""Gather scores into the rows that the terminal, the JSON and the page all show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

from ros_pos_filter.evaluation.judgement import tone_of
from ros_pos_filter.evaluation.metrics import Detection, Figures
from ros_pos_filter.evaluation.scores import Assessment, Result, Scope, Score
from ros_pos_filter.evaluation.wording import metres

TITLES = {
    Scope.FIXES: "Error against the truth, at the fixes",
    Scope.OUTAGES: "Error against the truth, in outages",
    Scope.MADE_OUTAGES: "Error against the truth, where fixes were withheld",
    Scope.WITHHELD: "No truth: distance from fixes that were withheld",
}
WITHHELD_CAVEAT = (
    "Withheld fixes have errors of their own, so this shows how well gaps are bridged, "
    "not how accurate the track is."
)
_NO_ERROR_M = 1e-3


@dataclass(frozen=True)
class Failure:
    """A recording that could not be evaluated."""

    name: str
    reason: str


@dataclass(frozen=True)
class Row:
    """One method's figures, with those of the raw fixes at the same times."""

    name: str
    live: bool
    figures: Figures
    raw: Figures
    rival_name: str
    rival: Figures
    unanswered: int
    tone: str  # Of the contest with the rival.

    def over(self, other: Figures) -> float:
        """Mean error over the other's: under 1, the method helps."""
        return self.figures.mean_m / other.mean_m if other.mean_m > _NO_ERROR_M else nan


def rival_name(scope: Scope, live: bool) -> str:
    if scope is Scope.FIXES:
        return "raw"
    return "raw, carried on" if live else "raw, bridged"


def row_of(result: Result, scope: Scope, more: Sequence[Result] = ()) -> Row:
    """Return a result's own row or, given the same run over more recordings, their pooled one."""
    score = Score.pooled([one.scores[scope] for one in (result, *more)])
    tone = score.contest.tone
    if tone == "worse" and scope is Scope.WITHHELD:  # As the verdicts see it.
        tone = tone if tone in (tone_of(one, scope) for one in (result, *more)) else "unclear"
    return Row(
        result.name,
        result.live,
        score.corrected.figures,
        score.raw.figures,
        rival_name(scope, result.live),
        score.rival.figures,
        score.unanswered,
        tone,
    )


def compare(assessments: Sequence[Assessment]) -> dict[Scope, list[list[Row]]]:
    """Pool the recordings' errors. In each scope, rows that share a rival are in one list."""
    compared: dict[Scope, list[list[Row]]] = {}
    for scope in Scope:
        groups: dict[tuple[str, int, float], list[Row]] = defaultdict(list)
        for results in by_run(assessments):
            if scored := [result for result in results if scope in result.scores]:
                row = row_of(scored[0], scope, scored[1:])
                groups[row.rival_name, row.rival.count, round(row.rival.mean_m, 4)].append(row)
        if groups:
            compared[scope] = list(groups.values())
    return compared


def detections(assessments: Sequence[Assessment]) -> dict[str, Detection]:
    """Pool the recordings' detections, by run."""
    pooled = {}
    for results in by_run(assessments):
        if found := [result.detection for result in results if result.detection]:
            pooled[results[0].name] = sum(found[1:], found[0])
    return pooled


def headline(row: Row, scope: Scope) -> str:
    """Say in one sentence what the method does to the mean error."""
    before, after = metres(row.rival.mean_m), metres(row.figures.mean_m)
    what = "mean distance from withheld fixes" if scope is Scope.WITHHELD else "mean error"
    before += " m" if scope is Scope.FIXES else f" m ({row.rival_name})"
    if row.tone == "same":
        return f"{row.name} leaves the {what} much as it was: {before} before, {after} m after."
    if (ratio := row.over(row.rival)) < 1:
        return f"{row.name} cuts the {what} by {1 - ratio:.0%}, from {before} to {after} m."
    return f"{row.name} raises the {what} from {before} to {after} m."


def percent(share: float) -> str:
    return f"{share:.0%}" if share == share else "-"


def times(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio == ratio else "-"


def by_run(assessments: Sequence[Assessment]) -> list[list[Result]]:
    """Group the results of every recording by method and mode."""
    named: dict[str, list[Result]] = defaultdict(list)
    for assessment in assessments:
        for result in assessment.results:
            named[result.name].append(result)
    return list(named.values())
