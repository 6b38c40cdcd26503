"""Copy the topics of the input bags into an output bag."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Final

from rosbags.convert import ConverterError, convert
from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.bags.salvage import Message
from ros_pos_filter.recordings.bags.storage import Part, open_parts
from ros_pos_filter.recordings.sources import ROS1_MAGIC, Source, scratch_folder, sources_of
from ros_pos_filter.recordings.streams import Findings
from ros_pos_filter.recordings.text import one_line

FORMAT_VERSION: Final = 8  # Humble cannot parse the QoS of version 9.
_NO_HASH = "RIHS01_" + "0" * 64


def original_messages(
    sources: Sequence[Source], writer: Writer, store: Typestore, ours: set[str], cleanup: ExitStack
) -> Iterator[Message]:
    """Yield every message, undecoded and by time, but for the topics that ours replace."""
    found = Findings()  # The reader has already told of any damage that concerns the result.
    parts = open_parts([_as_ros2(source, cleanup) for source in sources], found, cleanup)
    copies: dict[tuple[str, str], Connection] = {}
    for connection in (connection for part in parts for connection in part.connections):
        key = connection.topic, connection.msgtype
        if connection.topic not in ours and key not in copies:
            copies[key] = _add_like(connection, writer, store)

    def copied(part: Part) -> Iterator[Message]:
        kept = [each for each in part.connections if (each.topic, each.msgtype) in copies]
        for connection, time_ns, data in part.messages(kept, found):
            yield copies[connection.topic, connection.msgtype], time_ns, data
        for problem in found.problems:
            if problem.kind == "damaged":
                raise PosFilterError(f"{problem.message}; its topics cannot all be kept")

    return heapq.merge(*map(copied, parts), key=lambda message: message[1])


def _as_ros2(source: Source, cleanup: ExitStack) -> Source:
    if not source.head().startswith(ROS1_MAGIC):
        return source
    scratch = scratch_folder(cleanup)
    (scratch / "ros1.bag").symlink_to(
        source.on_disk(cleanup).resolve()
    )  # rosbags goes by the name.
    humble = get_typestore(Stores.ROS2_HUMBLE)
    try:
        convert(
            [scratch / "ros1.bag"],
            scratch / "ros2",
            dst_storage="sqlite3",
            dst_version=FORMAT_VERSION,
            compress=None,
            compress_mode="file",
            default_typestore=None,
            typestore=humble,
            exclude_topics=(),
            include_topics=(),
            exclude_msgtypes=(),
            include_msgtypes=(),
        )
    except ConverterError as error:
        raise PosFilterError(
            f"{source.name}: its topics cannot be kept: {one_line(error)}"
        ) from error
    return sources_of(scratch / "ros2" / "ros2.db3", cleanup)[0]


def _add_like(connection: Connection, writer: Writer, store: Typestore) -> Connection:
    name, definition, digest = connection.msgtype, connection.msgdef.data, connection.digest
    if not definition and name in store.types:  # Bags from before Iron hold no definitions.
        definition, digest = store.generate_msgdef(name, ros_version=2)[0], store.hash_rihs01(name)
    if not digest and connection.msgdef.format == MessageDefinitionFormat.MSG:
        with suppress(Exception):  # A definition that rosbags cannot parse is still worth copying.
            own = get_typestore(Stores.EMPTY)
            own.register(get_types_from_msg(definition, name))
            digest = own.hash_rihs01(name)
    return writer.add_connection(
        connection.topic,
        name,
        msgdef=definition,
        rihs01=digest or _NO_HASH,
        serialization_format=getattr(connection.ext, "serialization_format", "cdr"),
        offered_qos_profiles=getattr(connection.ext, "offered_qos_profiles", ()),
    )
