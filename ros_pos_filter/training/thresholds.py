"""Fit the shape detector's thresholds to tracks whose faulty fixes are known."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.parameters import Value
from ros_pos_filter.results import Cause
from ros_pos_filter.screening.validity import ScreeningSettings, invalid_cause
from ros_pos_filter.similarity.sections import Section, SectionCutter
from ros_pos_filter.similarity.settings import MEASURES, THRESHOLD_LIMITS, SimilaritySettings
from ros_pos_filter.simulation.multipath import GOOD
from ros_pos_filter.training.thresholds_tracks import PlaneTrack, simulated_track
from ros_pos_filter.values import Fix, Floats, LocalPose, Progress

MIN_SECTIONS = 30  # Of each kind, good and faulty, at each length.
MAX_SIMULATED_TRACKS = 10_000
_MAX_POSE_GAP_S = 1.5


@dataclass(frozen=True)
class LabelledTrack:
    """Fixes, the odometry beside them, and by stamp each fix's label: "good" or a fault."""

    fixes: Sequence[Fix]
    poses: Sequence[LocalPose]
    labels: Mapping[float, str]


def fit_thresholds(
    tracks: Sequence[LabelledTrack], settings: SimilaritySettings, progress: Progress | None = None
) -> dict[str, Value]:
    """Return the thresholds of the settings' measure and lengths, by dotted parameter name."""
    return _fit(map(_in_plane, tracks), len(tracks), settings, progress)


def fit_simulated_thresholds(
    settings: SimilaritySettings, count: int = 100, seed: int = 0, progress: Progress | None = None
) -> dict[str, Value]:
    """As `fit_thresholds`, on `count` simulated tracks with three excursions each."""
    if not 1 <= count <= MAX_SIMULATED_TRACKS or seed < 0:
        raise PosFilterError(
            f"training takes 1 to {MAX_SIMULATED_TRACKS} simulated tracks and a seed of 0 or "
            f"more, not {count} tracks and seed {seed}"
        )
    tracks = (simulated_track(seed, index) for index in range(count))
    return _fit(tracks, count, settings, progress)


def labelled_sections(
    track: PlaneTrack, settings: SimilaritySettings
) -> Iterator[list[tuple[Section, bool]]]:
    """Yield the sections that end at each fix, and whether each holds a faulty fix.

    That is what the detector should say, by the definition in section 3.1 of Peltola et al.
    """
    cutter = SectionCutter(settings.section_lengths_m, settings.learn_scale)
    faults = [0, *accumulate(map(int, track.faulty))]
    index_of = {time_s: index for index, time_s in enumerate(track.times_s)}
    for index, point in enumerate(zip(track.times_s, track.fixes_m, track.poses, strict=True)):
        yield [
            (section, faults[index + 1] > faults[index_of[section.start_time_s]])
            for section in cutter.add(*point)
        ]


def best_threshold(scores: Floats, faulty: Sequence[bool]) -> float | None:
    """Return the threshold that classes most sections rightly, midway between two scores.

    None if no threshold does better than giving every section the same verdict.
    """
    order = np.argsort(scores)
    ranked = scores[order]
    # How many more are right than with every section flagged, if those up to each are passed.
    gain = np.cumsum(np.where(np.asarray(faulty)[order], -1, 1))
    cuts = np.flatnonzero(np.diff(ranked) > 0)
    if not len(cuts) or gain[cuts].max() <= max(0, gain[-1]):
        return None
    best = cuts[np.argmax(gain[cuts])]
    return float(f"{np.clip((ranked[best] + ranked[best + 1]) / 2, *THRESHOLD_LIMITS):.3g}")


def _fit(
    tracks: Iterable[PlaneTrack],
    count: int,
    settings: SimilaritySettings,
    progress: Progress | None,
) -> dict[str, Value]:
    measures, lengths_m = settings.chosen_measures(), settings.section_lengths_m
    faulty: dict[float, list[bool]] = {length_m: [] for length_m in lengths_m}
    scores: dict[tuple[str, float], list[float]] = {(n, m): [] for n in measures for m in lengths_m}
    for done, track in enumerate(tracks, 1):
        for sections in labelled_sections(track, settings):
            for section, has_fault in sections:
                faulty[section.length_m].append(has_fault)
                for name, measure in measures.items():
                    scores[name, section.length_m].append(measure(section.fixes_m, section.local_m))
        if progress:
            progress(done / count)

    for length_m, flags in faulty.items():
        bad, good = sum(flags), len(flags) - sum(flags)
        if min(bad, good) < MIN_SECTIONS:
            raise PosFilterError(
                f"too little data to fit thresholds: {good} good and {bad} faulty sections of "
                f"{length_m:g} m, and {MIN_SECTIONS} of each are needed; give longer labelled "
                "tracks, each with IMU or odometry"
            )
    fitted = {}
    for (name, length_m), values in scores.items():
        threshold = best_threshold(np.array(values), faulty[length_m])
        if threshold is None:
            raise PosFilterError(
                f"no threshold on {name} tells faulty sections of {length_m:g} m from good ones; "
                "check the labels and the odometry, or choose another similarity.measure"
            )
        fitted[name, length_m] = threshold
    return {
        f"similarity.thresholds.{MEASURES[name][1]}": tuple(fitted[name, m] for m in lengths_m)
        for name in measures
    }


def _in_plane(track: LabelledTrack) -> PlaneTrack:
    """Project the valid fixes, in order of time, and read the odometry at each."""
    screening = ScreeningSettings()
    valid = {
        fix.time_s: fix
        for fix in track.fixes
        if np.isfinite(fix.time_s) and invalid_cause(fix, screening) is Cause.NONE
    }
    times_s = sorted(valid)
    if not times_s:
        return PlaneTrack([], [], [], [])
    if missing := [time_s for time_s in times_s if time_s not in track.labels]:
        raise PosFilterError(f"{len(missing)} fixes have no label, the first at {missing[0]:.3f} s")
    middle = valid[times_s[len(times_s) // 2]]
    plane = Plane(middle.latitude_deg, middle.longitude_deg)
    return PlaneTrack(
        times_s,
        [plane.project(valid[t].latitude_deg, valid[t].longitude_deg) for t in times_s],
        _poses_at(track.poses, times_s),
        [track.labels[time_s] != GOOD for time_s in times_s],
    )


def _poses_at(poses: Sequence[LocalPose], times_s: list[float]) -> list[LocalPose | None]:
    rows = np.array([(pose.time_s, pose.x_m, pose.y_m) for pose in poses]).reshape(-1, 3)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2:
        return [None] * len(times_s)
    known_s, x_m, y_m = rows[np.argsort(rows[:, 0])].T
    after = np.clip(np.searchsorted(known_s, times_s), 1, len(known_s) - 1)
    at_m = np.interp(times_s, known_s, x_m + 1j * y_m)
    return [
        LocalPose(time_s, point_m.real, point_m.imag, 0.0)
        if start_s <= time_s <= end_s <= start_s + _MAX_POSE_GAP_S
        else None
        for time_s, point_m, start_s, end_s in zip(
            times_s, at_m.tolist(), known_s[after - 1], known_s[after], strict=True
        )
    ]
