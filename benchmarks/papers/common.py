"""What the experiments share: seeds, tables, and running a method over a simulated track."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ros_pos_filter.fusion.protocol import Epoch, Method, Observation
from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.results import Estimate
from ros_pos_filter.similarity.detector import ShapeDetector, SimilaritySettings
from ros_pos_filter.training.thresholds_tracks import FIX_SIGMA_M, PlaneTrack
from ros_pos_filter.values import Fix

TRAINING_SEED = 0  # Each measure's default thresholds come from it.
TEST_SEED = 1


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def real_folders(group: str) -> list[Path]:
    """Return the real recordings of one kind, or none without POS_FILTER_DATA."""
    if not os.environ.get("POS_FILTER_DATA"):
        print(f"\nSkipped the real {group}: set POS_FILTER_DATA to the recordings' folder.")
        return []
    return sorted((Path(os.environ["POS_FILTER_DATA"]) / "recordings" / group).iterdir())


def epochs_of(track: PlaneTrack, similarity: SimilaritySettings | None = None) -> list[Epoch]:
    """Return the track's epochs, with no moving window before them."""
    detector = ShapeDetector(similarity) if similarity else None
    epochs = []
    for time_s, fix_m, pose in zip(track.times_s, track.fixes_m, track.poses, strict=True):
        shape = detector.add(time_s, fix_m, pose) if detector else None
        fix = Observation(fix_m, FIX_SIGMA_M, FIX_SIGMA_M, True, fix_m, shape=shape)
        epochs.append(Epoch(time_s, fix, pose))
    return epochs


def positions_m(method: Method, epochs: Sequence[Epoch], live: bool) -> Points:
    solutions = map(method.update, epochs) if live else method.smooth(epochs)
    return np.array([solution.position_m for solution in solutions])


def errors_m(positions: Sequence[Fix | Estimate], truth: Sequence[Fix]) -> list[float]:
    """Return the distance to the truth of each position whose time the truth covers."""
    plane = Plane(truth[0].latitude_deg, truth[0].longitude_deg)
    known_s = [fix.time_s for fix in truth]
    known_m = [plane.project(fix.latitude_deg, fix.longitude_deg) for fix in truth]
    return [
        abs(plane.project(p.latitude_deg, p.longitude_deg) - np.interp(p.time_s, known_s, known_m))
        for p in positions
        if known_s[0] <= p.time_s <= known_s[-1]
    ]
