"""Turn a table's times into Unix seconds, or say why that would be a guess."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from math import nan

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.clock import DAY_S, NO_ZONE, midnight_s, unwrap_midnights
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.streams import typical_step_s
from ros_pos_filter.recordings.tables.columns import TIME_UNITS, Column
from ros_pos_filter.recordings.text import shown
from ros_pos_filter.values import Floats

Note = Callable[[str, str], None]

_UNIX_S = (3e8, 4e9)  # 1979 to 2096.
_SPARSEST_FIXES_S = 900.0  # From a tracker that saves its battery.
_SPREADSHEET_DAYS = (29_000, 72_000)  # The same years, in days from 1899-12-30.
_SPREADSHEET_DAY_OF_1970 = 25_569
_LEAP_S = 18.0

_MOMENT = re.compile(
    r"(?P<day>.*?)[\sT,_]*(?<!\d)(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,:]\d+)?))?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?P<zone>[A-Z]{1,5})?\s*"
    r"(?:(?P<sign>[-+])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?"
)
_HHMMSS = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?Z?)"
_COMPACT_CLOCK = re.compile(_HHMMSS)
_COMPACT_MOMENT = re.compile(r"((?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d|.* )T?" + _HHMMSS)
_CERTAIN_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y")
_NAMED_DAYS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d-%b-%Y", "%d-%b-%y")
_ORDERED_DAYS = {
    "dmy": ("%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y"),
    "mdy": ("%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"),
}


def from_numbers(
    values: Floats, column: Column, longest_step_s: float, options: ReadOptions, note: Note
) -> Floats:
    """Scale by the given or stated unit, else by the only unit that makes sense of the values.

    `longest_step_s` is the longest time between rows that is usual for the sensor.
    """
    known = values[np.isfinite(values)]
    if options.time_unit or not len(known):
        return _scaled(values, TIME_UNITS[options.time_unit or "s"])
    size, step = float(np.median(np.abs(known))), typical_step_s(known)
    if len(known) > 2 and np.isnan(step):
        raise PosFilterError(
            f"every row has the time {known[0]:g}; a spreadsheet may have rounded them"
        )
    if size > _UNIX_S[0] and step > size * 1e-7 and _mostly_repeated(known):
        raise PosFilterError(
            f"most rows share their time, such as {known[0]:G}; a spreadsheet may have rounded them"
        )
    if column.unit in TIME_UNITS:
        if size * TIME_UNITS[column.unit] < _UNIX_S[1]:
            return _scaled(values, TIME_UNITS[column.unit])
    elif _SPREADSHEET_DAYS[0] < size < _SPREADSHEET_DAYS[1] and step < longest_step_s * 1e-4:
        note("time_assumed", "the times were read as a spreadsheet's days")
        time_s = np.round((values - _SPREADSHEET_DAY_OF_1970) * DAY_S, 4)
        return time_s - zone_offset_s(column, options, note)
    elif size < _UNIX_S[0]:
        if not step > longest_step_s and not _could_be_hhmmss(known):
            return values
    else:
        sparsest_s = _SPARSEST_FIXES_S if longest_step_s > 1 else longest_step_s
        for factor in (1.0, 1e-3, 1e-6, 1e-9):
            # A counter since boot can be as large as a Unix time in a coarser unit, but its
            # steps are then a thousand times too long or more.
            if _UNIX_S[0] < size * factor < _UNIX_S[1] and not step * factor > sparsest_s:
                return _scaled(values, factor)
    raise PosFilterError(
        f"the unit of column {shown(column.header)} is unclear: it starts at {known[0]:.15g} and "
        f"steps by {step:.6g}; give --time-unit"
    )


def are_text(cells: Sequence[str], beside_date: bool) -> bool:
    """Whether times are written as a clock shows them, and not as a count."""
    compact = _COMPACT_CLOCK if beside_date else _COMPACT_MOMENT
    if cells and all(compact.fullmatch(cell) for cell in cells):
        return True
    return sum(":" in cell for cell in cells) > len(cells) / 2


def from_text(cells: Sequence[str], column: Column, options: ReadOptions, note: Note) -> Floats:
    """Read dates and times of day. A cell that is neither gives NaN."""
    moments = [_MOMENT.fullmatch(_with_colons(cell)) for cell in cells]
    days_s = _days_s({moment["day"] for moment in moments if moment}, options)
    time_s = np.full(len(cells), nan)
    local = np.zeros(len(cells), bool)
    for row, moment in enumerate(moments):
        if moment:
            time_s[row] = days_s[moment["day"]] + _clock_s(moment)
            local[row] = not moment["sign"] and moment["zone"] not in ("Z", "UTC", "GMT")
            if local[row] and moment["zone"] and options.utc_offset is None:
                raise PosFilterError(
                    f"the zone in {shown(cells[row])} is unclear; give --utc-offset"
                )
    if not any(moment["s"] for moment in moments if moment) and _mostly_repeated(time_s):
        raise PosFilterError(
            f"the times, such as {shown(cells[0])}, have lost their seconds; "
            "in a spreadsheet, give the column a format that shows them"
        )
    if set(days_s) == {""}:
        time_s = unwrap_midnights(time_s) + midnight_s(options.date)
        if not options.date:
            note("date_unknown", "the times have no date, so 1970-01-01 stands in; give --date")
    if local.any():
        time_s[local] -= zone_offset_s(column, options, note)
    return time_s


def zone_offset_s(column: Column, options: ReadOptions, note: Note) -> float:
    if options.utc_offset is None and column.header.lower() == "gpst":  # As RTKLIB heads it.
        note("time_assumed", f"GPS time was taken to be {_LEAP_S:g} s ahead of UTC, as since 2017")
        return _LEAP_S
    if options.utc_offset is None and not re.search(r"utc(?![-+])|gmt$", column.header.lower()):
        note("time_assumed", NO_ZONE)
    return (options.utc_offset or 0.0) * 3600


def _mostly_repeated(times: Floats) -> bool:
    return int((np.diff(times) == 0).sum()) > len(times) / 2


def _with_colons(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:80]).strip().upper()
    compact = _COMPACT_MOMENT.fullmatch(text)
    return "{} {}:{}:{}".format(*compact.groups()) if compact else text


def _scaled(values: Floats, factor: float) -> Floats:
    # Dividing by 1000 gives the very number that the same time in seconds would be read as.
    return values / round(1 / factor) if factor < 1 else values * factor


def _could_be_hhmmss(values: Floats) -> bool:
    """Whether 123459 is followed by 123500, minute after minute."""
    crossings = np.flatnonzero(np.diff(values // 100) == 1)
    return bool(
        len(crossings) > 0
        and bool(values.max() < 240_000)
        and bool((values % 100 < 60).all())
        and bool((np.diff(values)[crossings] < 40 + 2 * typical_step_s(values)).all())
    )


def _clock_s(moment: re.Match[str]) -> float:
    hours, minutes = int(moment["h"]), int(moment["m"])
    seconds = float(re.sub("[,:]", ".", moment["s"] or "0"))
    if hours > 24 or minutes > 59 or seconds >= 61 or not (moment["s"] or moment["day"]):
        return nan  # 12:34 alone may be hours and minutes, or minutes and seconds.
    if moment["half"]:
        hours = hours % 12 + 12 * (moment["half"] == "P")
    east_min = int(moment["zone_h"] or 0) * 60 + int(moment["zone_m"] or 0)
    return (
        hours * 3600 + (minutes + (east_min if moment["sign"] == "-" else -east_min)) * 60 + seconds
    )


def _days_s(days: set[str], options: ReadOptions) -> dict[str, float]:
    """Return the start of each day, in the one order of day and month that fits them best."""
    if days == {""}:
        return {"": 0.0}
    readings = [
        {day: _day_s(day, _CERTAIN_DAYS + _NAMED_DAYS + forms) for day in days}
        for order, forms in _ORDERED_DAYS.items()
        if options.date_order in (None, order)
    ]
    unread = [int(np.isnan(list(reading.values())).sum()) for reading in readings]
    if len(readings) == 2 and unread[0] == unread[1]:
        for day in sorted(days):
            if not np.array_equal(readings[0][day], readings[1][day], equal_nan=True):
                raise PosFilterError(
                    f"the date {shown(day)} may start with the day or the month; give --date-order"
                )
    return readings[unread.index(min(unread))]


def _day_s(day: str, forms: Sequence[str]) -> float:
    if day.isdigit() and len(day) != 8:  # strptime would take 240131 for the year 2401.
        return nan
    for form in forms:
        try:
            return midnight_s(datetime.datetime.strptime(day.replace(",", ""), form).date())
        except ValueError:
            continue
    return nan
