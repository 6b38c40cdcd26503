"""Open the files of a bag: through rosbags, or by salvage when it refuses them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import yaml
from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.bags import salvage
from ros_pos_filter.recordings.bags.salvage import MAX_CHUNK_BYTES, Message
from ros_pos_filter.recordings.sources import (
    MCAP_MAGIC,
    ROS1_MAGIC,
    ZSTD_MAGIC,
    Source,
    scratch_folder,
    zstd,
)
from ros_pos_filter.recordings.streams import Findings
from ros_pos_filter.recordings.text import counted, listed, one_line


@dataclass(eq=False)
class Part:
    """One file of a bag. A split bag has several."""

    source: Source
    ros1: bool
    connections: list[Connection]
    start_ns: int
    end_ns: int
    read: Callable[[Collection[Connection]], Iterator[Message]]

    def messages(self, connections: Collection[Connection], found: Findings) -> Iterator[Message]:
        """Yield the messages of these connections, unpacked, up to any damage."""
        count = 0
        try:
            for message in self.read(connections) if connections else ():
                # A CDR message starts with a zero byte, so this cannot be one.
                if message[2][:4] == ZSTD_MAGIC and not self.ros1:
                    unpacked = zstd().ZstdDecompressor().decompress(message[2], MAX_CHUNK_BYTES)
                    message = message[0], message[1], unpacked
                yield message
                count += 1
        except Exception as error:  # Damage surfaces as any kind of error.
            lost = max(sum(connection.msgcount for connection in connections) - count, 0)
            cause = f"the bag is damaged ({one_line(error)})"
            found.note("damaged", self.source.name, f"{cause}; lost {counted(lost, 'message')}")


def open_parts(sources: list[Source], found: Findings, cleanup: ExitStack) -> list[Part]:
    """Open each file, and return them in order of time."""
    parts = [_open(source, found, cleanup) for source in sources]
    for folder in {source.path.parent for source in sources if source.path and not source.named}:
        _check_metadata(folder, sources, found)
    return sorted(parts, key=lambda part: part.start_ns)


def _open(source: Source, found: Findings, cleanup: ExitStack) -> Part:
    head, path = source.head(), source.on_disk(cleanup)
    ros1, mcap = head.startswith(ROS1_MAGIC), head.startswith(MCAP_MAGIC)
    log = path.with_name(path.name + "-wal")
    unclosed = log.is_file() and log.stat().st_size > 0
    # rosbags ignores SQLite's log of the newest messages, and does not quote its file's URI.
    if ros1 or mcap or not (unclosed or set("?#%") & set(str(path))):
        reader: Any = (rosbag1.Reader if ros1 else McapReader if mcap else Sqlite3Reader)(path)
        try:
            reader.open()
        except Exception:  # Damage surfaces as any kind of error; the salvage says which.
            pass
        else:
            cleanup.callback(reader.close)
            if mcap and any(chunk.uncompressed_size > MAX_CHUNK_BYTES for chunk in reader.chunks):
                limit = f"{MAX_CHUNK_BYTES >> 20} MiB"
                raise PosFilterError(f"{source.name}: a chunk unpacks past the limit of {limit}")
            times = reader if ros1 else reader.metadata
            connections = [
                c._replace(topic=str(c.topic), msgtype=str(c.msgtype)) for c in reader.connections
            ]
            return Part(
                source, ros1, connections, times.start_time, times.end_time, reader.messages
            )
    if unclosed:
        path = salvage.with_log_applied(path, log, scratch_folder(cleanup))
    scan = salvage.scan_ros1 if ros1 else salvage.scan_mcap if mcap else salvage.scan_sqlite
    rescued = salvage.Rescue(lambda: scan(path))
    if rescued.damage and not rescued.connections:
        raise PosFilterError(f"{source.name}: is not a readable bag: {rescued.damage}")
    if rescued.damage or unclosed or ros1 or mcap:
        kept = counted(sum(connection.msgcount for connection in rescued.connections), "message")
        found.note("cut_short", source.name, f"the bag was cut short or damaged; recovered {kept}")
    return Part(
        source, ros1, rescued.connections, rescued.start_ns, rescued.end_ns, rescued.messages
    )


def _check_metadata(folder: Path, sources: list[Source], found: Findings) -> None:
    """The files speak for themselves; only metadata.yaml can tell that one of them is missing."""
    try:
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        wanted = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        names = {PurePath(name).name for name in wanted}
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return
    names -= {source.path.name for source in sources if source.path}
    if names:
        message = f"the bag's {listed(sorted(names))} is missing or unreadable; read the rest"
        found.note("cut_short", str(folder), message)
