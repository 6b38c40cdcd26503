"""Turn a topic's serialised messages into a stream's rows, or into static transforms.

This is written by hand because rosbags' deserialiser alone takes about as long over a bag as
benchmarks/offline.py allows the whole correction. The messages of a topic nearly all have one
shape, so the offsets are worked out once, and a block of them is read as one numpy array.
"""

from __future__ import annotations

import itertools
import math
import struct
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.recordings.bags.blocks import Block
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import (
    FIX_COLUMNS,
    METRES_PER_HDOP,
    Inventory,
    Kind,
    Stream,
    fix_rows,
    yaw_rad,
)
from ros_pos_filter.recordings.text import counted, listed, shown
from ros_pos_filter.values import STATUS_NO_FIX, Floats, Problem

# A message's fields in order: a name (empty if unused), a numpy type, and a count. The types
# "text" and "list" (of int32) have their length before them. "seq" is in ROS 1's headers alone.
Layout = Sequence[tuple[str, str, int]]

HEADER: Layout = (("", "seq", 1), ("sec", "i4", 1), ("nanosec", "u4", 1), ("frame", "text", 1))
_OTHER_HEADER: Layout = tuple(("", kind, count) for _, kind, count in HEADER)
_PLACE, _COVARIANCE = ("place", "f8", 3), ("covariance", "f8", 9)
NAV_SAT_FIX: Layout = (
    *(*HEADER, ("status", "i1", 1), ("service", "u2", 1)),
    *(_PLACE, _COVARIANCE, ("", "u1", 1)),
)
GPS_FIX: Layout = (
    *(*HEADER, *_OTHER_HEADER, ("", "u2", 1), ("", "list", 1), ("", "u2", 1)),
    *(*[("", "list", 1)] * 4, ("status", "i2", 1), ("", "u2", 3), _PLACE, ("", "f8", 9)),
    *(("hdop", "f8", 1), ("", "f8", 3), ("error_95_m", "f8", 1), ("", "f8", 8)),
    *(_COVARIANCE, ("", "u1", 1)),
)
# Each of these is followed by its covariance of nine.
IMU: Layout = (*HEADER, ("xyzw", "f8", 13), ("turning", "f8", 12), ("acceleration", "f8", 12))
_POSE = (*HEADER, ("child_frame", "text", 1), _PLACE, ("xyzw", "f8", 4))
TRANSFORM: Layout = _POSE
_TWIST, _COVARIANCE_6D = ("twist", "f8", 6), ("", "f8", 36)
ODOMETRY: Layout = (*_POSE, _COVARIANCE_6D, _TWIST, _COVARIANCE_6D)
TWIST: Layout = (*HEADER, _TWIST)
TWIST_WITH_COVARIANCE: Layout = (*TWIST, _COVARIANCE_6D)

_MOST_PADDING = 7
_ABSENT = -1.0  # In the first element of an Imu covariance.
_UNITS = {"fixes": "deg", "imu": "m/s2, rad/s", "odometry": "m, rad"}
_MOST_FRAMES = 16
_SIGMAS_IN_95_PERCENT = 2.45  # Of a round Gaussian's errors.
# GPSStatus has NavSatStatus's values, and these: DGPS, RTK fixed, RTK float and WAAS.
_AUGMENTED = {18: 1, 19: 2, 20: 2, 33: 1}


@dataclass
class _Shape:
    """Where one message has its fields."""

    end: int
    fields: dict[str, tuple[Any, int]] = field(default_factory=dict)  # Type and offset.
    texts: dict[str, str] = field(default_factory=dict)
    signature: list[int] = field(default_factory=list)  # The bytes that a like message shares.

    def view(self, table: NDArray[np.uint8]) -> NDArray[np.void]:
        formats, offsets = zip(*self.fields.values(), strict=True)
        about: Any = {"names": list(self.fields), "formats": formats, "offsets": offsets}
        about["itemsize"] = table.shape[1]
        return table.view(np.dtype(about))[:, 0]


def decode(
    block: Block, layout: Layout, ros1: bool
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.void], dict[str, str]]]:
    """Yield each group of like messages: their indices, numbers and texts. Skip broken ones."""
    for indices, table in block.tables():
        while len(indices):
            shape = _shape(table[0].tobytes(), layout, ros1, 0 if ros1 else 4)
            if not shape or table.shape[1] > shape.end + _MOST_PADDING:
                indices, table = indices[1:], table[1:]
                continue
            same = (table[:, shape.signature] == table[0, shape.signature]).all(axis=1)
            yield indices[same], shape.view(table if same.all() else table[same]), shape.texts
            indices, table = indices[~same], table[~same]


