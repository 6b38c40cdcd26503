"""The shape detector on real phone walks: false alarms, and recall of simulated excursions.

The thresholds of `auto` are fitted here, and scored with each person left out of the fit in turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from common import errors_m, print_table, real_folders
from scipy.ndimage import label

from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.similarity.settings import SimilaritySettings
from ros_pos_filter.values import Floats, Recording

FALSE_ALARMS = 0.06  # On the walks fitted to, which leaves room under a tenth for other people.
DISPLACED_M, EXCURSION_M = 1.0, 5.0
LENGTHS_M = SimilaritySettings().section_lengths_m


@dataclass(frozen=True)
class Walk:
    """Scores by fix and section length. A distrusted verdict has zeros, and none has NaN."""

    person: str
    clean: Floats
    faulty: Floats
    moved_m: Floats


def scores(recording: Recording, measure: str) -> Floats:
    settings = settings_for(changes={"method": "window", "similarity.measure": measure})
    shapes = {e.time_s: e.shape for e in correct(recording, settings, live=True).estimates}
    rows = np.full((len(recording.fixes), len(LENGTHS_M)), np.nan)
    for row, fix in zip(rows, recording.fixes, strict=True):
        if shape := shapes.get(fix.time_s):
            row[:] = 0.0
            for score in shape.scores:
                row[LENGTHS_M.index(score.length_m)] = score.score * shape.trusted
    return rows


def scored(folder: Path, measure: str) -> Walk:
    clean = read_recording([folder / "fix.csv", folder / "imu.csv.gz"])
    faulty = replace(clean, fixes=read_recording([folder / "fix_multipath.csv"]).fixes)
    moved_m = np.array(errors_m(faulty.fixes, clean.fixes))
    return Walk(folder.name.split("_")[1], scores(clean, measure), scores(faulty, measure), moved_m)


def fit(walks: Sequence[Walk]) -> Floats:
    """Give each length the same share of the false alarms, and all together their allowance."""
    clean = np.concatenate([walk.clean for walk in walks])
    clean = clean[np.isfinite(clean[:, 0])]
    usual = np.quantile(clean, 1 - FALSE_ALARMS, axis=0)
    return usual * np.quantile((clean / usual).max(axis=1), 1 - FALSE_ALARMS)


def row(name: str, walks: Sequence[Walk], thresholds: Sequence[Sequence[float]]) -> list[str]:
    alarms: dict[str, list[bool]] = {walk.person: [] for walk in walks}
    fixes, excursions = [], []
    for walk, limits in zip(walks, thresholds, strict=True):
        alarms[walk.person] += list(
            (walk.clean > limits).any(axis=1)[np.isfinite(walk.clean[:, 0])]
        )
        flagged = (walk.faulty > limits).any(axis=1)
        fixes += list(flagged[walk.moved_m > DISPLACED_M])
        stretches, count = label(walk.moved_m > DISPLACED_M)
        for inside in (stretches == number for number in range(1, count + 1)):
            if inside.sum() > 2 and walk.moved_m[inside].max() > EXCURSION_M:  # Not a spike.
                excursions.append(flagged[inside].any())
    pooled, worst = np.concatenate(list(alarms.values())).mean(), max(map(np.mean, alarms.values()))
    return [name, *(f"{x:.1%}" for x in (pooled, worst, np.mean(fixes), np.mean(excursions)))]


def run() -> None:
    if not (folders := real_folders("outdoor_walks")):
        return
    auto, hd = ([scored(folder, measure) for folder in folders] for measure in ("auto", "hd"))
    defaults = SimilaritySettings().for_real_walks().thresholds

    def left_out(walks: Sequence[Walk]) -> list[Floats]:
        return [fit([other for other in walks if other.person != one.person]) for one in walks]

    print_table(
        "The shape detector on real walks with simulated excursions",
        ["Measure", "Clean fixes flagged", "Worst person", "Displaced fixes", "Excursions"],
        [
            row("`auto`, each person left out", auto, left_out(auto)),
            row("`auto`, as shipped", auto, [defaults.modified_hausdorff_m] * len(auto)),
            row("HD, refitted, each person left out", hd, left_out(hd)),
            row("`hd`, trained as in the paper", hd, [defaults.hausdorff_m] * len(hd)),
        ],
    )
    print("\nThe thresholds of auto, fitted on all:", np.round(fit(auto), 2).tolist())
