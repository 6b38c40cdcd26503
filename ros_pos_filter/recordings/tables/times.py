"""Turn times that are written as numbers into seconds, or say why that would be a guess."""

from __future__ import annotations

import math
import re
import time

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.clock import (
    DAY_S,
    GPS_EPOCH_S,
    UNIX_S,
    unix_of_gps_s,
    unwrap_midnights,
)
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.streams import typical_step_s
from ros_pos_filter.recordings.tables.columns import TIME_UNITS, Column, words_of
from ros_pos_filter.recordings.tables.moments import Note, in_utc, mostly_repeated
from ros_pos_filter.recordings.text import shown
from ros_pos_filter.values import Floats

_SPREADSHEET_DAYS = (29_000, 72_000)  # 1979 to 2096, in days from 1899-12-30.
_SPREADSHEET_DAY_OF_1970 = 25_569
_UNIX_COUNT = re.compile(r"unix|utc|1970|posix|stamp")
_SURELY_GPS = re.compile(r"since ?gps|gps ?epoch|1980|^gpst$")
_ROSTOPIC = ("%time", "field.header.stamp")  # Always nanoseconds.


def from_numbers(
    values: Floats, column: Column, longest_step_s: float, options: ReadOptions, note: Note
) -> Floats:
    """Scale by the given or stated unit, else by the only unit that makes sense of the values.

    `longest_step_s` is the longest time between rows that is usual for the sensor.
    """
    known = values[np.isfinite(values)]
    if options.time_unit or not len(known):
        return _on_unix_clock(
            scaled(values, TIME_UNITS[options.time_unit or "s"]), column, options, note
        )
    if len(known) > 2 and not np.ptp(known):
        raise PosFilterError(
            f"every row has the time {known[0]:g}; a spreadsheet may have rounded them"
        )
    known = known[known != 0] if known.max() > UNIX_S[0] else known  # Zero is "not yet".
    size, step = float(np.median(np.abs(known))), typical_step_s(known)
    if size > UNIX_S[0] and step > size * 1e-7 and mostly_repeated(known):
        raise PosFilterError(
            f"most rows share their time, such as {known[0]:G}; a spreadsheet may have rounded them"
        )
    unit = "ns" if column.header in _ROSTOPIC and 1e5 < step < size else column.unit
    if unit in TIME_UNITS:
        # No receiver gives a thousand fixes a second: the header is wrong.
        size_s, step_s = size * TIME_UNITS[unit], step * TIME_UNITS[unit]
        hasty = longest_step_s > 1 and step_s < 2e-3 and size_s < UNIX_S[0] < size
        if size_s < UNIX_S[1] and not hasty:
            return _on_unix_clock(scaled(values, TIME_UNITS[unit]), column, options, note)
    elif _SPREADSHEET_DAYS[0] < size < _SPREADSHEET_DAYS[1] and step < longest_step_s * 1e-4:
        note("time_assumed", "the times were read as a spreadsheet's days")
        time_s = np.round((values - _SPREADSHEET_DAY_OF_1970) * DAY_S, 4)
        return in_utc(time_s, column.header, options, note)
    elif size < UNIX_S[0]:
        if not step > longest_step_s:
            return values
    else:
        for factor in (1.0, 1e-3, 1e-6, 1e-9):
            # A counter since boot can be as large as a Unix time in a coarser unit, but its
            # steps are then a thousand times too long or more. None is finer than nanoseconds.
            sparsest_s = 100 * longest_step_s if longest_step_s > 1 else longest_step_s
            sparse = step * factor > sparsest_s and factor > 1e-9
            if UNIX_S[0] < size * factor < UNIX_S[1] and not sparse:
                return _on_unix_clock(scaled(values, factor), column, options, note)
    raise PosFilterError(
        f"the unit of column {shown(column.header)} is unclear: it starts at {known[0]:.15g} and "
        f"steps by {step:.6g}; give --time-unit"
    )


def from_packed(values: Floats, expected: bool) -> Floats | None:
    """Return the times of day if the values are hhmmss, hhmmsscc or hhmmssmmm, else None.

    Unless that is `expected`, it must show: the values leap from 123459 to 123500.
    """
    known = values[np.isfinite(values)]
    if not len(known) or known.min() < 0:
        return None
    readings = []
    for scale in (1, 100, 1000) if (known % 1 == 0).all() else (1,):
        clock = known / scale
        if (clock >= 240_000).any() or (clock % 100 >= 61).any() or (clock % 10_000 >= 6e3).any():
            continue
        time_s = unwrap_midnights(_time_of_day_s(clock))
        step_s, leaps = typical_step_s(time_s), np.diff(time_s // 60) == 1
        steady = leaps.any() and np.median(np.diff(time_s)[leaps]) < 2 * step_s < 80
        if steady or (expected and clock.max() >= 100):
            # The wrong scale has false leaps, and else steps that are unlike a receiver's.
            evenness = round(np.ptp(time_s) / step_s, 3) if step_s > 0 else 0
            readings.append((evenness, abs(math.log(step_s)) if step_s > 0 else 0, scale))
    return _time_of_day_s(values / min(readings)[2]) if readings else None


def scaled(values: Floats, factor: float) -> Floats:
    # Dividing by 1000 gives the very number that the same time in seconds would be read as.
    return values / round(1 / factor) if factor < 1 else values * factor


def _time_of_day_s(clock: Floats) -> Floats:
    return np.round(clock // 10_000 * 3600 + clock % 10_000 // 100 * 60 + clock % 100, 6)


def _on_unix_clock(time_s: Floats, column: Column, options: ReadOptions, note: Note) -> Floats:
    """A count from GPS's epoch looks like a Unix time ten years before; only a header tells."""
    last_s = np.fmax.reduce(time_s, initial=0)
    epoch, name = options.epoch, " ".join(words_of(column.header))
    if not epoch and last_s > UNIX_S[0] and "gps" in name:
        possible = last_s + GPS_EPOCH_S < time.time() + DAY_S
        if possible and _SURELY_GPS.search(name):
            epoch = "gps"
        elif possible:
            epoch, other = ("unix", "gps") if _UNIX_COUNT.search(name) else ("gps", "unix")
            since = "1980, as GPS does" if epoch == "gps" else "1970, as Unix does"
            message = f"{shown(column.header)} was taken to count from {since}"
            note("time_assumed", f"{message}; if not, give --epoch {other}")
    if epoch != "gps" or last_s < UNIX_S[0]:
        return time_s
    return np.where(time_s == 0, 0.0, unix_of_gps_s(time_s))
