"""MCAP files, with or without an index, whole or cut short. See https://mcap.dev/spec."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ros_pos_filter.recordings.bags.catalogue import (
    MAX_CHUNK_BYTES,
    Catalogue,
    Message,
    Topic,
    ros2_name,
    unpacked,
)
from ros_pos_filter.recordings.sources import MCAP_MAGIC

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS = 2, 3, 4, 5, 6, 8, 11
_FOOTER_BYTES = 37  # With the closing magic.
_RECORD = struct.Struct("<BQ")  # Its code and size.
_STAMPED = struct.Struct("<H4xQ8x")  # A message's channel and time of recording.

Schemas = dict[int, tuple[str, str]]  # The type's name and definition.


def index(path: Path) -> Catalogue | None:
    """Read the summary at the file's end. Each of its parts is optional."""
    catalogue, total = Catalogue(), -1
    schemas: Schemas = {0: ("", "")}
    with path.open("rb") as file:
        file.seek(-_FOOTER_BYTES, io.SEEK_END)
        code, _, start, magic = struct.unpack("<BQQ12x8s", file.read())
        if (code, magic) != (_FOOTER, MCAP_MAGIC) or not start:
            return None
        file.seek(start)
        for code, size in _records(file):
            record = io.BytesIO(_whole(file, size))
            if code == _STATISTICS:
                total, catalogue.start_ns, catalogue.end_ns = struct.unpack(
                    "<Q18xQQ", record.read(42)
                )
                catalogue.counts = dict(struct.iter_unpack("<HQ", _sized(record)))
            elif code == _CHUNK_INDEX:
                (offset,) = struct.unpack("<16xQ8x", record.read(32))
                catalogue.chunks[offset] = {k for k, _ in struct.iter_unpack("<HQ", _sized(record))}
            else:
                _declare(code, record, schemas, catalogue)
    counted = sum(catalogue.counts.get(key, 0) for key in catalogue.topics)
    return catalogue if counted == total > 0 else None


def scan(path: Path, catalogue: Catalogue, wanted: set[int] | None) -> Iterator[Message]:
    """Yield the wanted topics' messages, or all, and add the topics met to the catalogue."""
    schemas: Schemas = {0: ("", "")}
    with path.open("rb") as file:
        file.seek(len(MCAP_MAGIC))
        for code, size in _records(file):
            if code == _CHUNK and not catalogue.spares(file.tell() - _RECORD.size, wanted):
                records = _chunk(file.read(min(size, MAX_CHUNK_BYTES)), catalogue)
            elif code in (_SCHEMA, _CHANNEL, _MESSAGE):
                records = _RECORD.pack(code, size) + _whole(file, size)
            else:
                continue
            yield from _messages(records, schemas, catalogue, wanted)


def _records(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """Yield each record's code and size up to the footer, with the file at its content."""
    while len(start := file.read(_RECORD.size)) == _RECORD.size and start[0]:
        code, size = _RECORD.unpack(start)
        if code == _FOOTER:
            return
        end = file.tell() + size
        yield code, size
        file.seek(end)
    raise EOFError("it has no end")  # A file system may fill a lost tail with zeros.


def _chunk(record: bytes, catalogue: Catalogue) -> bytes:
    """Return a chunk's records; none if its checksum shows them to be wrong."""
    content = io.BytesIO(record)
    size, checksum = struct.unpack("<16xQI", content.read(28))
    compression = _text(content)
    (packed_size,) = struct.unpack("<Q", content.read(8))
    records = unpacked(content.read(min(packed_size, MAX_CHUNK_BYTES)), compression, size)
    if checksum and len(records) == size and zlib.crc32(records) != checksum:
        catalogue.damage = "a chunk's checksum is wrong"
        return b""
    return records


def _messages(
    records: bytes, schemas: Schemas, catalogue: Catalogue, wanted: set[int] | None
) -> Iterator[Message]:
    end = 0
    while end < len(records):
        code, size = _RECORD.unpack_from(records, end)
        start = end + 9
        if (end := start + size) > len(records):
            raise EOFError("it ends within a record")
        if code == _MESSAGE:
            key, time_ns = _STAMPED.unpack_from(records, start)
            if wanted is None or key in wanted:
                yield key, time_ns, records[start + 22 : end]
        elif wanted is None:
            _declare(code, io.BytesIO(records[start:end]), schemas, catalogue)


def _declare(code: int, record: BinaryIO, schemas: Schemas, catalogue: Catalogue) -> None:
    if code == _SCHEMA:
        (key,) = struct.unpack("<H", record.read(2))
        name, _, definition = _text(record), _text(record), _text(record)
        schemas[key] = ros2_name(name), definition
    elif code == _CHANNEL:
        key, schema = struct.unpack("<HH", record.read(4))
        name, serialisation, pairs = _text(record), _text(record), _sized(record)
        about: dict[str, str] = {}
        texts = io.BytesIO(pairs)
        while texts.tell() < len(pairs):
            about.update([(_text(texts), _text(texts))])
        if schema in schemas:
            message_type, definition = schemas[schema]
            digest, qos = about.get("topic_type_hash", ""), about.get("offered_qos_profiles", "")
            catalogue.topics[key] = Topic(
                name, message_type, serialisation, definition, digest, qos
            )


def _whole(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(min(size, MAX_CHUNK_BYTES))) < size:
        raise EOFError("it ends within a record")
    return data


def _sized(record: BinaryIO) -> bytes:
    return record.read(struct.unpack("<I", record.read(4))[0])


def _text(record: BinaryIO) -> str:
    return _sized(record).decode(errors="replace")
