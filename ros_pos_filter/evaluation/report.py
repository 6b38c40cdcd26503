"""One HTML file that needs nothing else: the figures, the tracks, and the reasons."""

from __future__ import annotations

import base64
import datetime
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ros_pos_filter.evaluation import wording
from ros_pos_filter.evaluation.advice import Advice, advise, advise_on_all, judged_runs
from ros_pos_filter.evaluation.comparison import Failure, row_of
from ros_pos_filter.evaluation.history import ACTIONS, CAUSES, MODES
from ros_pos_filter.evaluation.plot_data import recording_data
from ros_pos_filter.evaluation.scores import Assessment, Result
from ros_pos_filter.evaluation.table import recordings_table, score_tables
from ros_pos_filter.evaluation.titles import titles_of, without_folders
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.recordings.atomic import atomic_output

MAX_PLOTTED_RUNS = 200  # Recordings past this are in the tables only.
MAX_ROWS = 40_000  # Over the whole page, at about 200 bytes each.
_MAX_ROWS_IN_A_RUN = 8_000
_PAGE = Path(__file__).with_name("page")
_SCRIPTS = ("canvas.js", "chart.js", "streets.js", "map.js", "panels.js", "report.js")


def write_report(
    path: Path, assessments: Sequence[Assessment], failures: Sequence[Failure] = ()
) -> None:
    """Write the page, whole or not at all."""
    text = report_html(assessments, failures)
    with atomic_output(Path(path)) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def report_html(assessments: Sequence[Assessment], failures: Sequence[Failure] = ()) -> str:
    runs_each = max(len(assessment.results) for assessment in assessments)
    least_helped = sorted(range(len(assessments)), key=lambda i: -_ratio(assessments[i]))
    plotted = sorted(least_helped[: max(1, MAX_PLOTTED_RUNS // runs_each)])
    max_rows = min(_MAX_ROWS_IN_A_RUN, MAX_ROWS // (len(plotted) * runs_each))
    data = {
        "actions": [{"name": a.value, "words": wording.ACTION_WORDS[a]} for a in ACTIONS],
        "causes": [wording.CAUSE_WORDS.get(cause, cause.value) for cause in CAUSES],
        "modes": [wording.MODE_WORDS.get(mode, mode.value) for mode in MODES],
        "recordings": {index: recording_data(assessments[index], max_rows) for index in plotted},
    }
    script = "\n".join((_PAGE / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    several = len(assessments) > 1
    names = [assessment.name for assessment in assessments]
    titles, advices = titles_of(names), [advise(assessment) for assessment in assessments]
    return pages.get_template("report.html").render(
        title=f"{len(assessments)} recordings" if several else titles[0],
        pooled=several and {"advice": advise_on_all(advices), "tables": score_tables(assessments)},
        overview=recordings_table(assessments, advices, titles),
        failures=[without_folders(failure.reason, failure.name) for failure in failures],
        recordings={i: _recording(assessments[i], titles[i], advices[i]) for i in plotted},
        # Inside a script element only "<" can end the text, and JSON can spell it otherwise.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _ratio(assessment: Assessment) -> float:
    result = assessment.results[0]
    ratios = [(row := row_of(result, scope)).over(row.rival) for scope in result.scores]
    return float(np.nan_to_num(ratios[0])) if ratios else 0.0


def _recording(assessment: Assessment, title: str, advice: Advice) -> dict[str, Any]:
    first = assessment.results[0]
    time_s = first.history.columns["time"]
    counts = {
        "valid fixes": assessment.fix_count,
        "IMU samples": assessment.imu_count,
        "odometry poses": assessment.odometry_count,
        "steps": len(first.history.steps),
    }
    facts = [f"profile {first.settings.profile}", _span(time_s[0], time_s[-1])]
    facts += [f"{count:,} {what}" for what, count in counts.items() if count]
    facts.append("near {:.4f}, {:.4f}".format(*assessment.origin_deg))
    defaults = {name: value for name, _, value in settings_for(first.settings.profile).walk()}
    parameters = [
        {"name": name, "value": _shown(value), "spec": spec, "changed": value != defaults[name]}
        for name, spec, value in first.settings.walk()
        if name != "method" and not name.startswith("node.") and not spec.retired
    ]
    return {
        "name": title,
        "advice": advice,
        "tables": score_tables([assessment]),
        "facts": facts,
        "notes": [without_folders(note, assessment.name) for note in assessment.notes],
        "runs": [
            {"name": r.name, "outcomes": _outcomes(r), "learned": r.learned}
            for r in assessment.results
        ],
        "judged": assessment.results.index(judged_runs(assessment)[0]),
        "parameters": sorted(parameters, key=lambda parameter: not parameter["changed"]),
    }


def _outcomes(result: Result) -> list[dict[str, Any]]:
    return [
        {
            "action": action.value,
            "words": wording.ACTION_WORDS[action],
            "cause": wording.CAUSE_WORDS.get(cause, cause.value),
            "count": count,
        }
        for (action, cause), count in result.outcomes.most_common()
    ]


def _span(first_s: float, last_s: float) -> str:
    length = datetime.timedelta(seconds=round(min(last_s - first_s, 1e10)))
    if not 1e8 < first_s < 1e10:  # Not a Unix time, but one counted from switching on.
        return f"{length} long"
    start = datetime.datetime.fromtimestamp(first_s, datetime.timezone.utc)
    return f"{length} from {start:%Y-%m-%d %H:%M} UTC"


def _shown(value: object) -> str:
    return json.dumps(value).strip('"')
