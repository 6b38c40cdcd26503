"""Wu et al. (2015), figures 11, 12 and 14: GloCal's error against point count and spacing."""

from __future__ import annotations

import numpy as np
from common import TEST_SEED, epochs_of, errors_m, positions_m, print_table, real_folders

from ros_pos_filter.fusion.glocal import Glocal, GlocalSettings
from ros_pos_filter.fusion.protocol import Epoch
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import settings_for
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.training.thresholds_tracks import simulated_track

POINTS = (5, 10, 20, 40, 60, 100)
TRACKS = 20


def run() -> None:
    simulated()
    real()


def simulated() -> None:
    tracks = [simulated_track(TEST_SEED, index) for index in range(TRACKS)]
    truth_m = np.concatenate([track.truth_m for track in tracks])
    raw_m = np.abs(np.concatenate([track.fixes_m for track in tracks]) - truth_m).mean()
    epochs: list[list[Epoch]] = [epochs_of(track) for track in tracks]

    def ratio(points: int, spacing_m: float) -> str:
        settings = GlocalSettings(points=points, spacing_m=spacing_m)
        found_m = np.concatenate([positions_m(Glocal(settings), each, False) for each in epochs])
        return f"{np.abs(found_m - truth_m).mean() / raw_m:.2f}"

    # A simulated fix comes every 1.3 m, so these spacings take each one, two or three of them.
    print_table(
        f"GloCal on {TRACKS} simulated walks: mean error over raw ({raw_m:.1f} m)",
        ["Spacing", *(f"{points} points" for points in POINTS)],
        [[f"{1.3 * n:.1f} m", *(ratio(p, 1.3 * n - 0.3) for p in POINTS)] for n in (1, 2, 3)],
    )


def real() -> None:
    cases: dict[str, dict[str, object]] = {"Moving window alone": {"method": "window"}}
    cases |= {f"{n} points": {"method": "glocal", "glocal.points": n} for n in POINTS}
    raw_m: list[float] = []
    found_m: dict[str, list[float]] = {name: [] for name in cases}
    for folder in real_folders("indoor_walks"):
        recording = read_recording([folder / "fix.csv", folder / "imu.csv.gz"])
        truth = read_recording([folder / "truth.csv"]).fixes
        raw_m += errors_m(recording.fixes, truth)
        for name, changes in cases.items():
            estimates = correct(recording, settings_for(changes=changes)).estimates
            found_m[name] += errors_m([e for e in estimates if e.verdict is not None], truth)
    if raw_m:
        print_table(
            f"GloCal on the real indoor walks: mean error over raw ({np.mean(raw_m):.1f} m)",
            [*cases, "Published"],
            [[*(f"{np.mean(m) / np.mean(raw_m):.2f}" for m in found_m.values()), "0.70 to 0.80"]],
        )
