"""The comparison as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ros_pos_filter.evaluation.decide.advice import Advice, advise
from ros_pos_filter.evaluation.measure.metrics import Detection
from ros_pos_filter.evaluation.measure.scores import Assessment, Failure, Result
from ros_pos_filter.evaluation.show.tables import Row, compare, detections, row_of


def summary_json(assessments: Sequence[Assessment], failures: Sequence[Failure] = ()) -> str:
    """Return every figure of each recording, and the same pooled. What is unknown is null."""
    errors: dict[str, dict[str, Any]] = {}
    for scope, groups in compare(assessments).items():
        for row in (row for group in groups for row in group):
            errors.setdefault(row.name, {})[scope.value] = _row(row)
    found = detections(assessments)
    runs = {result.name: result for a in assessments for result in a.results}
    summary = {
        "recordings": [
            {
                "name": assessment.name,
                "profile": assessment.results[0].settings.profile,
                "fixes": assessment.fix_count,
                "notes": assessment.notes,
                "verdict": _verdict(advise(assessment)),
                "runs": [_own_run(result) for result in assessment.results],
            }
            for assessment in assessments
        ],
        "pooled": [_run(r, errors.get(name, {}), found.get(name)) for name, r in runs.items()],
        "failures": [asdict(failure) for failure in failures],
    }
    return json.dumps(_without_nan(summary), indent=2) + "\n"


def _verdict(advice: Advice) -> dict[str, Any]:
    return {
        "kind": advice.kind,
        "sureness": advice.sureness.name.lower(),
        "text": f"{advice.sentence} {advice.how_sure} {advice.next_step}",
        "parameter_file": advice.parameter_file or None,
        "flags": [{"run": run, **asdict(f)} for run, found in advice.flags.items() for f in found],
    }


def _own_run(result: Result) -> dict[str, Any]:
    errors = {scope.value: _row(row_of(result, scope)) for scope in result.scores}
    outcomes = [
        {"action": action.value, "cause": cause.value, "count": count}
        for (action, cause), count in result.outcomes.most_common()
    ]
    return {**_run(result, errors, result.detection), "outcomes": outcomes}


def _run(result: Result, errors: dict[str, Any], detection: Detection | None) -> dict[str, Any]:
    return {
        "method": result.method,
        "live": result.live,
        "errors": errors,
        "detection": detection
        and {
            "precision": detection.precision,
            "recall": detection.recall,
            "flagged": detection.flagged_shares,
        },
    }


def _row(row: Row) -> dict[str, Any]:
    return {
        "raw": asdict(row.raw),
        "corrected": asdict(row.figures),
        "rival": asdict(row.baseline),
        "ratio": row.over(row.raw),
        "against_rival": row.tone,
        "unanswered": row.unanswered,
    }


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_nan(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
