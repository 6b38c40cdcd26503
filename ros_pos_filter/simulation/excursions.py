"""The kinds of error that real receivers show beside buildings, on points in a plane.

The ranges are those that `benchmarks/real_errors.py` measures, and values are drawn from them
log-uniformly. Few of each kind have been measured, so the ranges are a guide and no more.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Points
from ros_pos_filter.simulation.multipath import GOOD
from ros_pos_filter.simulation.route import ease
from ros_pos_filter.values import Floats

LOST = "lost"  # The label of a fix that an outage takes away.

_RETURN_S = 4.0, 21.0
_CREEP_SHARE = 0.05  # Of the true motion, which a stuck receiver still shows.
_SCATTER_DEGREES_OF_FREEDOM = 3
_STANDING_M, _SHORTEST_STOP_S = 1.5, 3.0
_PLACES_TRIED = 50


class _Slot:
    """The stretch of the track that gets one excursion. It begins and ends with good fixes."""

    def __init__(self, times_s: Floats, points_m: Points, random: np.random.Generator) -> None:
        self.times_s, self.points_m, self.random = times_s, points_m, random
        span_s = float(times_s[-1] - times_s[0])
        self.first_s, self.room_s = times_s[0] + 0.3 * span_s, 0.6 * span_s

    def draw(self, least: float, most: float) -> float:
        return math.exp(self.random.uniform(math.log(least), math.log(most)))

    def offset_m(self, least_m: float, most_m: float) -> complex:
        return self.draw(least_m, most_m) * complex(np.exp(2j * np.pi * self.random.random()))

    def phases_s(self, *ranges_s: tuple[float, float]) -> Floats:
        """Return when successive phases begin and end. They are shortened to fit the slot."""
        ends_s = np.cumsum([0.0, *(self.draw(*range_s) for range_s in ranges_s)])
        ends_s *= min(self.room_s / ends_s[-1], 1.0)
        return self.first_s + self.random.random() * (self.room_s - ends_s[-1]) + ends_s

    def where_largest(self, offsets_m: Callable[..., Points], phases_s: Floats) -> Points:
        """Move an excursion that depends on the route to where the route makes it largest."""
        phases_s = phases_s - phases_s[0]
        starts_s = self.first_s + np.linspace(0.0, self.room_s - phases_s[-1], _PLACES_TRIED)
        tried_m = (offsets_m(*(start_s + phases_s)) for start_s in starts_s)
        return max(tried_m, key=lambda points_m: np.abs(points_m).max())

    def ramp(self, start_s: float, end_s: float) -> Floats:
        """Return for each fix a share that rises evenly from 0 to 1 between two times."""
        return np.clip((self.times_s - start_s) / (end_s - start_s), 0.0, 1.0)

    def at_m(self, time_s: float) -> complex:
        return complex(np.interp(time_s, self.times_s, self.points_m))


def _stuck(slot: _Slot) -> Points:
    """The fixes stay behind while the platform goes on, and then catch up quickly."""

    def behind_m(start_s: float, turn_s: float, end_s: float) -> Points:
        stuck_m = (1 - _CREEP_SHARE) * (slot.at_m(start_s) - slot.points_m)
        return stuck_m * (slot.times_s > start_s) * (1 - ease(slot.ramp(turn_s, end_s)))

    return slot.where_largest(behind_m, slot.phases_s((18.0, 120.0), _RETURN_S))


def _cut_corner(slot: _Slot) -> Points:
    """The fixes go straight where the platform goes round."""

    def cut_m(start_s: float, end_s: float) -> Points:
        first_m, last_m, share = slot.at_m(start_s), slot.at_m(end_s), slot.ramp(start_s, end_s)
        return (first_m + share * (last_m - first_m) - slot.points_m) * (share > 0) * (share < 1)

    return slot.where_largest(cut_m, slot.phases_s((72.0, 270.0)))


def _parked(slot: _Slot) -> Points:
    """The fixes drift away before the longest stop, and hold that wrong place until it ends."""
    start_s, end_s = _longest_stop_s(slot)
    leaving = ease(slot.ramp(max(start_s - slot.draw(30.0, 120.0), slot.times_s[0]), start_s))
    returning = ease(slot.ramp(end_s, min(end_s + slot.draw(*_RETURN_S), slot.times_s[-1])))
    return slot.offset_m(30.0, 60.0) * leaving * (1 - returning)


def _runaway(slot: _Slot) -> Points:
    """The fixes leave ever faster and then cease. The first after the outage are far off too."""
    start_s, lost_s, found_s, end_s = slot.phases_s((5.0, 79.0), (55.0, 170.0), (3.0, 5.0))
    leaving_m = slot.offset_m(24.0, 67.0) * slot.ramp(start_s, lost_s) ** 2
    returning_m = slot.offset_m(21.0, 109.0) * (1 - slot.ramp(found_s, end_s)) ** 2
    offsets_m = np.select(
        [slot.times_s <= lost_s, slot.times_s >= found_s], [leaving_m, returning_m], np.nan
    )
    return np.asarray(offsets_m, np.complex128)


def _swing(slot: _Slot) -> Points:
    """The fixes drift out to one side, and come back faster than they left."""
    start_s, turn_s, end_s = slot.phases_s((20.0, 230.0), _RETURN_S)
    out = ease(slot.ramp(start_s, turn_s)) * (1 - ease(slot.ramp(turn_s, end_s)))
    return np.asarray(slot.offset_m(22.0, 65.0) * out, np.complex128)


def _scatter(slot: _Slot) -> Points:
    """Every fix has its own error with heavy tails, as from a receiver that does not smooth."""
    count, random = len(slot.times_s), slot.random
    noise = random.normal(size=(count, 2)) @ np.array([1, 1j])
    noise /= np.sqrt(random.chisquare(_SCATTER_DEGREES_OF_FREEDOM, count))
    return np.asarray(noise * slot.draw(4.0, 26.0) / np.median(np.abs(noise)))


_MAKERS: dict[str, Callable[[_Slot], Points]] = {
    "stuck": _stuck,
    "cut-corner": _cut_corner,
    "parked": _parked,
    "runaway": _runaway,
    "swing": _swing,
    "scatter": _scatter,
}
EXCURSION_KINDS = tuple(_MAKERS)


def add_excursions(
    times_s: Floats, points_m: Points, kinds: Sequence[str], random: np.random.Generator
) -> tuple[Points, list[str]]:
    """Return the points with one excursion for each of `kinds`, and a label for each point.

    The fixes are cut into equal slots, which get the kinds in their order.
    """
    moved_m, labels = points_m.copy(), np.full(len(points_m), GOOD, dtype=object)
    if kinds and np.any(np.diff(times_s) < 0):
        raise PosFilterError("excursions need fixes whose times never go back")
    slots = np.array_split(np.arange(len(points_m)), max(len(kinds), 1))
    for kind, rows in zip(kinds, slots, strict=False):
        if kind not in _MAKERS:
            raise PosFilterError(f"an excursion is one of {', '.join(_MAKERS)}, not {kind!r}")
        if len(rows) < 10 or times_s[rows[-1]] == times_s[rows[0]]:
            raise PosFilterError("each excursion needs ten fixes or more; ask for fewer")
        offsets_m = _MAKERS[kind](_Slot(times_s[rows], points_m[rows], random))
        moved_m[rows] += np.nan_to_num(offsets_m)
        labels[rows[offsets_m != 0]] = kind
        labels[rows[np.isnan(offsets_m)]] = LOST
    return moved_m, labels.tolist()


def _longest_stop_s(slot: _Slot) -> tuple[float, float]:
    longest_s, first = (0.0, 0.0), 0
    inner_s, inner_m = slot.times_s[1:-1], slot.points_m[1:-1]
    for index, (time_s, point_m) in enumerate(zip(inner_s, inner_m, strict=True)):
        if abs(point_m - inner_m[first]) > _STANDING_M:
            first = index
        elif first and time_s - inner_s[first] > longest_s[1] - longest_s[0]:
            longest_s = inner_s[first], time_s
    if longest_s[1] - longest_s[0] < _SHORTEST_STOP_S:
        raise PosFilterError(
            "the excursion 'parked' needs a stop in its part of the route; "
            "try a longer route, fewer excursions or another seed"
        )
    return longest_s
