"""Add multipath, spikes and outages to fixes, simulated or recorded."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Plane, displaced
from ros_pos_filter.results import Cause
from ros_pos_filter.screening.validity import ScreeningSettings, invalid_cause
from ros_pos_filter.simulation.excursions import LOST, add_excursions
from ros_pos_filter.simulation.multipath import GOOD, KIND_SHARES, add_multipath
from ros_pos_filter.values import Fix, Floats

SPIKE = "spike"
INVALID = "invalid"
_SPIKE_M = (15.0, 60.0)
_SCREENING = ScreeningSettings()


def add_faults(
    fixes: Sequence[Fix],
    seed: int = 0,
    *,
    multipath: int | None = None,
    kinds: Mapping[str, float] = KIND_SHARES,
    spike_share: float = 0.02,
    outages: int = 0,
    outage_s: float = 20.0,
    excursions: Sequence[str] = (),
) -> tuple[list[Fix], list[str]]:
    """Return the fixes with faults added, and a label for each.

    `excursions` lists kinds of real error, and each entry adds one. `multipath` is the number of
    Peltola et al.'s smaller excursions; by default there is one for each 120 m, or none if there
    are `excursions`. Spikes of 15 to 60 m hit `spike_share` of the other fixes, but never the
    first. An outage removes its fixes. Reported accuracies stay as they were, as a receiver's do
    under multipath. A label is a kind, "good", "spike", or "invalid" for what was unusable before.
    """
    usable = [index for index, fix in enumerate(fixes) if _is_usable(fix)]
    if not usable:
        raise PosFilterError("there is no valid fix to add faults to")
    for_multipath, for_spikes, for_outages, for_excursions = (
        np.random.default_rng([seed, 10 + part]) for part in range(4)
    )
    times_s, latitudes_deg, longitudes_deg = np.array(
        [(fixes[i].time_s, fixes[i].latitude_deg, fixes[i].longitude_deg) for i in usable]
    ).T
    middle = len(usable) // 2
    plane = Plane(latitudes_deg[middle], longitudes_deg[middle])
    points_m = plane.project_all(latitudes_deg, longitudes_deg)
    count = 0 if excursions and multipath is None else multipath
    moved_m, kinds_met = add_multipath(points_m, for_multipath, count=count, kinds=kinds)
    strayed_m, real_kinds = add_excursions(times_s, points_m, excursions, for_excursions)
    for row in np.flatnonzero(np.array(real_kinds) != GOOD).tolist():
        moved_m[row], kinds_met[row] = strayed_m[row], real_kinds[row]

    spiked = (for_spikes.random(len(usable)) < spike_share) & (np.array(kinds_met) == GOOD)
    spiked[0] = False
    sizes_m = for_spikes.uniform(*_SPIKE_M, spiked.sum())
    moved_m[spiked] += sizes_m * np.exp(2j * np.pi * for_spikes.random(spiked.sum()))

    faulty, labels = list(fixes), [INVALID] * len(fixes)
    for row, index in enumerate(usable):
        labels[index] = SPIKE if spiked[row] else kinds_met[row]
        if labels[index] != GOOD:
            faulty[index] = _moved(fixes[index], moved_m[row] - points_m[row])
    kept = np.ones(len(fixes), dtype=bool)
    kept[usable] = ~_in_outage(times_s, outages, outage_s, for_outages)
    kept &= np.array(labels) != LOST
    return [faulty[i] for i in np.flatnonzero(kept)], [labels[i] for i in np.flatnonzero(kept)]


def _is_usable(fix: Fix) -> bool:
    return invalid_cause(fix, _SCREENING) is Cause.NONE and math.isfinite(fix.time_s)


def _moved(fix: Fix, offset_m: complex) -> Fix:
    latitude_deg, longitude_deg = displaced(fix.latitude_deg, fix.longitude_deg, offset_m)
    return dataclasses.replace(fix, latitude_deg=latitude_deg, longitude_deg=longitude_deg)


def _in_outage(
    times_s: Floats, outages: int, outage_s: float, random: np.random.Generator
) -> NDArray[np.bool_]:
    """Put one outage in each equal slot of time, with fixes before and after it."""
    inside = np.zeros(len(times_s), dtype=bool)
    # Time that the recording already lacks does not count, or an outage might fall into it.
    elapsed_s = np.cumsum(np.clip(np.diff(times_s, prepend=times_s[0]), 0.0, outage_s))
    span_s = elapsed_s[-1]
    if outages * outage_s > span_s / 2:
        raise PosFilterError(
            f"{outages} outage(s) of {outage_s:g} s would take more than half of the "
            f"recording's {span_s:.0f} s; ask for fewer or shorter ones"
        )
    for slot in range(outages):
        slot_s = span_s / outages
        start_s = slot * slot_s + random.uniform(0.5, 0.9) * (slot_s - outage_s)
        inside |= (elapsed_s >= start_s) & (elapsed_s < start_s + outage_s)
    return inside
