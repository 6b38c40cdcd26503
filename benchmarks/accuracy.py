"""Print one Markdown table: raw fixes, every method and a Kalman baseline on real recordings.

POS_FILTER_DATA names the folder that holds `recordings/`. Errors are horizontal, pooled over a
suite's recordings, and never aligned to the reference. Each cell is "live / smoothed".
"""

from __future__ import annotations

import argparse
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from accuracy_baseline import DRIVE_ACCELERATION_M2_S3, WALK_ACCELERATION_M2_S3, constant_velocity

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.comparison import percent
from ros_pos_filter.evaluation.metrics import Errors
from ros_pos_filter.evaluation.track import Track
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.pipeline.settings import METHODS, profile_of, settings_for
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.values import Floats, Recording

RAW, BASELINE = "raw", "kalman"
_LIVE_GAP_S = 2.8  # A live track is held, not interpolated, across a longer gap.

Key = tuple[str, str, bool]  # Suite, method, live.
Pairs = list[tuple[Errors, Errors]]  # For each recording: the method's errors, and the raw ones.


def _every_fix(fixes: Track, reference: Track) -> Floats:
    return fixes.time_s


def _displaced_fixes(fixes: Track, reference: Track) -> Floats:
    return fixes.time_s[np.abs(fixes.points_m - reference.at(fixes.time_s).points_m) > 1.0]


def _withheld_fixes(fixes: Track, reference: Track) -> Floats:
    return reference.time_s[fixes.gap_at_s(reference.time_s) > 0]


def _every_reference(fixes: Track, reference: Track) -> Floats:
    return reference.time_s


@dataclass(frozen=True)
class Suite:
    folder: str
    fixes: str
    reference: str
    scored_times: Callable[[Track, Track], Floats]


SUITES = {
    "indoor": Suite("indoor_walks", "fix.csv", "truth.csv", _every_fix),
    "multipath": Suite("outdoor_walks", "fix_multipath.csv", "fix.csv", _displaced_fixes),
    "outage": Suite("outdoor_walks", "fix_outage.csv", "fix.csv", _withheld_fixes),
    "clean": Suite("outdoor_walks", "fix.csv", "fix.csv", _every_fix),
    "drives": Suite("drives", "fix.csv", "truth.csv", _every_reference),
}


def _pooled(pairs: Pairs, side: int = 0) -> Errors:
    return Errors.pooled([pair[side] for pair in pairs])


def _mean(pairs: Pairs) -> str:
    return f"{_pooled(pairs).size_m.mean():.2f}"


def _ratio(pairs: Pairs) -> str:
    return f"{_pooled(pairs).size_m.mean() / _pooled(pairs, 1).size_m.mean():.2f}"


def _each_ratio(reduce: Callable[[list[float]], float], pairs: Pairs) -> str:
    return f"{reduce([own.size_m.mean() / raw.size_m.mean() for own, raw in pairs]):.2f}"


def _outside(pairs: Pairs) -> str:
    return percent(1 - _pooled(pairs).figures.coverage)


COLUMNS: list[tuple[str, str, Callable[[Pairs], str]]] = [
    ("indoor", "Indoor, m", _mean),
    ("indoor", "Indoor, over raw", _ratio),
    ("indoor", "Indoor, outside the 95 % ellipse", _outside),
    ("multipath", "Simulated multipath, over raw", _ratio),
    ("outage", "30 s outages, m", _mean),
    ("clean", "Good fixes moved, m", _mean),
    ("drives", "Drives, over raw", partial(_each_ratio, np.mean)),
    ("drives", "Worst drive, over raw", partial(_each_ratio, max)),
]
MORE_COLUMNS: list[tuple[str, str, Callable[[Pairs], str]]] = [
    (suite, f"{suite.capitalize()}, outside the 95 % ellipse", _outside)
    for suite in ("multipath", "outage", "drives")
]