def decode_list(
    message: bytes, layout: Layout, ros1: bool
) -> Iterator[tuple[np.void, dict[str, str]]]:
    """Yield the numbers and texts of each item of a message that is one list, such as TFMessage."""
    table, end = np.frombuffer(message, np.uint8)[None], 4 if ros1 else 8
    while shape := _shape(message, layout, ros1, end):
        yield shape.view(table)[0], shape.texts
        end = shape.end


def _shape(message: bytes, layout: Layout, ros1: bool, start: int) -> _Shape | None:
    """Walk a message. CDR, unlike ROS 1, opens with its byte order, and aligns each number."""
    order = "<" if ros1 else {b"\0\0": ">", b"\0\1": "<"}.get(message[:2])
    if not order:
        return None
    shape, at = _Shape(start, signature=[] if ros1 else [0, 1]), start
    for name, kind, count in layout:
        if kind == "seq":
            at += 4 * ros1
            continue
        width = 4 if kind in ("text", "list") else int(kind[1])
        at += 0 if ros1 else (4 - at) % width
        end = at + width * count
        if kind in ("text", "list") and end <= len(message):
            end += struct.unpack_from(order + "I", message, at)[0] * (1 if kind == "text" else 4)
        if end > len(message):
            return None
        if kind in ("text", "list"):
            shape.signature += range(at, end if name else at + 4)
            if name:
                shape.texts[name] = message[at + 4 : end].rstrip(b"\0").decode(errors="replace")
        elif name:
            shape.fields[name] = (order + kind, (count,)) if count > 1 else order + kind, at
        at = end
    shape.end = at
    return shape


class TopicDecoder:
    """Collects one topic's messages in order of recording."""

    def __init__(self, topic: str, message_type: str) -> None:
        self.topic = topic
        self.kind, self._layout, self._rows_of = TYPES[message_type]
        # These grow in place, where a list of batches needs a copy.
        self._values, self._received_s, self._orientations = array("d"), array("d"), array("f")
        self._latencies_s: list[float] = []
        self._frames: dict[str, str] = {}  # Each with its child frame, if it has one.
        self._unreadable = self._unstamped = self._zero_quaternions = 0

    def add(self, block: Block, ros1: bool) -> None:
        groups = list(decode(block, self._layout, ros1))
        self._unreadable += len(block) - sum(len(indices) for indices, _, _ in groups)
        if not groups:
            return
        for _, _, texts in groups:
            if len(self._frames) < _MOST_FRAMES:
                self._frames.setdefault(texts["frame"], texts.get("child_frame", ""))
        indices = np.concatenate([indices for indices, _, _ in groups])
        order: Any = np.argsort(indices, kind="stable") if len(groups) > 1 else slice(None)
        with np.errstate(all="ignore"):
            rows = np.concatenate([self._rows_of(fields) for _, fields, _ in groups])[order]
        received_s = block.times_ns[indices[order]] / 1e9
        unstamped = rows[:, 0] == 0
        self._unstamped += int(unstamped.sum())
        if not unstamped.all():
            self._latencies_s.append(float(np.median((received_s - rows[:, 0])[~unstamped])))
        rows[unstamped, 0] = received_s[unstamped]
        if self.kind == "fixes":
            rows[:, FIX_COLUMNS.index("received_s")] = received_s
        elif self.kind == "imu":
            self._add_orientations(rows[:, 7:])
            rows = rows[:, :7]
        self._values.frombytes(rows.tobytes())
        self._received_s.frombytes(received_s.tobytes())

    def _add_orientations(self, wxyz: Floats) -> None:
        """Keep none until the first is met, since many an IMU never states one."""
        zero = ~wxyz.any(axis=1)
        self._zero_quaternions += int(zero.sum())
        wxyz[zero | ~(np.abs(wxyz) < 1e6).all(axis=1)] = np.nan
        if self._orientations or not np.isnan(wxyz).all():
            unknown = 4 * len(self._received_s) - len(self._orientations)
            self._orientations.extend(array("f", [math.nan]) * unknown)
            self._orientations.frombytes(wxyz.astype(np.float32).tobytes())

    def finish(self, source: Source, found: Inventory) -> Stream | None:
        self._report(found)
        if not self._values:
            return None
        received_s = np.frombuffer(self._received_s)
        # A bag that was merged or edited may not be stored in order of recording.
        disordered = (received_s[1:] < received_s[:-1]).any()
        order: Any = np.argsort(received_s, kind="stable") if disordered else slice(None)
        rows = np.frombuffer(self._values).reshape(len(received_s), -1)[order]
        stream = Stream(self.kind, source, rows, _UNITS[self.kind], self.topic)
        stream.frame, stream.child_frame = next(iter(self._frames.items()))
        if self._latencies_s:
            stream.latency_s = float(np.median(self._latencies_s))
        if self._orientations:
            stream.orientation = np.frombuffer(self._orientations, np.float32).reshape(-1, 4)[order]
        return stream

    def _report(self, found: Inventory) -> None:
        if self._unreadable:
            lost = counted(self._unreadable, "message")
            found.note("rows_dropped", self.topic, f"dropped {lost} that could not be decoded")
        if self._unstamped:
            message = "had a zero stamp and took the time of recording; mend the driver"
            found.note(
                "zero_stamps", self.topic, f"{counted(self._unstamped, 'message')} {message}"
            )
        if len(self._frames) > 1:
            frames = listed(sorted(map(shown, self._frames)))
            message = f"has the frames {frames}, so several publishers; give each its own topic"
            found.note("several_publishers", self.topic, message)
        if self._zero_quaternions:
            count = counted(self._zero_quaternions, "message")
            message = f"{self.topic}: the orientation is all zeros in {count}, so it is not used"
            found.remarks.append(Problem("zero_quaternion", message))


