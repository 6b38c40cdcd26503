"""Find a bag's fixes, IMU and odometry by type, and read only those topics."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack

from rosbags.interfaces import Connection, ConnectionExtRosbag1

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.bags.decoding import BATCH_MESSAGES, DECODERS, TopicDecoder
from ros_pos_filter.recordings.bags.storage import Part, open_parts
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import Findings, Kind
from ros_pos_filter.recordings.text import counted, listed
from ros_pos_filter.values import Problem, Progress

_FLAGS: dict[Kind, str] = {"fixes": "--fix-topic", "imu": "--imu-topic", "odometry": "--odom-topic"}
# Topics that are by their name a filter's output, a reference or a minor sensor come last.
_SECOND_CHOICE = re.compile(r"filtered|corrected|fused|truth|reference|rtk|camera|accel|gyro")
# Odometry made from the fixes is no witness to them, so it is read only on request.
_NOT_LOCAL = re.compile(r"gps|gnss|global|truth|utm|navsat")
_GNSS_TYPE = re.compile(r"gps|gnss|ublox|ubx|novatel|septentrio|nmea|navpvt|inspva", re.IGNORECASE)


def read_bags(
    sources: list[Source], options: ReadOptions, found: Findings, progress: Progress
) -> None:
    """Read the files as one bag."""
    with ExitStack() as cleanup:
        parts = open_parts(sources, found, cleanup)
        counts: Counter[tuple[str, str]] = Counter()
        for connection in (connection for part in parts for connection in part.connections):
            counts[connection.topic, connection.msgtype] += connection.msgcount
        decoders = {}
        given = (options.fix_topic, options.imu_topic, options.odom_topic)
        for kind, wanted in zip(_FLAGS, given, strict=True):
            if kind not in found.kinds:
                continue
            if topic := _choose(kind, wanted, counts, sources[0].name, found):
                decoders[topic, DECODERS[kind][0]] = TopicDecoder(kind, topic)
        _check_parts(parts, decoders, found)
        total, done = max(sum(counts[key] for key in decoders), 1), 0
        for part in parts:
            for count in _read_part(part, decoders, found):
                done += count
                progress(done / total)
    for decoder in decoders.values():
        decoder.finish(sources[0], found)
    _list_others({key: n for key, n in counts.items() if key not in decoders}, decoders, found)


def _choose(
    kind: Kind, wanted: str | None, counts: Counter[tuple[str, str]], name: str, found: Findings
) -> str | None:
    message_type, flag = DECODERS[kind][0], _FLAGS[kind]
    topics = {topic: count for (topic, its), count in counts.items() if its == message_type}
    if wanted == "none":
        return None
    if wanted:
        for topic in topics:
            if topic.lstrip("/") == wanted.lstrip("/"):
                return topic
        has = f"it has {listed(list(topics))}" if topics else "it has none of that type"
        raise PosFilterError(f"{name}: {flag} {wanted} is not a {message_type} topic; {has}")
    for topic, count in topics.items():
        if not count:
            found.note("silent_topic", topic, "was recorded, but has no messages; check its QoS")
    avoided = (found.avoided_topic or "").lstrip("/")
    filled = [topic for topic, count in topics.items() if count and topic.lstrip("/") != avoided]
    usable = [topic for topic in filled if kind != "odometry" or not _NOT_LOCAL.search(topic)]
    best = min(usable, key=lambda t: (bool(_SECOND_CHOICE.search(t)), -topics[t], t), default=None)
    if others := listed([topic for topic in filled if topic != best]):
        took = f"took {best} and not {others}" if best else f"left {others}, as it rests on GNSS"
        found.note("topic_chosen", name, f"{took}; choose with {flag}")
    return best


def _check_parts(
    parts: list[Part], decoders: dict[tuple[str, str], TopicDecoder], found: Findings
) -> None:
    for key in decoders:
        holders = [part for part in parts if any(c.msgcount for c in _connections(part, {key}))]
        for earlier, later in itertools.pairwise(holders):
            # The files of a split bag may overlap by the recorder's queue.
            shared_ns = min(earlier.end_ns, later.end_ns) - later.start_ns
            if shared_ns > min(1e9, (earlier.end_ns - earlier.start_ns) / 2):
                raise PosFilterError(
                    f"{earlier.source.name} and {later.source.name} hold {key[0]} for the same "
                    "time; give only one"
                )
        if any(_publishers(_connections(part, {key})) > 1 for part in parts):
            message = f"{key[0]}: had several publishers; give each its own topic"
            found.remarks.append(Problem("several_publishers", message))
    if len(parts) > 1:
        later_names = listed([part.source.name for part in parts[1:]], limit=3)
        found.note("inputs_joined", parts[0].source.name, f"read as one bag with {later_names}")


def _connections(part: Part, keys: Collection[tuple[str, str]]) -> list[Connection]:
    return [each for each in part.connections if (each.topic, each.msgtype) in keys]


def _publishers(connections: list[Connection]) -> int:
    extras = [connection.ext for connection in connections]
    callers = {extra.callerid for extra in extras if isinstance(extra, ConnectionExtRosbag1)}
    return len(callers) or sum(len(getattr(extra, "offered_qos_profiles", ())) for extra in extras)


def _read_part(
    part: Part, decoders: dict[tuple[str, str], TopicDecoder], found: Findings
) -> Iterator[int]:
    """Feed the decoders in batches, and yield the size of each."""
    connections = _connections(part, decoders)
    decoder_of = {each.id: decoders[each.topic, each.msgtype] for each in connections}
    messages = part.messages(connections, found)
    while batch := list(itertools.islice(messages, BATCH_MESSAGES)):
        by_decoder = defaultdict(list)
        for message in batch:
            by_decoder[decoder_of[message[0].id]].append(message)
        for decoder, own in by_decoder.items():
            _, received_ns, data = zip(*own, strict=True)
            decoder.add(data, received_ns, part.ros1)
        yield len(batch)


def _list_others(
    counts: dict[tuple[str, str], int],
    decoders: dict[tuple[str, str], TopicDecoder],
    found: Findings,
) -> None:
    lacks_fixes = "fixes" in found.kinds and all(d.kind != "fixes" for d in decoders.values())
    # GNSS in another message comes first, since a long list is cut.
    for topic, kind in sorted(counts, key=lambda key: not _GNSS_TYPE.search(key[1])):
        found.others.append(f"{topic} ({kind}, {counted(counts[topic, kind], 'message')})")
        if lacks_fixes and counts[topic, kind] and _GNSS_TYPE.search(kind):
            message = "only sensor_msgs/NavSatFix is read; record that topic of the driver too"
            found.note("unknown_gnss_message", topic, message)
            lacks_fixes = False
    if not counts and not decoders:
        found.others.append("an empty bag, with no topics")
