"""Read a bag whose recorder never closed it. rosbags needs the index that closing writes."""

from __future__ import annotations

import bz2
import io
import shutil
import sqlite3
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame
from rosbags.interfaces import (
    Connection,
    ConnectionExtRosbag1,
    ConnectionExtRosbag2,
    MessageDefinition,
    MessageDefinitionFormat,
)
from rosbags.rosbag1.reader import Header, RecordType
from rosbags.rosbag2.metadata import parse_qos
from rosbags.typesys.msg import normalize_msgtype

from ros_pos_filter.recordings.bags.sqlite_pages import messages_after
from ros_pos_filter.recordings.sources import MCAP_MAGIC, ROS1_MAGIC, zstd
from ros_pos_filter.recordings.text import one_line

MAX_CHUNK_BYTES = 1 << 30

Message = tuple[Connection, int, bytes]  # With the time of recording in nanoseconds.
# A scan yields each connection before its messages, which name it by its id.
Scan = Iterator[Connection | tuple[int, int, bytes]]

_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 2, 3, 4, 5, 6


class Rescue:
    """Scans a file once to learn what it holds, and again for each reading."""

    def __init__(self, scan: Callable[[], Scan]) -> None:
        self._scan = scan
        self.damage = ""
        self.start_ns, self.end_ns = 2**63 - 1, 0
        connections: dict[int, Connection] = {}
        counts: Counter[int] = Counter()
        for record in self._records():
            if isinstance(record, Connection):
                connections[record.id] = record
            else:
                counts[record[0]] += 1
                self.start_ns = min(self.start_ns, record[1])
                self.end_ns = max(self.end_ns, record[1])
        self.connections = [c._replace(msgcount=counts[c.id]) for c in connections.values()]

    def messages(self, connections: Collection[Connection]) -> Iterator[Message]:
        wanted = {connection.id: connection for connection in connections}
        for record in self._records():
            if not isinstance(record, Connection) and record[0] in wanted:
                yield wanted[record[0]], record[1], record[2]

    def _records(self) -> Scan:
        try:
            yield from self._scan()
        except Exception as error:  # Damage surfaces as any kind of error.
            self.damage = one_line(error)


def with_log_applied(path: Path, log: Path, scratch: Path) -> Path:
    """Return a copy of a database with its write-ahead log in it. The input stays untouched."""
    copy = scratch / "bag.db3"
    shutil.copyfile(path, copy)
    shutil.copyfile(log, scratch / "bag.db3-wal")
    with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return copy


def scan_sqlite(path: Path) -> Scan:
    uri = f"{path.resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as database:
        # This lets SQLite open a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        database.row_factory = sqlite3.Row
        definitions = {}
        with suppress(sqlite3.Error):  # Bags have had them since Iron.
            for row in database.execute("SELECT * FROM message_definitions"):
                text = row["encoded_message_definition"]
                definitions[row["topic_type"]] = _definition(row["encoding"], text)
        for row in map(dict, database.execute("SELECT * FROM topics")):
            offered = parse_qos(row.get("offered_qos_profiles", ""))
            extra = ConnectionExtRosbag2(row["serialization_format"], offered)
            definition = definitions.get(row["type"], _definition("", ""))
            topic, kind = str(row["name"]), str(row["type"])
            yield Connection(row["id"], topic, kind, definition, "", 0, extra, None)
        database.row_factory = None
        last_id = 0
        try:
            for row in database.execute("SELECT id, topic_id, timestamp, data FROM messages"):
                if tuple(map(type, row)) != (int, int, int, bytes) or row[0] <= last_id:
                    raise sqlite3.DatabaseError("it ends within a page")  # Padded with zeros.
                last_id = row[0]
                yield row[1:]
        except sqlite3.DatabaseError:
            yield from messages_after(path, last_id)
            raise


