"""A run as columns of numbers, one row for each estimate: what the plots are drawn from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from ros_pos_filter.alignment import align
from ros_pos_filter.evaluation.measure.metrics import CHI_SQUARED_95
from ros_pos_filter.evaluation.measure.run import Run
from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.results import Action, Cause, Estimate, Mode
from ros_pos_filter.values import ActivitySpell, Floats

ACTIONS, CAUSES, MODES = list(Action), list(Cause), list(Mode)
_MAX_SECTIONS = 6


@dataclass(frozen=True, eq=False)
class History:
    """NaN stands for "none". Actions, causes and modes are indices into the lists above."""

    columns: dict[str, Floats]
    sections: dict[str, Floats]  # Each similarity score over its threshold.
    steps: Floats  # (n, 4): end time, length, duration, confidence.
    activities: Sequence[ActivitySpell]


def history_of(
    run: Run, plane: Plane, raw: Track, truth: Track | None, truth_gap_s: float
) -> History:
    stamps_s = np.array([estimate.time_s for estimate in run.estimates])
    time_s, order = np.unique(stamps_s, return_index=True)
    estimates = [run.estimates[index] for index in order]
    verdicts = {v.fix.time_s: v for v in run.verdicts if v.action is not Action.DROPPED}

    def column(items: list, name: str) -> Floats:
        return np.array([getattr(item, name, nan) for item in items], dtype=np.float64)

    def points_of(track: Track | None, max_gap_s: float) -> np.ndarray:
        nowhere = np.full(len(time_s), complex(nan, nan))
        if track is None:
            return nowhere
        return np.where(track.gap_at_s(time_s) <= max_gap_s, track.at(time_s).points_m, nowhere)

    latitudes_deg = column(estimates, "latitude_deg")
    points_m = plane.project_all(latitudes_deg, column(estimates, "longitude_deg"))
    points_m[np.isnan(latitudes_deg)] = complex(nan, nan)
    raw_m, truth_m = points_of(raw, 0.0), points_of(truth, truth_gap_s)
    sigma_m = np.maximum(column(estimates, "sigma_east_m"), column(estimates, "sigma_north_m"))
    judged = [estimate.verdict or verdicts.get(estimate.time_s) for estimate in estimates]
    poses, bases = [e.local for e in estimates], [e.base for e in estimates]
    local_m = _laid_onto(column(poses, "x_m") + 1j * column(poses, "y_m"), points_m)
    # The other methods know only how the odometry is turned.
    turned_rad = column(poses, "yaw_rad") + column(estimates, "heading_offset_rad")
    heading_rad = column(bases, "heading_rad") if any(bases) else turned_rad
    unled_m = np.interp(time_s - run.lead_s, time_s, points_m) if run.lead_s else points_m
    reported = raw.at(time_s)
    reported_m = np.fmax(reported.sigma_east_m, reported.sigma_north_m)
    columns = {
        "time": time_s,
        "x": points_m.real,
        "y": points_m.imag,
        "raw_x": raw_m.real,
        "raw_y": raw_m.imag,
        "true_x": truth_m.real,
        "true_y": truth_m.imag,
        "local_x": local_m.real,
        "local_y": local_m.imag,
        "heading": np.degrees(heading_rad) % 360,
        "heading_sigma": np.degrees(column(bases, "heading_sigma_rad")),
        "reported_sigma": np.nan_to_num(reported_m, nan=run.settings.screening.default_sigma_m),
        "error": np.abs(points_m - truth_m),
        "raw_error": np.abs(raw_m - truth_m),
        "moved": np.abs(unled_m - raw_m),
        "radius": sigma_m * np.sqrt(CHI_SQUARED_95),
        "action": np.array([ACTIONS.index(e.action) for e in estimates], dtype=np.float64),
        "cause": np.array([CAUSES.index(e.cause) for e in estimates], dtype=np.float64),
        "mode": np.array([MODES.index(e.mode) for e in estimates], dtype=np.float64),
        "weight": column(estimates, "fix_weight"),
        "speed": column(judged, "speed_m_s"),
        "mean_speed": column(judged, "mean_speed_m_s"),
        "speed_limit": column(judged, "speed_limit_m_s"),
    }
    steps = [
        (step.end_time_s, step.length_m, step.end_time_s - step.start_time_s, step.confidence)
        for step in run.steps
    ]
    return History(columns, _sections(estimates), np.array(steps).reshape(-1, 4), run.activities)


def _laid_onto(local_m: Points, points_m: Points) -> Points:
    """Turn and shift the odometry as a whole, so that its drift and its scale still show."""
    both = np.isfinite(local_m) & np.isfinite(points_m)
    if not both.any():
        return np.full(len(local_m), complex(nan, nan))
    fit = align(local_m[both], points_m[both])
    turn = np.exp(1j * np.angle(fit.product_m2))
    return fit.target_centre_m + turn * (local_m - fit.source_centre_m)


def _sections(estimates: list[Estimate]) -> dict[str, Floats]:
    sections: dict[str, Floats] = {}
    for row, estimate in enumerate(estimates):
        for score in estimate.shape.scores if estimate.shape and estimate.shape.trusted else ():
            name = f"{score.measure} {score.length_m:g} m"
            if name not in sections and len(sections) < _MAX_SECTIONS:
                sections[name] = np.full(len(estimates), nan)
            if name in sections and score.threshold > 0:
                sections[name][row] = score.score / score.threshold
    return sections