def score_folder(
    folder: Path, suites: Sequence[str], methods: Sequence[str], changes: Mapping[str, object]
) -> dict[Key, tuple[Errors, Errors]]:
    """Score one recording in every suite that uses it, reading its sensors once."""
    sensors = [path for path in (folder / "imu.csv.gz", folder / "odom.csv") if path.exists()]
    streams = read_recording(sensors) if sensors else Recording()
    scores = {}
    for name in (name for name in suites if SUITES[name].folder == folder.parent.name):
        suite = SUITES[name]
        recording = replace(streams, fixes=read_recording([folder / suite.fixes]).fixes)
        places = read_recording([folder / suite.reference]).fixes
        plane = Plane(places[0].latitude_deg, places[0].longitude_deg)
        fixes, reference = Track.of(recording.fixes, plane), Track.of(places, plane)
        times_s = suite.scored_times(fixes, reference)
        truth = reference.at(times_s[np.isfinite(reference.gap_at_s(times_s))])
        for live in (True, False):
            hold_s = _LIVE_GAP_S if live else np.inf
            raw = Errors.between(fixes.at(truth.time_s, hold_s), truth)
            for method in methods:
                if method == RAW:
                    track = fixes
                elif method == BASELINE:
                    drive = name == "drives"
                    noise = DRIVE_ACCELERATION_M2_S3 if drive else WALK_ACCELERATION_M2_S3
                    track = constant_velocity(fixes, noise, live)
                else:
                    settings = settings_for(profile_of(recording), {**changes, "method": method})
                    track = Track.of(correct(recording, settings, live=live).estimates, plane)
                errors = Errors.between(track.at(truth.time_s, hold_s), truth)
                scores[name, method, live] = errors, raw
    return scores


def markdown(
    scores: Mapping[Key, Pairs], suites: Sequence[str], methods: Sequence[str], wide: bool
) -> str:
    columns = [column for column in COLUMNS + MORE_COLUMNS * wide if column[0] in suites]
    names = {RAW: "Raw fixes", BASELINE: "Constant-velocity Kalman"}
    rows = [["Live / smoothed", *(title for _, title, _ in columns)], ["---"] * (len(columns) + 1)]
    for method in methods:
        cells = [
            " / ".join(figure(scores[suite, method, live]) for live in (True, False))
            for suite, _, figure in columns
        ]
        rows.append([names.get(method, f"`{method}`"), *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    everything = [BASELINE, *METHODS[1:], METHODS[0]]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=everything, default=everything)
    parser.add_argument("--suites", nargs="+", choices=list(SUITES), default=list(SUITES))
    parser.add_argument("--params", type=Path, help="a parameter file for every run")
    parser.add_argument("--wide", action="store_true", help="add the other suites' coverage")
    parser.add_argument("--jobs", type=int, help="processes to use (default: every core)")
    given = parser.parse_args()
    if not os.environ.get("POS_FILTER_DATA"):
        raise PosFilterError("set POS_FILTER_DATA to the folder that holds recordings/")
    root = Path(os.environ["POS_FILTER_DATA"], "recordings")
    folders = []
    for group in sorted({SUITES[name].folder for name in given.suites}):
        found = sorted(path.parent for path in (root / group).glob("*/fix.csv"))
        if not found:
            raise PosFilterError(f"{root / group}: holds no recordings")
        folders += found

    methods = [RAW, *given.methods]
    changes = read_parameter_file(given.params) if given.params else {}
    score = partial(score_folder, suites=given.suites, methods=methods, changes=changes)
    scores: dict[Key, Pairs] = defaultdict(list)
    with ProcessPoolExecutor(given.jobs) as pool:
        for scored in pool.map(score, folders):
            for key, pair in scored.items():
                scores[key].append(pair)
    print(markdown(scores, given.suites, methods, given.wide))


if __name__ == "__main__":
    try:
        main()
    except PosFilterError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
