"""Decode many serialised ROS messages at once, as one numpy array.

A general deserialiser takes longer over a bag than the whole correction may. The messages of a
topic nearly all have one shape, so the offsets are worked out once, from the first of them.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.recordings.bags.blocks import Block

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


@dataclass
class _Shape:
    """Where one message has its fields."""

    end: int
    fields: dict[str, tuple[Any, int]] = field(default_factory=dict)  # Type and offset.
    texts: dict[str, str] = field(default_factory=dict)
    telling: list[int] = field(default_factory=list)  # The bytes that a like message shares.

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
            same = (table[:, shape.telling] == table[0, shape.telling]).all(axis=1)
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
    shape, at = _Shape(start, telling=[] if ros1 else [0, 1]), start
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
            shape.telling += range(at, end if name else at + 4)
            if name:
                shape.texts[name] = message[at + 4 : end].rstrip(b"\0").decode(errors="replace")
        elif name:
            shape.fields[name] = (order + kind, (count,)) if count > 1 else order + kind, at
        at = end
    shape.end = at
    return shape
