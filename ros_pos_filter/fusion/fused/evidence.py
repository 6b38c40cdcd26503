"""Compare the recent fixes with the local track, apart from any estimate."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ros_pos_filter.fusion.fused.history import Entry, last_seconds
from ros_pos_filter.fusion.fused.readings import Reading

_COVERED_SHARE = 0.7
_MISFIT_SIGMAS = 0.25
_LEAST_MISFIT_M = 0.3
_SCALE_LIMITS = (0.5, 2.0)
_PROVING_DISTANCE_M = 3.0
_STRAIGHTNESS = 0.8
_LONGEST_HOP_SHARE = 0.55  # A single jump is no journey.


class Pair(NamedTuple):
    time_s: float
    fix_m: complex
    local_m: complex


class Fit(NamedTuple):
    """GloCal's similarity fit of a stretch of local track to its fixes."""

    factor: complex  # Scale and turn.
    moved: bool  # The stretch is long enough to say something of both.
    start_s: float


def one_frame(history: list[Entry], span_s: float) -> list[Entry]:
    """Return the newest entries, back to the last break in the local track."""
    entries = last_seconds(history, span_s)
    breaks = [index for index, entry in enumerate(entries) if entry.reading.step_m is None]
    return entries[breaks[-1] :] if breaks else entries


def recent_pairs(history: list[Entry], span_s: float) -> list[Pair]:
    """Return the recent fixes that are no spikes, or none if they cover too little of the span."""
    span_s = max(span_s, 2.1 * history[-1].reading.elapsed_s)  # Three fixes, from a slow source.
    pairs = [
        Pair(entry.time_s, entry.reading.fix.position_m, entry.reading.local_m)
        for entry in one_frame(history, span_s)
        if entry.reading.fix and entry.reading.local_m is not None and not entry.alone.spike
    ]
    covered = len(pairs) > 2 and pairs[-1].time_s - pairs[0].time_s > _COVERED_SHARE * span_s
    return pairs if covered else []


def same_shape(pairs: Sequence[Pair], reading: Reading) -> Fit | None:
    """Return the fit if the fixes have the local track's shape, at a believable scale."""
    if not pairs:
        return None
    fix_centre_m = sum(pair.fix_m for pair in pairs) / len(pairs)
    local_centre_m = sum(pair.local_m for pair in pairs) / len(pairs)
    centred = [(pair.fix_m - fix_centre_m, pair.local_m - local_centre_m) for pair in pairs]
    extent_m2 = sum(abs(local_m) ** 2 for _, local_m in centred)
    factor = sum(fix_m * local_m.conjugate() for fix_m, local_m in centred) / (extent_m2 or 1.0)
    scale = min(max(abs(factor), _SCALE_LIMITS[0]), _SCALE_LIMITS[1])
    factor = factor * scale / abs(factor) if factor else scale
    misfit_m2 = sum(abs(fix_m - factor * local_m) ** 2 for fix_m, local_m in centred) / len(pairs)
    allowed_m = max(_MISFIT_SIGMAS * reading.sigma_m, _LEAST_MISFIT_M)
    if misfit_m2 > allowed_m**2 + 3 * reading.noise_m**2:
        return None
    travelled_m = abs(pairs[-1].local_m - pairs[0].local_m)
    moved = travelled_m > max(_PROVING_DISTANCE_M, 4 * reading.noise_m)
    return Fit(factor, moved and _SCALE_LIMITS[0] < scale < _SCALE_LIMITS[1], pairs[0].time_s)


def outruns(
    fast_m: Sequence[complex], slow_m: Sequence[complex], ratio: float, least_m: float
) -> bool:
    """Whether one path travels steadily, at least `least_m` and `ratio` times as far as another."""
    fast_halves_m, slow_halves_m = _halves_m(fast_m), _halves_m(slow_m)
    travelled_m = abs(fast_m[-1] - fast_m[0])
    straight = travelled_m > _STRAIGHTNESS * sum(fast_halves_m)
    throughout = max(abs(b - a) for a, b in pairwise(fast_m)) < _LONGEST_HOP_SHARE * travelled_m
    return straight and throughout and travelled_m > max(least_m, ratio * sum(slow_halves_m))


def _halves_m(path_m: Sequence[complex]) -> tuple[float, float]:
    middle_m = path_m[len(path_m) // 2]
    return abs(middle_m - path_m[0]), abs(path_m[-1] - middle_m)
