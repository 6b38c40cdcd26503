"""Song and Lee (2015), Tables 5 to 7, and Lee and Song's look-back: filtering statistics."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from common import TEST_SEED, print_table, real_folders

from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.results import Action, Verdict
from ros_pos_filter.screening.lookback import LookbackWindow
from ros_pos_filter.screening.window import MovingWindow, WindowSettings
from ros_pos_filter.simulation.faults import add_faults
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.values import Fix

ESTIMATION = ("speed_estimation", "position_estimation")
MECHANISMS = (
    "calibration",
    "acceleration_restriction",
    *ESTIMATION,
    "backtracking",
    "size_adjustment",
)
# Name, window, what is switched off, and the published filtering ratio.
CASES = [
    ("Calibration only", MovingWindow, (*ESTIMATION, "backtracking", "size_adjustment"), "1.30"),
    ("Calibration, backtracking", MovingWindow, (*ESTIMATION, "size_adjustment"), "0.19"),
    ("Estimation only", MovingWindow, ("backtracking", "size_adjustment"), "1.08"),
    ("Estimation, backtracking", MovingWindow, ("size_adjustment",), "0.42, 1.05"),
    ("Everything", MovingWindow, (), "1.16"),
    *((f"All but `{name}`", MovingWindow, (name,), "") for name in MECHANISMS[:-1]),
    ("Nothing", MovingWindow, MECHANISMS, ""),
    ("Look-back", LookbackWindow, (), ""),
]


def run() -> None:
    walks = [
        simulate_walk(TEST_SEED + index, 600.0, mount="wheels").recording.fixes
        for index in range(10)
    ]
    faulty = [add_faults(fixes, seed)[0] for seed, fixes in enumerate(walks)]
    statistics("simulated fixes with multipath and spikes", faulty)
    if folders := real_folders("drives"):
        drives = [read_recording([folder / "fix.csv"]).fixes for folder in folders]
        statistics("real fixes from drives", drives)


def statistics(what: str, tracks: Sequence[Sequence[Fix]]) -> None:
    total = sum(map(len, tracks))
    raw_m_s = np.concatenate([_speeds_m_s([f.time_s for f in fixes], fixes) for fixes in tracks])
    rows = [["Raw", "", "", "", "", "", f"{raw_m_s.mean():.2f}", f"{raw_m_s.max():.1f}"]]
    for name, kind, switched_off, published in CASES:
        settings = WindowSettings().updated(dict.fromkeys(switched_off, False))
        final = [_last_words(kind(settings), fixes) for fixes in tracks]
        actions = [verdict.action for verdicts in final for verdict in verdicts]
        filtered, retrieved = (
            total - actions.count(Action.ACCEPTED),
            actions.count(Action.RETRIEVED),
        )
        runs = groupby(
            actions, key=lambda action: action not in (Action.ACCEPTED, Action.RETRIEVED)
        )
        longest = max((len(list(run)) for bad, run in runs if bad), default=0)
        ratio = f"{100 * (filtered - retrieved) / total:.2f}"
        speeds_m_s = np.concatenate([_speeds_m_s([v.fix.time_s for v in vs], vs) for vs in final])
        speeds = f"{speeds_m_s.mean():.2f}", f"{speeds_m_s.max():.1f}"
        rows.append([name, filtered, retrieved, longest, ratio, published, *speeds])
    print_table(
        f"Song and Lee: {total:,} {what}",
        [
            *("Mechanisms", "Filtered", "Retrieved", "Longest run", "Ratio, %", "Published"),
            *("Mean m/s", "Top m/s"),
        ],
        rows,
    )


def _last_words(window: MovingWindow, fixes: Sequence[Fix]) -> list[Verdict]:
    return list({v.fix.time_s: v for fix in fixes for v in window.add(fix)}.values())


def _speeds_m_s(times_s: Sequence[float], points: Sequence[Fix | Verdict]) -> np.ndarray:
    steps_m = [
        displacement_m(a.latitude_deg, a.longitude_deg, b.latitude_deg, b.longitude_deg)
        for a, b in pairwise(points)
    ]
    return np.abs(steps_m) / np.diff(times_s)
