"""What the three kinds of bag file have in common: topics, messages and packed chunks."""

from __future__ import annotations

import bz2
from dataclasses import dataclass, field
from typing import Any

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.sources import zstd

MAX_CHUNK_BYTES = 1 << 30


@dataclass(eq=False)
class Topic:
    """A topic as one file declares it. A ROS 1 bag declares it once for each publisher."""

    name: str
    type: str  # As ROS 2 spells it: sensor_msgs/msg/Imu.
    serialisation: str  # "cdr", "ros1", or one that we can only copy, such as "json".
    definition: str = ""
    digest: str = ""
    qos: str = ""  # A YAML list, with an entry for each publisher.
    caller: str = ""


@dataclass
class Catalogue:
    """What a file holds, by the topics' ids: from its index, or else from reading it through."""

    topics: dict[int, Topic] = field(default_factory=dict)
    counts: dict[int, int] = field(default_factory=dict)
    start_ns: int = 2**63 - 1
    end_ns: int = 0
    chunks: dict[int, set[int]] = field(default_factory=dict)  # The topics in each, by its offset.
    damage: str = ""

    def spares(self, offset: int, wanted: set[int] | None) -> bool:
        """Whether the index shows that a chunk need not be read."""
        held = self.chunks.get(offset)
        return bool(held and wanted is not None and held.isdisjoint(wanted))


def ros2_name(message_type: str) -> str:
    return message_type.replace("/", "/msg/") if message_type.count("/") == 1 else message_type


def unpacked(data: bytes, compression: str, declared_bytes: int = 0) -> bytes:
    """Unpack as much of a chunk as there is."""
    if declared_bytes > MAX_CHUNK_BYTES:
        raise PosFilterError(f"a chunk unpacks past the limit of {MAX_CHUNK_BYTES >> 20} MiB")
    if compression in ("", "none"):
        return data
    unpacker: Any
    if compression == "lz4":
        import lz4.frame

        unpacker = lz4.frame.LZ4FrameDecompressor()
    elif compression in ("bz2", "zstd"):
        unpacker = bz2.BZ2Decompressor() if compression == "bz2" else zstd().ZstdDecompressor()
    else:
        raise ValueError(f"a chunk is packed with {compression!r}")
    return unpacker.decompress(data, declared_bytes or MAX_CHUNK_BYTES)
