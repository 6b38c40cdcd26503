"""Read recordings in the CSV layout."""

from __future__ import annotations

import csv
import gzip
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.values import Fix, ImuBatch, OdometryBatch, Recording


def read_recording(
    paths: Sequence[Path],
    options: ReadOptions = ReadOptions(),  # noqa: B008
    progress: Callable[[float], None] | None = None,
) -> Recording:
    """Merge the inputs into one recording."""
    streams: dict[str, Any] = {}
    for path in map(Path, paths):
        try:
            with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
                names = file.readline().strip().split(",")
                numeric = [i for i, n in enumerate(names) if n not in ("label", "verdict", "cause")]
                lines = (
                    line.replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan")
                    for line in file
                )
                rows = np.loadtxt(lines, delimiter=",", usecols=numeric, ndmin=2)
        except (OSError, ValueError) as error:
            raise PosFilterError(f"{path}: cannot be read: {error}") from error
        column = {names[i]: values for i, values in zip(numeric, rows.T, strict=True)}
        unknown = np.full(len(rows), np.nan)
        time_s = column["time"]
        if "latitude" in column:
            sigma_m = column.get("accuracy", unknown) / 1.51
            fields = [
                time_s,
                column["latitude"],
                column["longitude"],
                column.get("altitude", unknown),
            ]
            fields += [column.get("sigma_east", sigma_m), column.get("sigma_north", sigma_m)]
            streams["fixes"] = [Fix(*row) for row in np.column_stack(fields).tolist()]
        elif "ax" in column:
            acceleration, turning = (
                np.column_stack([column.get(sensor + axis, unknown) for axis in "xyz"])
                for sensor in "ag"
            )
            streams["imu"] = ImuBatch(time_s, acceleration, turning)
        elif "yaw" in column:
            streams["odometry"] = OdometryBatch(time_s, column["x"], column["y"], column["yaw"])
        elif "yaw_rate" in column:
            step_s = np.diff(time_s, prepend=time_s[0])
            turn_rad = column["yaw_rate"] * step_s
            yaw_rad = np.cumsum(turn_rad)
            way_m = np.cumsum(column["speed"] * step_s * np.exp(1j * (yaw_rad - turn_rad / 2)))
            streams["odometry"] = OdometryBatch(time_s, way_m.real, way_m.imag, yaw_rad)
    return Recording(**streams)


def read_labels(path: Path) -> dict[float, str]:
    """Return a table's `label` column by time."""
    with Path(path).open() as file:
        return {float(row["time"]): row["label"] for row in csv.DictReader(file) if "label" in row}