def add_transforms(block: Block, ros1: bool, found: Inventory) -> None:
    for message, _ in itertools.groupby(data for _, _, data in block):  # Some nodes repeat theirs.
        for fields, texts in decode_list(message, TRANSFORM, ros1):
            place_m, wxyz = fields["place"].tolist(), np.roll(fields["xyzw"], 1).tolist()
            found.transforms[texts["child_frame"]] = texts["frame"], place_m, wxyz


def _time_s(fields: Any) -> Floats:
    return fields["sec"] + fields["nanosec"] / 1e9


def _nav_sat_fix_rows(fields: Any) -> Floats:
    sigmas_m = np.sqrt(fields["covariance"][:, ::4]).T
    return fix_rows(
        _time_s(fields), *fields["place"].T, *sigmas_m, fields["status"], fields["service"]
    )


def _gps_fix_rows(fields: Any) -> Floats:
    east_m, north_m, up_m = np.sqrt(fields["covariance"][:, ::4]).T
    for stated_m in (
        fields["error_95_m"] / _SIGMAS_IN_95_PERCENT,
        fields["hdop"] * METRES_PER_HDOP,
    ):
        taken = ~(east_m > 0) & (stated_m > 0)
        east_m[taken] = north_m[taken] = stated_m[taken]
    status = [_AUGMENTED.get(each, max(each, STATUS_NO_FIX)) for each in fields["status"].tolist()]
    return fix_rows(_time_s(fields), *fields["place"].T, east_m, north_m, up_m, status)


def _imu_rows(fields: Any) -> Floats:
    rows = np.empty((len(fields), 11))
    rows[:, 0] = _time_s(fields)
    for start, name, axes in (
        (1, "acceleration", [0, 1, 2]),
        (4, "turning", [0, 1, 2]),
        (7, "xyzw", [3, 0, 1, 2]),
    ):
        rows[:, start : start + len(axes)] = fields[name][:, axes]
        rows[fields[name][:, len(axes)] == _ABSENT, start : start + len(axes)] = np.nan
    return rows


def _odometry_rows(fields: Any) -> Floats:
    rows = _twist_rows(fields)
    rows[:, 1:3], rows[:, 3] = fields["place"][:, :2], yaw_rad(*fields["xyzw"].T)
    return rows


def _twist_rows(fields: Any) -> Floats:
    rows = np.full((len(fields), 7), np.nan)
    rows[:, 0], rows[:, 4:] = _time_s(fields), fields["twist"][:, [0, 1, 5]]
    return rows


# Of each kind, the standard type comes first.
TYPES: dict[str, tuple[Kind, Layout, Callable[[Any], Floats]]] = {
    "sensor_msgs/msg/NavSatFix": ("fixes", NAV_SAT_FIX, _nav_sat_fix_rows),
    "gps_msgs/msg/GPSFix": ("fixes", GPS_FIX, _gps_fix_rows),
    "gps_common/msg/GPSFix": ("fixes", GPS_FIX, _gps_fix_rows),
    "sensor_msgs/msg/Imu": ("imu", IMU, _imu_rows),
    "nav_msgs/msg/Odometry": ("odometry", ODOMETRY, _odometry_rows),
    "geometry_msgs/msg/TwistWithCovarianceStamped": (
        "odometry",
        TWIST_WITH_COVARIANCE,
        _twist_rows,
    ),
    "geometry_msgs/msg/TwistStamped": ("odometry", TWIST, _twist_rows),
}
