"""The multipath generator of Peltola et al. (2018), section 2.2, on points in a plane.

The paper gives ranges and favoured values but no distributions. Here they are beta
distributions over those ranges, whose modes are the favoured values.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

GOOD = "good"
KIND_SHARES = {"basic": 0.7, "abrupt": 0.2, "zigzag": 0.1}
_SHORTEST_M, _LONGEST_M = 10.0, 80.0
_CLEARANCE_M = 5.0  # Good track at each end of a slot, so that excursions never touch.
_GRID_M = 0.25
_JITTER_M = 2.0  # A standing receiver wanders this far without travelling.


def add_multipath(
    points_m: Points,
    seed: int | np.random.Generator = 0,
    *,
    count: int | None = None,
    spacing_m: float = 120.0,
    kinds: Mapping[str, float] = KIND_SHARES,
) -> tuple[Points, list[str]]:
    """Return the points with excursions added, and for each point "good" or its excursion's kind.

    The track is cut into equal slots, `count` of them or one for each `spacing_m` travelled, and
    each gets one excursion at a random place. A track too short for that many gets fewer.
    """
    random = np.random.default_rng(seed)
    moved_m = np.array(points_m, dtype=np.complex128)
    labels = np.full(len(moved_m), GOOD, dtype=object)
    along_m = distance_along_m(moved_m)
    total_m = float(along_m[-1]) if len(along_m) else 0.0
    wanted = max(1, round(total_m / spacing_m)) if count is None else count
    slots = min(wanted, int(total_m / (_SHORTEST_M + 2 * _CLEARANCE_M)))
    shares = np.array(list(kinds.values())) / sum(kinds.values())
    for slot in range(slots):
        room_m = total_m / slots - 2 * _CLEARANCE_M
        kind = str(random.choice(list(kinds), p=shares))
        length_m = min(_SHORTEST_M + (_LONGEST_M - _SHORTEST_M) * random.beta(2.0, 4.7), room_m)
        start_m = slot * total_m / slots + _CLEARANCE_M + random.uniform(0.0, room_m - length_m)
        grid_m, aside_m = excursion(kind, length_m, random)
        first = np.searchsorted(along_m, start_m, side="right")
        end = np.searchsorted(along_m, start_m + length_m)
        # One direction throughout: following a corner would swing a wide excursion round it.
        left = 1j * np.exp(1j * np.angle(points_m[end] - points_m[first - 1]))
        moved_m[first:end] += left * np.interp(along_m[first:end] - start_m, grid_m, aside_m)
        labels[first:end] = kind
    return moved_m, labels.tolist()


def excursion(kind: str, length_m: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Return distances along a straight track, and how far to its left the fixes are at each."""
    side = random.choice([-1.0, 1.0])
    if kind == "zigzag":
        turns = int(random.integers(2, 6))
        peaks_m = side * (-1.0) ** np.arange(turns) * 20.0 * random.beta(2.5, 4.0, turns)
        places = (np.arange(turns) + random.uniform(0.35, 0.65, turns)) / turns
    else:
        peaks_m = np.array([side * 30.0 * random.beta(2.5, 6.0)])
        places = random.uniform(*{"basic": (0.35, 0.65), "abrupt": (0.85, 0.95)}[kind], 1)
    cells = round(length_m / _GRID_M)
    corners = [0, *np.clip(np.round(places * cells).astype(int), 1, cells - 1), cells]
    legs = [
        _guided_walk(from_m, to_m, end - first, random)
        for (first, end), (from_m, to_m) in zip(
            pairwise(corners), pairwise([0.0, *peaks_m, 0.0]), strict=True
        )
    ]
    return np.linspace(0.0, length_m, cells + 1), np.concatenate([[0.0], *legs])


def _guided_walk(from_m: float, to_m: float, cells: int, random: np.random.Generator) -> Floats:
    """Drift from one offset to another at a random, smoothed pace that eases at both ends."""
    blur = np.hanning(15)
    pace = np.convolve(random.exponential(size=cells + len(blur) - 1) ** 2, blur, mode="valid")
    progress = np.cumsum(pace * np.sqrt(np.sin(np.pi * (np.arange(cells) + 0.5) / cells)))
    return np.asarray(from_m + (to_m - from_m) * progress / progress[-1])


def distance_along_m(points_m: Points) -> Floats:
    """Return the distance travelled to each point, leaving out the jitter of a standing one."""
    along_m = np.zeros(len(points_m))
    anchor = 0
    for index in range(1, len(points_m)):
        away_m = abs(points_m[index] - points_m[anchor])
        along_m[index] = max(along_m[anchor] + away_m, along_m[index - 1])
        if away_m >= _JITTER_M:
            anchor = index
    return along_m
