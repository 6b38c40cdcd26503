"""Print Markdown tables of accuracy on real recordings: every method, and two baselines.

POS_FILTER_DATA names the folder that holds `recordings/`. Errors are horizontal, and never aligned
to the reference. Each cell is "live / smoothed". Under `left-out`, each recording is corrected by
`fused` with the values in accuracy_folds.json that were fitted without it.
"""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from accuracy_baseline import textbook
from accuracy_suites import FIXES, IMU, ODOMETRY, SUITES, VEHICLES, Suite

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.measure.metrics import Errors
from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.fusion.fused import setup
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import METHODS, profile_of, settings_for
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.values import Recording

LEFT_OUT, RAW, TEXTBOOK = "left-out", "raw", "textbook"
_NAMES = {LEFT_OUT: "`fused`, left out", RAW: "Raw fixes", TEXTBOOK: "Textbook EKF"}
FOLDS = Path(__file__).with_name("accuracy_folds.json")
_LIVE_GAP_S = 2.8  # A live track is held, not interpolated, across a longer gap.
_FEWEST_TIMES = 5

Values = Mapping[str, object]  # Parameters by dotted name, and constants of `fused` by theirs.
Key = tuple[str, str, bool]  # Suite, method, live.
Pairs = list[tuple[Errors, Errors]]  # For each recording: the method's errors, and the raw ones.


def fitted_without(folder: Path) -> Values:
    """Return the values of the fit that left this recording out; none if no fit knows it."""
    name, folds = f"{folder.parent.name}/{folder.name}", json.loads(FOLDS.read_text("utf-8"))
    return next((fold["values"] for fold in folds if name in fold["left_out"]), {})


def corrected(recording: Recording, folder: Path, method: str, live: bool, changes: Values) -> list:
    if method == LEFT_OUT:
        method, changes = "fused", {**fitted_without(folder), **changes}
    constants = {name: value for name, value in changes.items() if hasattr(setup.Constants, name)}
    changes = {name: value for name, value in changes.items() if name not in constants}
    changes = {"outage.max_sigma_m": 1e4, **changes, "method": method}
    settings = settings_for(profile_of(recording), changes)
    with patch.object(setup, "Constants", partial(setup.Constants, **constants)):
        return correct(recording, settings, live=live, score_shapes=False).estimates


def recordings(suites: Iterable[str]) -> list[Path]:
    if not os.environ.get("POS_FILTER_DATA"):
        raise PosFilterError("set POS_FILTER_DATA to the folder that holds recordings/")
    root, folders = Path(os.environ["POS_FILTER_DATA"], "recordings"), []
    for group in sorted({SUITES[name].folder for name in suites}):
        found = sorted(path.parent for path in (root / group).glob(f"*/{FIXES}"))
        if not found:
            raise PosFilterError(f"{root / group}: holds no recordings")
        folders += found
    return folders


def score_folder(
    folder: Path, suites: Sequence[str], methods: Sequence[str], changes: Values
) -> dict[Key, tuple[Errors, Errors]]:
    """Score one recording in every suite that takes it, reading its sensors once."""
    sensors = [folder / name for name in (IMU, ODOMETRY) if (folder / name).exists()]
    streams = read_recording(sensors) if sensors else Recording()
    scores = {}
    for name in (name for name in suites if SUITES[name].takes(folder)):
        suite = SUITES[name]
        given, all_fixes, places = (
            read_recording([path]).fixes
            for path in (folder / suite.fixes, folder / FIXES, suite.reference(folder))
        )
        odometry = streams.odometry if ODOMETRY in suite.streams else None
        recording = replace(streams, fixes=given, odometry=odometry)
        plane = Plane(places[0].latitude_deg, places[0].longitude_deg)
        fixes, recorded, reference = (Track.of(p, plane) for p in (given, all_fixes, places))
        times_s = suite.scored_times(fixes, recorded, reference)
        truth = reference.at(times_s[np.isfinite(reference.gap_at_s(times_s))])
        for live in (True, False) if len(truth) >= _FEWEST_TIMES else ():
            hold_s = _LIVE_GAP_S if live else np.inf
            raw = Errors.between(fixes.at(truth.time_s, hold_s), truth)
            for method in methods:
                if method == RAW:
                    track = fixes
                elif method == TEXTBOOK:
                    track = textbook(fixes, recording, name in VEHICLES, live)
                else:
                    track = Track.of(corrected(recording, folder, method, live, changes), plane)
                errors = Errors.between(track.at(truth.time_s, hold_s), truth)
                scores[name, method, live] = errors, raw
    return scores


def _figure(suite: Suite, errors: Errors, raw: Errors) -> float:
    return errors.size_m.mean() / (raw.size_m.mean() if suite.over_raw else 1.0)


def typical(suite: Suite, pairs: Pairs) -> str:
    """Outages differ a hundredfold between recordings, so theirs is a geometric mean."""
    if suite.pooled:
        return f"{_figure(suite, *map(Errors.pooled, zip(*pairs, strict=True))):.2f}"
    figures = [_figure(suite, *pair) for pair in pairs]
    return f"{np.mean(figures) if suite.fixes == FIXES else np.exp(np.log(figures).mean()):.2f}"


def worst(suite: Suite, pairs: Pairs) -> str:
    return f"{max(_figure(suite, *pair) for pair in pairs):.2f}"


def outside(suite: Suite, pairs: Pairs) -> str:
    parts = [errors for errors, _ in pairs]
    parts = [Errors.pooled(parts)] if suite.pooled else parts
    return f"{1 - np.mean([part.figures.coverage for part in parts]):.0%}"


def markdown(scores: Mapping[Key, Pairs], suites: Sequence[str], methods: Sequence[str]) -> str:
    """One table of the last method in detail, and one of every method."""

    def cell(figure, name: str, method: str) -> str:
        return " / ".join(figure(SUITES[name], scores[name, method, way]) for way in (True, False))

    def table(header: list[str], rows: list[list[str]]) -> str:
        return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])

    names = [_NAMES.get(method, f"`{method}`") for method in methods]
    detail = [
        [
            SUITES[name].title,
            *(cell(figure, name, methods[-1]) for figure in (typical, worst, outside)),
        ]
        for name in suites
    ]
    every = [[SUITES[name].title, *(cell(typical, name, m) for m in methods)] for name in suites]
    detail_header = [names[-1], "Mean", "Worst recording", "Outside the 95 % ellipse"]
    return f"{table(detail_header, detail)}\n\n{table(['Mean', *names], every)}"


def main() -> None:
    everything = [TEXTBOOK, *METHODS[1:], METHODS[0], LEFT_OUT]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=everything, default=everything)
    parser.add_argument("--suites", nargs="+", choices=list(SUITES), default=list(SUITES))
    parser.add_argument("--params", type=Path, help="a parameter file for every run")
    parser.add_argument("--jobs", type=int, help="processes to use (default: every core)")
    given = parser.parse_args()
    folders = recordings(given.suites)
    methods = [RAW, *given.methods]
    changes = read_parameter_file(given.params) if given.params else {}
    score = partial(score_folder, suites=given.suites, methods=methods, changes=changes)
    scores: dict[Key, Pairs] = defaultdict(list)
    with ProcessPoolExecutor(given.jobs) as pool:
        for scored in pool.map(score, folders):
            for key, pair in scored.items():
                scores[key].append(pair)
    print(markdown(scores, given.suites, methods))


if __name__ == "__main__":
    try:
        main()
    except PosFilterError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
