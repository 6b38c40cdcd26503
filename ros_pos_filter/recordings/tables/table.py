"""Read a table into columns of numbers in our units, in order of time."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.clock import DAY_S, time_order
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import Findings
from ros_pos_filter.recordings.tables import times
from ros_pos_filter.recordings.tables.cells import CellReader, Cells, sample
from ros_pos_filter.recordings.tables.layout import Layout
from ros_pos_filter.recordings.tables.numbers import is_missing
from ros_pos_filter.recordings.text import counted, line_blocks, shown
from ros_pos_filter.values import Floats

_A_YEAR_S = 365 * DAY_S
_TEXTUAL = ("date", "north_south", "east_west", "status", "label")
# The longest usual time between rows; past it, a time without a unit may be in a finer one.
_LONGEST_FIX_STEP_S, _LONGEST_IMU_STEP_S = 9.0, 0.9


@dataclass(frozen=True)
class Table:
    """A table whose header has been found."""

    source: Source
    encoding: str
    layout: Layout
    head: list[str]  # The file's first lines.

    def read(
        self, needed: Sequence[str], optional: Sequence[str], options: ReadOptions, found: Findings
    ) -> tuple[dict[str, Floats], dict[str, list[str]]]:
        """Return the numeric columns, with `time` always among them, and the textual ones."""

        def note(kind: str, message: str) -> None:
            found.note(kind, self.source.name, message)

        try:
            cells = self._cells(needed, optional, options, note)
            self._add_time(cells, options, note)
            self._check_losses(cells, note)
        except PosFilterError as error:
            if str(error).startswith(self.source.name):
                raise
            raise PosFilterError(f"{self.source.name}: {error}") from error
        order = time_order(cells.numbers["time"])
        if order is None:
            return cells.numbers, cells.texts
        note("rows_sorted", "the rows were out of order, and were sorted by time")
        return (
            {name: values[order] for name, values in cells.numbers.items()},
            {name: [texts[row] for row in order] for name, texts in cells.texts.items()},
        )

    def _cells(
        self, needed: Sequence[str], optional: Sequence[str], options: ReadOptions, note: times.Note
    ) -> Cells:
        columns = self.layout.columns
        clock = [name for name in ("time", "date", "nanoseconds") if name in columns]
        names = [*clock, *needed, *(name for name in optional if name in columns)]
        names = [name for name in names if self._is_usable(name, name not in optional, note)]
        first = sample(self.head[self.layout.first_row :], self.layout)
        textual = [name for name in names if name in _TEXTUAL]
        if "time" in columns:
            if times.are_text(first["time"], beside_date="date" in columns):
                textual.append("time")
            elif "date" in names:  # A number is a whole time by itself.
                names.remove("date")
                textual.remove("date")
        numeric = [name for name in names if name not in textual]
        blocks = line_blocks(self.source, self.encoding)
        lines: list[str] = []
        while len(lines) <= self.layout.first_row and (more := next(blocks, None)):
            lines += more
        reader = CellReader(self.layout, numeric, textual, {*needed, *clock[:1]}, options)
        cells = reader.read(itertools.chain([lines[self.layout.first_row :]], blocks))
        for name in numeric:
            if name not in clock and (factor := columns[name].factor) != 1.0:
                cells.numbers[name] *= factor or 1.0
        return cells

    def _is_usable(self, name: str, needed: bool, note: times.Note) -> bool:
        column = self.layout.columns[name]
        if column.rival:
            doubt = f"{shown(column.header)} and {shown(column.rival)} could both be the {name}"
            remedy = f"rename one, or give --column {name}=HEADER"
        elif column.factor is None and name not in ("time", *_TEXTUAL):
            doubt = f"the unit of {shown(column.header)} is not one of {name}'s"
            remedy = f'check --encoding, or give --column "{name}=HEADER (UNIT)"'
        else:
            return True
        if needed:
            raise PosFilterError(f"{doubt}; {remedy}")
        note("cells_ignored", f"{doubt}, so the column is ignored; {remedy}")
        return False

    def _add_time(self, cells: Cells, options: ReadOptions, note: times.Note) -> None:
        columns = self.layout.columns
        parts = [cells.texts.pop(name) for name in ("date", "time") if name in cells.texts]
        if "time" in cells.numbers:
            values = cells.numbers["time"] + cells.numbers.pop("nanoseconds", 0.0) / 1e9
            inertial = self.layout.has("ax") or self.layout.has("gx")
            step_s = _LONGEST_IMU_STEP_S if inertial else _LONGEST_FIX_STEP_S
            cells.numbers["time"] = times.from_numbers(
                values, columns["time"], step_s, options, note
            )
            if "date" in columns and not (cells.numbers["time"] > _A_YEAR_S).any():
                unused = shown(columns["date"].header)
                note("date_unknown", f"the times were read as seconds, so {unused} is not used")
        elif parts:
            texts = [_joined(*pieces) for pieces in zip(*parts, strict=True)]
            column = columns.get("time") or columns["date"]
            cells.numbers["time"] = times.from_text(texts, column, options, note)
            readable = np.isfinite(cells.numbers["time"]) | list(map(is_missing, parts[-1]))
            for row in np.flatnonzero(~readable):
                cells.dropped.add(f"{shown(texts[row])} is not a time")
            cells.numbers = {name: values[readable] for name, values in cells.numbers.items()}
            for name, kept in cells.texts.items():
                cells.texts[name] = list(itertools.compress(kept, readable))
        else:
            cells.numbers["time"] = np.full_like(next(iter(cells.numbers.values())), np.nan)
            note("no_time_column", "no column holds the time; name it with --column time=HEADER")

    def _check_losses(self, cells: Cells, note: times.Note) -> None:
        dropped, ignored = cells.dropped, cells.ignored
        if dropped.count > len(cells.numbers["time"]):
            hint = "check --decimal and --column"
            if dropped.first.endswith("a time"):
                hint = "save times as 2024-01-31 12:00:00.5, or as seconds"
            elif "cells under" in dropped.first:
                hint = "a decimal comma needs quotes, or another separator"
            raise PosFilterError(f"most rows are unreadable: {dropped.first}; {hint}")
        if dropped.count:
            note("rows_dropped", f"dropped {counted(dropped.count, 'row')}: {dropped.first}")
        if ignored.count:
            note("cells_ignored", f"ignored {counted(ignored.count, 'cell')}: {ignored.first}")


def _joined(day: str, clock: str = "") -> str:
    """Join a date and a time of day, unless the time has a date of its own."""
    return clock if re.match(r".*\d[-/. ]\w+[-/., ]+\d.*:", clock) else f"{day} {clock}".strip()
