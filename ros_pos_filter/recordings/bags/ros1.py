"""ROS 1 bags, whole or cut short. See https://wiki.ros.org/Bags/Format/2.0.

Chunks are read in turn and the index of messages is not, so memory does not grow with the bag.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.bags.catalogue import (
    MAX_CHUNK_BYTES,
    Catalogue,
    Message,
    Topic,
    ros2_name,
    unpacked,
)
from ros_pos_filter.recordings.sources import ROS1_MAGIC

_CHUNK, _CHUNK_INFO, _CONNECTION = b"\5", b"\6", b"\7"
_SIZE, _TIME = struct.Struct("<I"), struct.Struct("<II")
# The fields of a message's header, which writers put in any order, each after its length.
_IS_MESSAGE, _ITS_CONNECTION, _ITS_TIME = b"\4\0\0\0op=\2", b"\x09\0\0\0conn=", b"\x0d\0\0\0time="

Fields = dict[bytes, bytes]


def index(path: Path) -> Catalogue | None:
    """Read the connections and the chunks' counts, which closing the bag wrote at its end."""
    catalogue = Catalogue()
    with path.open("rb") as file:
        file.seek(len(ROS1_MAGIC))
        _, about, _ = next(_records(file))
        if about.get(b"encryptor"):
            raise PosFilterError("the bag is encrypted; run rosbag decrypt on it")
        if not (start := _number(about[b"index_pos"])):
            return None
        file.seek(start)
        for _, header, size in _records(file):
            data = file.read(min(size, MAX_CHUNK_BYTES))
            if header[b"op"] == _CONNECTION:
                _declare(header, data, catalogue)
            elif header[b"op"] == _CHUNK_INFO:
                counts = dict(struct.iter_unpack("<II", data))
                catalogue.chunks[_number(header[b"chunk_pos"])] = set(counts)
                for key, count in counts.items():
                    catalogue.counts[key] = catalogue.counts.get(key, 0) + count
                if counts:
                    catalogue.start_ns = min(catalogue.start_ns, _time_ns(header[b"start_time"]))
                    catalogue.end_ns = max(catalogue.end_ns, _time_ns(header[b"end_time"]))
    if len(catalogue.chunks) != _number(about[b"chunk_count"]):
        return None
    return catalogue


def scan(path: Path, catalogue: Catalogue, wanted: set[int] | None) -> Iterator[Message]:
    """Yield the wanted topics' messages, or all, and add the topics met to the catalogue."""
    if wanted is None:
        catalogue.damage = "it has no index"
    with path.open("rb") as file:
        file.seek(len(ROS1_MAGIC))
        for offset, header, size in _records(file):
            if header[b"op"] == _CHUNK and not catalogue.spares(offset, wanted):
                # The sizes of the chunk that was being written are still zero.
                packed = file.read(min(size or MAX_CHUNK_BYTES, MAX_CHUNK_BYTES))
                records = unpacked(
                    packed, header[b"compression"].decode(), _number(header[b"size"])
                )
                yield from _messages(records, catalogue, wanted)


def _records(file: BinaryIO) -> Iterator[tuple[int, Fields, int]]:
    """Yield each record's offset, header and size, with the file at its data."""
    while start := file.read(4):
        offset = file.tell() - 4
        header = _fields(file.read(min(_number(start), MAX_CHUNK_BYTES)))
        (size,) = _SIZE.unpack(file.read(4))
        end = file.tell() + size
        yield offset, header, size
        file.seek(max(end, file.tell()))


def _messages(records: bytes, catalogue: Catalogue, wanted: set[int] | None) -> Iterator[Message]:
    end, find, size_at = 0, records.find, _SIZE.unpack_from
    while end < len(records):
        start = end + 4
        middle = start + size_at(records, end)[0]
        if (end := middle + 4 + size_at(records, middle)[0]) > len(records):
            raise EOFError("it ends within a record")
        if find(_IS_MESSAGE, start, middle) >= 0:
            (key,) = size_at(records, records.index(_ITS_CONNECTION, start, middle) + 9)
            if wanted is None or key in wanted:
                sec, nanosec = _TIME.unpack_from(records, find(_ITS_TIME, start, middle) + 9)
                yield key, sec * 1_000_000_000 + nanosec, records[middle + 4 : end]
        elif (header := _fields(records[start:middle]))[b"op"] == _CONNECTION and wanted is None:
            _declare(header, records[middle + 4 : end], catalogue)


def _declare(header: Fields, data: bytes, catalogue: Catalogue) -> None:
    about = {key: value.decode(errors="replace") for key, value in _fields(data).items()}
    catalogue.topics[_number(header[b"conn"])] = Topic(
        header[b"topic"].decode(errors="replace"),
        ros2_name(about[b"type"]),
        "ros1",
        caller=about.get(b"callerid", ""),
    )


def _fields(data: bytes) -> Fields:
    fields, content = {}, io.BytesIO(data)
    while size := _number(content.read(4)):
        name, _, value = content.read(size).partition(b"=")
        fields[name] = value
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _time_ns(data: bytes) -> int:
    return _number(data[:4]) * 10**9 + _number(data[4:])
