"""The numbers behind the page's plots, thinned so that a long recording makes a small page."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import Proj

from ros_pos_filter.evaluation.decide.flags import flags_of
from ros_pos_filter.evaluation.measure.history import ACTIONS, CAUSES
from ros_pos_filter.evaluation.measure.metrics import Errors
from ros_pos_filter.evaluation.measure.scores import Assessment, Result, Scope
from ros_pos_filter.evaluation.show.tables import baseline_name
from ros_pos_filter.evaluation.show.wording import episode_words
from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.results import Action, Cause
from ros_pos_filter.values import ActivitySpell, Floats

_MAX_EPISODES = 8
_MAX_OUTAGES = 3  # Among them.
_QUANTILES = np.linspace(0.0, 1.0, 101)
_LONGEST_PAUSE_S = 900.0  # On the time axis, or one stray stamp would flatten every plot.
_SPACING_M = 2000.0  # From an anchor this near, a tile is placed to within a metre.
_MOST_ANCHORS = 200
_WORLD_M = 2 * math.pi * 6_378_137.0
_TOP_LATITUDE_DEG = 85.0


def recording_data(assessment: Assessment, max_rows: int) -> dict[str, Any]:
    """Return what the scripts draw, with at most `max_rows` rows in each series."""
    stamps_s = np.unique(np.concatenate([r.history.columns["time"] for r in assessment.results]))
    elapsed_s = np.cumsum(np.minimum(np.diff(stamps_s, prepend=stamps_s[0]), _LONGEST_PAUSE_S))
    columns = assessment.results[0].history.columns
    return {
        "runs": [_run_data(r, (stamps_s, elapsed_s), max_rows) for r in assessment.results],
        "anchors": anchors(Plane(*assessment.origin_deg), columns["x"] + 1j * columns["y"]),
        "flags": {
            result.name: [
                _numbers(np.interp([flag.start_s, flag.end_s], stamps_s, elapsed_s))
                for flag in flags_of(result)
            ]
            for result in assessment.results
        },
    }


def _run_data(result: Result, axis: tuple[Floats, Floats], max_rows: int) -> dict[str, Any]:
    history = result.history
    columns = {**history.columns, "t": np.interp(history.columns["time"], *axis)}
    del columns["reported_sigma"]
    rows = peak_rows([columns["error"], columns["moved"]], max_rows)
    steps = history.steps[np.isfinite(np.interp(history.steps[:, 0], *axis, np.nan, np.nan))]
    steps = steps[peak_rows([-steps[:, 3]], max_rows)]
    data: dict[str, Any] = {
        "name": result.name,
        "motion": result.motion_source,
        "thinned": len(rows) < len(columns["t"]),
        "period": float(np.median(np.diff(columns["t"]))) if len(rows) > 1 else 1.0,
        "rows": {name: _numbers(values[rows]) for name, values in columns.items()},
        "sections": {name: _numbers(values[rows]) for name, values in history.sections.items()},
        "steps": {
            "t": _numbers(np.interp(steps[:, 0], *axis)),
            "length": _numbers(steps[:, 1]),
            "duration": _numbers(steps[:, 2]),
            "confidence": _numbers(steps[:, 3]),
        },
        "episodes": _episodes(columns),
        "activities": [
            [
                interval.activity.value,
                *_numbers(np.interp([interval.start_time_s, interval.end_time_s], *axis)),
                round(interval.confidence, 2),
            ]
            for interval in _longest(history.activities, max_rows // 4)
        ],
    }
    if result.scores:
        scope, score = next(iter(result.scores.items()))
        data["distribution"] = {
            "corrected": _quantiles(score.corrected),
            "raw": _quantiles(score.baseline),
            "rawName": baseline_name(scope, result.live),
        }
    if withheld := result.scores.get(Scope.WITHHELD):
        rows = peak_rows([withheld.corrected.size_m], max_rows // 4)
        data["withheld"] = {
            "t": _numbers(np.interp(withheld.raw.time_s[rows], *axis)),
            "corrected": _numbers(withheld.corrected.size_m[rows]),
            "raw": _numbers(withheld.baseline.size_m[rows]),
        }
    return data


def peak_rows(peaks: list[Floats], most: int) -> NDArray[np.intp]:
    """Pick at most `most` rows, evenly, but keep each stretch's largest value of every column."""
    count = len(peaks[0])
    if count <= most:
        return np.arange(count)
    stretches = np.array_split(np.arange(count), max(1, (most - 1) // (len(peaks) + 1)))
    picked = [count - 1, *(stretch[0] for stretch in stretches)]
    for values in peaks:
        values = np.nan_to_num(values, nan=-np.inf)
        picked += [stretch[np.argmax(values[stretch])] for stretch in stretches]
    return np.unique(picked)


def _episodes(columns: dict[str, Floats]) -> list[dict[str, Any]]:
    """Return the intervals of anything but plain acceptance that mattered most, by time."""
    accepted = columns["action"] == ACTIONS.index(Action.ACCEPTED)
    plain = accepted & (columns["cause"] == CAUSES.index(Cause.NONE))
    moved_m, has_fix = np.nan_to_num(columns["moved"]), np.isfinite(columns["raw_x"])
    intervals = _heaviest(~plain & ~has_fix, np.ones(len(plain)), _MAX_OUTAGES)
    intervals += _heaviest(~plain & has_fix, moved_m, _MAX_EPISODES - len(intervals))
    episodes = []
    for rows in sorted(intervals, key=lambda rows: rows.start):
        outcomes = Counter(zip(columns["action"][rows], columns["cause"][rows], strict=True))
        (action, cause), _ = outcomes.most_common(1)[0]
        start_s, end_s, most_m = _numbers(
            np.append(columns["t"][rows][[0, -1]], moved_m[rows].max())
        )
        episodes.append(
            {
                "start": start_s,
                "end": end_s,
                "count": outcomes.total(),
                "action": int(action),
                "why": episode_words(
                    CAUSES[int(cause)], outcomes.total(), np.ptp(columns["t"][rows])
                ),
                "moved": most_m,
            }
        )
    return episodes


def _heaviest(chosen: NDArray[np.bool_], weights: Floats, most: int) -> list[slice]:
    """Return the runs of chosen rows whose weights add up to the most."""
    edges = np.flatnonzero(np.diff(chosen, prepend=0, append=0))
    firsts, ends, sums = edges[::2], edges[1::2], np.cumsum(np.append(0.0, weights))
    return [slice(firsts[i], ends[i]) for i in np.argsort(sums[firsts] - sums[ends])[:most]]


def _longest(intervals: Sequence[ActivitySpell], most: int) -> list[ActivitySpell]:
    return sorted(intervals, key=lambda interval: interval.start_time_s - interval.end_time_s)[
        :most
    ]


def _quantiles(errors: Errors) -> list[float | None]:
    return _numbers(np.asarray(np.quantile(errors.size_m, _QUANTILES)))


def _numbers(values: Floats) -> list[float | None]:
    """Round to thousandths. A column with nothing in it becomes an empty list."""
    if not np.isfinite(values).any():
        return []
    rounded = np.round(np.where(np.isfinite(values), values, np.nan), 3).tolist()
    return [None if v != v else int(v) if v.is_integer() else v for v in rounded]


def anchors(plane: Plane, points_m: Points) -> list[list[float]]:
    """Return places along a track, each as four pairs: x, y; u, v; and u, v's step for x and y.

    u and v run east and north from 0 to 1. The steps are those of one metre.
    """
    cells = np.round(points_m[np.isfinite(points_m)] / _SPACING_M)
    places_m = points_m[np.isfinite(points_m)][np.sort(np.unique(cells, return_index=True)[1])]
    places_m = places_m[:: 1 + len(places_m) // _MOST_ANCHORS]
    places_m = places_m[np.abs(plane.unproject_all(places_m)[0]) < _TOP_LATITUDE_DEG]
    web_mercator = Proj(proj="webmerc", ellps="WGS84")

    def on_square(at_m: Points) -> Points:
        east_m, north_m = web_mercator(*plane.unproject_all(at_m)[::-1])
        return (np.asarray(east_m) + 1j * np.asarray(north_m)) / _WORLD_M + (0.5 + 0.5j)

    here = on_square(places_m)
    steps = [on_square(places_m + metre) - here for metre in (1.0, 1j)]
    steps = [step - np.round(step.real) for step in steps]  # Across the antimeridian.
    parts = [part for z in (places_m, here, *steps) for part in (z.real, z.imag)]
    return np.column_stack(parts).tolist()
