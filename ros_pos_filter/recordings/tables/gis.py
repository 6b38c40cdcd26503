"""GIS programs head longitude X and latitude Y, and robots head metres the same."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.sources import Unrecognised
from ros_pos_filter.recordings.streams import Inventory, Stream
from ros_pos_filter.recordings.tables.columns import Column
from ros_pos_filter.recordings.tables.layout import Layout
from ros_pos_filter.recordings.tables.phones import app_of
from ros_pos_filter.recordings.tables.sensors import read_streams
from ros_pos_filter.recordings.tables.table import Table
from ros_pos_filter.values import Floats

_DEGREES = re.compile(r"[-+]?\d{1,3}[.,]\d{3,}|[-+]?\d([.,]\d+)?[eE]\+?0*[0-2]")
_FASTEST_DEG_S = 0.003  # An airliner. In metres, it is slower than anything that moves.
_LONGEST_STEP_DEG = 0.01  # For points without a time.
_NAMES = {"x": "longitude", "y": "latitude", "z": "altitude"}


def may_be_degrees(layout: Layout, rows: Sequence[Sequence[str]]) -> bool:
    axes = [layout.columns[name] for name in "xy" if name in layout.columns]
    cells = [row[axis.index] for row in rows for axis in axes if axis.index < len(row)]
    return (
        len(axes) == 2
        and all(_as(axis.name, layout).factor == 1 for axis in axes)
        and not app_of(layout.headers)
        and sum(bool(_DEGREES.fullmatch(cell)) for cell in cells) > len(cells) / 4
    )


def read_degrees(table: Table, used: set[int]) -> Stream:
    """Read X and Y as a position, if they move as degrees do."""
    layout = table.layout
    columns = {name: _as(axis, layout) for axis, name in _NAMES.items() if layout.has(axis)}
    layout, own = replace(layout, columns={**columns, **layout.columns}), Inventory()
    try:
        streams = read_streams(Table(replace(table.file, found=own), layout), used)
    except PosFilterError as error:  # In a folder, it may as well be a magnetometer's.
        raise Unrecognised(str(error)) from error
    for stream in streams:
        rows = stream.rows[np.isfinite(stream.rows[:, 1:3]).all(axis=1)]
        if len(rows) > 1 and _moves_as_degrees(*rows[:, :3].T):
            table.file.found.problems += own.problems
            table.file.note("axes_assumed", "X was read as the longitude and Y as the latitude")
            return stream
    raise Unrecognised(
        "its x and y do not move as degrees do, and as odometry they lack a yaw; export a map's "
        "coordinates in EPSG:4326, or give --column longitude=X --column latitude=Y"
    )


def _as(axis: str, layout: Layout) -> Column:
    return replace(layout.columns[axis], name=_NAMES[axis])


def _moves_as_degrees(time_s: Floats, latitude_deg: Floats, longitude_deg: Floats) -> bool:
    steps_deg = np.hypot(np.diff(latitude_deg), np.diff(longitude_deg))
    most_deg = np.nan_to_num(np.abs(np.diff(time_s)) * _FASTEST_DEG_S, nan=_LONGEST_STEP_DEG)
    moved = steps_deg > 0
    return bool(
        moved.any()
        and np.mean(steps_deg[moved] <= most_deg[moved]) > 0.8
        and np.abs(latitude_deg).max() <= 90
        and np.abs(longitude_deg).max() <= 360
        and np.median(np.hypot(latitude_deg, longitude_deg)) > 1  # A parked robot stays near zero.
    )
