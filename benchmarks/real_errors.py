"""Print the sizes, durations and kinds of the errors in recordings that have a reference.

    python benchmarks/real_errors.py              real multipath, from POS_FILTER_DATA
    python benchmarks/real_errors.py FOLDER...    others, such as those of `pos-filter simulate`

An excursion is a run of fixes that are over 10 m off, and somewhere over 20 m. Its return is the
time from 80 % of its size to its end. The rules of `kind_of` label it; no person has. A route has
no times, so it shows only the error across it, and hides a stop and a stuck receiver.
"""

from __future__ import annotations

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.values import Floats

GROUPS = ("campus_robot", "canyon_walks", "scattered_walks")
OFF_M, FAR_M = 10.0, 20.0
OUTAGE_S = 10.0
PARKED_S, PARKED_M_S = 30.0, 0.2
SCATTERED_M = 2.0


class Track(NamedTuple):
    times_s: Floats
    fixes_m: Points
    true_m: Points
    timed: bool


class Excursion(NamedTuple):
    kind: str
    size_m: float
    duration_s: float
    return_s: float  # NaN if an outage hides it.


def read(folder: Path) -> Track:
    timed = (folder / "truth.csv").exists()
    fixes, reference = (
        np.genfromtxt(folder / name, delimiter=",", names=True)
        for name in ("fix.csv", "truth.csv" if timed else "route.csv")
    )
    plane = Plane(reference["latitude"][0], reference["longitude"][0])
    fixes_m, path_m = (plane.project_all(r["latitude"], r["longitude"]) for r in (fixes, reference))
    if not timed:
        return Track(fixes["time"], fixes_m, nearest_on(path_m, fixes_m), timed)
    covered = (fixes["time"] >= reference["time"][0]) & (fixes["time"] <= reference["time"][-1])
    times_s = fixes["time"][covered]
    return Track(times_s, fixes_m[covered], np.interp(times_s, reference["time"], path_m), timed)


def nearest_on(route_m: Points, points_m: Points) -> Points:
    along_m = np.append(0, np.cumsum(np.abs(np.diff(route_m))))
    dense_m = np.interp(np.arange(0, along_m[-1], 0.5), along_m, route_m)
    return dense_m[np.abs(points_m[:, None] - dense_m).argmin(axis=1)]


def scatter_m(track: Track) -> Floats:
    """Return each fix's distance from the line between its neighbours, scaled to white noise."""
    times_s, points_m = track.times_s, track.fixes_m
    share = (times_s[1:-1] - times_s[:-2]) / (times_s[2:] - times_s[:-2])
    off_m = points_m[1:-1] - points_m[:-2] - share * (points_m[2:] - points_m[:-2])
    return np.abs(off_m) / np.sqrt(1 + share**2 + (1 - share) ** 2)


def excursions(track: Track) -> Iterator[Excursion]:
    times_s, errors_m = track.times_s, np.abs(track.fixes_m - track.true_m)
    gaps_s = np.diff(times_s, prepend=times_s[0], append=times_s[-1])
    cuts = np.flatnonzero((np.diff(errors_m > OFF_M) != 0) | (gaps_s[1:-1] > OUTAGE_S)) + 1
    for rows in np.split(np.arange(len(times_s)), cuts):
        size_m = errors_m[rows].max()
        if size_m > FAR_M and len(rows) > 2:
            outages = gaps_s[rows[0]] > OUTAGE_S, gaps_s[rows[-1] + 1] > OUTAGE_S
            end_s = times_s[rows[-1]] + (0.0 if outages[1] else gaps_s[rows[-1] + 1])
            falls_s = times_s[rows[errors_m[rows] > 0.8 * size_m][-1]]
            return_s = np.nan if outages[1] else end_s - falls_s
            part = Track(times_s[rows], track.fixes_m[rows], track.true_m[rows], track.timed)
            yield Excursion(kind_of(part, *outages), size_m, end_s - times_s[rows[0]], return_s)


def kind_of(part: Track, after_outage: bool, before_outage: bool) -> str:
    times_s, fixes_m, true_m, timed = part
    peak = np.abs(fixes_m - true_m).argmax()
    seconds_s = np.arange(times_s[0], times_s[-1] + 1)
    speeds_m_s = np.abs(np.diff(np.interp(seconds_s, times_s, true_m)))
    if before_outage:
        return "runaway"
    if after_outage:
        return "after an outage"
    if timed and np.count_nonzero(speeds_m_s < PARKED_M_S) > PARKED_S:
        return "parked"
    if timed and abs(fixes_m[peak] - fixes_m[0]) < 0.3 * abs(true_m[peak] - true_m[0]):
        return "stuck"
    # The fixes of a cut corner lie between the corner and the straight line across it.
    middle_m = (true_m[0] + true_m[-1]) / 2
    corner = np.abs(true_m - true_m[0]) + np.abs(true_m - true_m[-1])
    turns = corner.max() > 1.1 * abs(true_m[-1] - true_m[0])
    inside = abs(fixes_m[peak] - middle_m) < abs(true_m[corner.argmax()] - middle_m)
    return "cut-corner" if turns and inside else "swing"


def spread(values: Floats) -> str:
    values = values[np.isfinite(values)]
    return (
        "{:.0f}, {:.0f}, {:.0f}".format(*np.percentile(values, (0, 50, 100))) if len(values) else ""
    )


def main() -> None:
    folders = list(map(Path, sys.argv[1:]))
    if not folders and not os.environ.get("POS_FILTER_DATA"):
        sys.exit("name some folders, or set POS_FILTER_DATA to the one that holds recordings/")
    root = Path(os.environ.get("POS_FILTER_DATA", "")) / "recordings"
    found: dict[str, list[Excursion]] = defaultdict(list)
    print("| Recording | Minutes | Scatter, m: median, 99 % | Over 10 m off |")
    print("| --- | --- | --- | --- |")
    for folder in folders or [f for group in GROUPS for f in sorted((root / group).iterdir())]:
        track = read(folder)
        median_m, rare_m = np.percentile(scatter_m(track), (50, 99))
        off = np.mean(np.abs(track.fixes_m - track.true_m) > OFF_M)
        minutes = np.ptp(track.times_s) / 60
        print(f"| {folder.name} | {minutes:.0f} | {median_m:.1f}, {rare_m:.1f} | {off:.0%} |")
        if median_m < SCATTERED_M:
            for excursion in excursions(track):
                found[excursion.kind].append(excursion)
    print("\nExcursions of the receivers that do not scatter: least, median, most.\n")
    print("| Kind | Count | Size, m | Duration, s | Return, s |\n| --- | --- | --- | --- | --- |")
    for kind, some in sorted(found.items()):
        columns = np.array([excursion[1:] for excursion in some]).T
        print(f"| {kind} | {len(some)} | {' | '.join(map(spread, columns))} |")


if __name__ == "__main__":
    main()
