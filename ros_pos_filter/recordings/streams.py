"""What a reader hands back: streams of rows, and all that it has to say about the file."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.values import Fix, Floats, Problem

Kind = Literal["fixes", "imu", "gyroscope", "odometry"]
ALL_KINDS: tuple[Kind, ...] = get_args(Kind)
INERTIAL_KINDS: tuple[Kind, ...] = ("imu", "gyroscope")

FIX_COLUMNS = tuple(column.name for column in dataclasses.fields(Fix))

# A radius that holds 68 % of a round Gaussian's errors, in standard deviations.
ACCURACY_SIGMAS = 1.51
# The error on each axis of a receiver without corrections, for each unit of HDOP.
METRES_PER_HDOP = 3.0
# Stamps of two sensors that differ by less are put down to their delays.
CLOCK_TOLERANCE_S = 1.0


@dataclass(eq=False)
class Stream:
    """One sensor's samples from one file or topic, in SI units and degrees.

    The first column is the time. The others are, for fixes, the fields of `Fix`; for an IMU,
    acceleration and angular velocity; for a gyroscope, three axes; for odometry, x, y and yaw,
    and until `integrate_twist` also the forward and lateral speeds and the yaw rate.
    """

    kind: Kind
    source: Source
    rows: Floats
    units: str  # As the file has them.
    topic: str = ""
    latency_s: float = nan  # The median time from a message's stamp to its being recorded.
    app: str = ""  # The phone app that wrote it.
    corrected: bool = False  # It is an output of ours.
    labelled: bool = False  # Its fixes have labels, so they are the ones on trial.
    frame: str = ""
    child_frame: str = ""
    orientation: NDArray[np.float32] | None = None  # An IMU's, as in `ImuBatch`.
    clock: str = ""  # The header of a table's time column.
    # The header of another of its clocks, and how far the stream's times are ahead of that.
    shared_clock: tuple[str, float] | None = None

    @property
    def name(self) -> str:
        return self.topic or self.source.name

    @property
    def time_s(self) -> Floats:
        return self.rows[:, 0]

    def span_s(self) -> tuple[float, float]:
        """Return the earliest and the latest time; NaN if there is none."""
        time_s = self.time_s[np.isfinite(self.time_s)]
        return (float(time_s.min()), float(time_s.max())) if len(time_s) else (nan, nan)


@dataclass
class Inventory:
    """Everything met in the inputs so far. Each reader adds to it."""

    kinds: Sequence[Kind] = ALL_KINDS  # Those that are wanted.
    avoided_topic: str | None = None  # Never to be chosen unasked.
    streams: list[Stream] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # What they hold that we do not use.
    problems: list[Problem] = field(default_factory=list)
    remarks: list[Problem] = field(default_factory=list)  # Harmless, so for `inspect` alone.
    headers: list[str] = field(default_factory=list)  # Of every table.
    topics_met: bool = False
    provider_met: bool = False
    # The static transform to each frame: its parent, translation and rotation (w, x, y, z).
    transforms: dict[str, tuple[str, list[float], list[float]]] = field(default_factory=dict)

    def note(self, kind: str, name: str, message: str) -> None:
        if (problem := Problem(kind, f"{name}: {message}")) not in self.problems:
            self.problems.append(problem)


def fix_rows(*columns: ArrayLike) -> Floats:
    """Return rows from columns in the order of `Fix`. Those left out take its defaults."""
    defaults = dataclasses.astuple(Fix(nan, nan, nan))[len(columns) :]
    return np.column_stack(np.broadcast_arrays(*columns, *defaults)).astype(float)


def yaw_rad(x: Floats, y: Floats, z: Floats, w: Floats) -> Floats:
    """Return the heading of many quaternions at once, where transforms3d takes one at a time."""
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def fixes_of(rows: Floats) -> list[Fix]:
    columns = rows.T.tolist()
    for name in ("status", "service"):
        columns[FIX_COLUMNS.index(name)] = list(map(int, columns[FIX_COLUMNS.index(name)]))
    return list(map(Fix, *columns))


def typical_step_s(time_s: Floats) -> float:
    """Return the median time between neighbours that differ, or NaN if none do."""
    steps_s = np.abs(np.diff(time_s[np.isfinite(time_s)]))
    steps_s = steps_s[steps_s > 0]
    return float(np.median(steps_s)) if len(steps_s) else nan
