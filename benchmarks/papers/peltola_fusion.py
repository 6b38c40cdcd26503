"""Peltola et al. (2018), section 4.2: the gain of weighting fixes by their shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from common import TEST_SEED, epochs_of, errors_m, positions_m, print_table, real_folders

from ros_pos_filter.fusion.form_match import FormMatch, FormMatchSettings
from ros_pos_filter.fusion.protocol import Epoch
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.similarity.settings import SimilaritySettings
from ros_pos_filter.training.thresholds_tracks import simulated_track

TRACKS = 40
LAG_FIXES = 20
FUSED_BY = [
    ("hd", "middle"),
    ("hd", "newest"),
    ("hd", "oldest"),
    ("add", "middle"),
    ("3pad", "middle"),
]


def run() -> None:
    simulated()
    real()


def simulated() -> None:
    tracks = [simulated_track(TEST_SEED, index) for index in range(TRACKS)]
    truth_m = np.concatenate([track.truth_m for track in tracks])
    displaced = np.concatenate([track.faulty for track in tracks])

    def mean_errors_m(similarity: SimilaritySettings | None, **changes: object) -> list[float]:
        settings = FormMatchSettings(equal_weights=similarity is None).updated(changes)
        found_m = [_three_ways(settings, epochs_of(track, similarity)) for track in tracks]
        return np.abs(np.hstack(found_m) - truth_m)[:, displaced].mean(axis=1).tolist()

    def row(name: str, found_m: Sequence[float]) -> list[str]:
        return [name, *(f"{m:.2f} ({e / m:.2f})" for m, e in zip(found_m, equal_m, strict=True))]

    raw_m = np.abs(np.concatenate([track.fixes_m for track in tracks]) - truth_m)[displaced].mean()
    equal_m = mean_errors_m(None)
    rows = [
        row("Raw fixes", [raw_m] * 3),
        row("Equal weights", equal_m),
        row("Equal weights, stiff track", mean_errors_m(None, heading_drift_rad=0.01)),
    ]
    for name, point in FUSED_BY:
        similarity = SimilaritySettings(measure=name, judged_point=point)
        rows.append(row(f"{name.upper()}, {point} point", mean_errors_m(similarity)))
    print_table(
        f"Form matching on {len(tracks)} simulated tracks: mean error of the displaced fixes in m "
        "(gain over equal weights; published 1.72)",
        ["Weights", "Live", f"Delayed {LAG_FIXES} s", "Whole recording"],
        rows,
    )


def _three_ways(settings: FormMatchSettings, epochs: Sequence[Epoch]) -> np.ndarray:
    """Return the live, the delayed and the whole-recording positions, a row each."""
    method, live_m, delayed_m = FormMatch(settings), [], []
    for index in range(len(epochs) + LAG_FIXES):
        if index < len(epochs):
            live_m.append(method.update(epochs[index]).position_m)
        if index >= LAG_FIXES:
            revised = method.revise(epochs[index - LAG_FIXES])
            delayed_m.append(revised.position_m if revised else live_m[index - LAG_FIXES])
    return np.array([live_m, delayed_m, positions_m(FormMatch(settings), epochs, live=False)])


def real() -> None:
    """Real fixes and IMU. The recorded fixes are the reference for those with faults added."""
    errors: dict[tuple[bool, bool], list[float]] = {}
    for folder in real_folders("outdoor_walks"):
        clean = read_recording([folder / "fix.csv", folder / "imu.csv.gz"])
        faulty = replace(clean, fixes=read_recording([folder / "fix_multipath.csv"]).fixes)
        moved_m = zip(faulty.fixes, errors_m(faulty.fixes, clean.fixes), strict=True)
        displaced_s = {fix.time_s for fix, distance_m in moved_m if distance_m > 1.0}
        for equal, live in product((True, False), repeat=2):
            changes = {"method": "form-match", "form_match.equal_weights": equal}
            estimates = correct(faulty, settings_for(changes=changes), live=live).estimates
            displaced = [estimate for estimate in estimates if estimate.time_s in displaced_s]
            errors.setdefault((equal, live), []).extend(errors_m(displaced, clean.fixes))
    if errors:
        mean_m = {case: np.mean(each_m) for case, each_m in errors.items()}
        print_table(
            "Form matching on real walks with simulated faults: mean error in m of the fixes "
            "moved by over 1 m",
            ["", "Equal weights", "HD, middle point", "Gain"],
            [
                [name, *(f"{x:.2f}" for x in (equal_m, weighted_m, equal_m / weighted_m))]
                for name, equal_m, weighted_m in (
                    ("Live", mean_m[True, True], mean_m[False, True]),
                    ("Whole recording", mean_m[True, False], mean_m[False, False]),
                )
            ],
        )