def scan_mcap(path: Path) -> Scan:
    with path.open("rb") as file:
        file.seek(len(MCAP_MAGIC))
        yield from _mcap_records(file, {}, in_chunk=False)


def _mcap_records(
    file: BinaryIO, schemas: dict[int, tuple[str, MessageDefinition]], in_chunk: bool
) -> Scan:
    while start := file.read(9):
        code, size = struct.unpack("<BQ", start)
        if code in (0, _MCAP_FOOTER):  # A file system may fill a lost tail with zeros.
            return
        record = io.BytesIO(file.read(min(size, MAX_CHUNK_BYTES)))
        if code == _MCAP_CHUNK and not in_chunk:
            record.seek(28)
            compression = _text(record)
            record.seek(8, io.SEEK_CUR)
            yield from _mcap_records(_unpacked(record.read(), compression), schemas, in_chunk=True)
        elif len(record.getbuffer()) < size:
            raise EOFError("it ends within a record")
        elif code == _MCAP_SCHEMA:
            (key,) = struct.unpack("<H", record.read(2))
            schemas[key] = _text(record), _definition(_text(record), _text(record))
        elif code == _MCAP_CHANNEL:
            key, schema = struct.unpack("<HH", record.read(4))
            topic, extra = _text(record), ConnectionExtRosbag2(_text(record), [])
            kind, definition = schemas.get(schema, ("", _definition("", "")))
            yield Connection(key, topic, kind, definition, "", 0, extra, None)
        elif code == _MCAP_MESSAGE:
            key, _, time_ns, _ = struct.unpack("<HIQQ", record.read(22))
            yield key, time_ns, record.read()


def scan_ros1(path: Path) -> Scan:
    with path.open("rb") as file:
        file.seek(len(ROS1_MAGIC))
        yield from _ros1_records(file, in_chunk=False)


def _ros1_records(file: BinaryIO, in_chunk: bool) -> Scan:
    while file.read(1):
        file.seek(-1, io.SEEK_CUR)
        header = Header.read(file)
        code, (size,) = header.get_uint8("op"), struct.unpack("<I", file.read(4))
        if code == RecordType.CHUNK and not in_chunk:
            # The size of the chunk that was being written is still zero.
            data = file.read(min(size or MAX_CHUNK_BYTES, MAX_CHUNK_BYTES))
            yield from _ros1_records(_unpacked(data, header.get_string("compression")), True)
        elif len(data := file.read(min(size, MAX_CHUNK_BYTES))) < size:
            raise EOFError("it ends within a record")
        elif code == RecordType.CONNECTION:
            about = Header.read(io.BytesIO(struct.pack("<I", size) + data))
            yield Connection(
                header.get_uint32("conn"),
                header.get_string("topic"),
                normalize_msgtype(about.get_string("type")),
                _definition("ros2msg", about.get_string("message_definition")),
                about.get_string("md5sum"),
                0,
                ConnectionExtRosbag1(about.get("callerid", b"").decode(), None),
                None,
            )
        elif code == RecordType.MSGDATA:
            yield header.get_uint32("conn"), header.get_time("time"), data


def _unpacked(data: bytes, compression: str) -> BinaryIO:
    """Unpack as much of a chunk as there is."""
    if compression in ("", "none"):
        return io.BytesIO(data)
    unpackers: dict[str, Any] = {
        "bz2": bz2.BZ2Decompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "zstd": zstd().ZstdDecompressor,
    }
    return io.BytesIO(unpackers[compression]().decompress(data, MAX_CHUNK_BYTES))


def _text(record: BinaryIO) -> str:
    return record.read(struct.unpack("<I", record.read(4))[0]).decode(errors="replace")


def _definition(encoding: str, text: str) -> MessageDefinition:
    forms = {"ros2msg": MessageDefinitionFormat.MSG, "ros2idl": MessageDefinitionFormat.IDL}
    return MessageDefinition(forms.get(encoding, MessageDefinitionFormat.NONE), text)
