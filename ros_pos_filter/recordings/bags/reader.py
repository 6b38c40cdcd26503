"""Find a bag's fixes, IMU, odometry and static transforms by type, and read only those topics."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection
from contextlib import ExitStack

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.bags.decoding import TYPES, TopicDecoder, add_transforms
from ros_pos_filter.recordings.bags.storage import Part, open_parts
from ros_pos_filter.recordings.echo import echo_of_fixes
from ros_pos_filter.recordings.odometry import integrate_twist, is_receiver_velocity
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import Findings, Kind, Stream
from ros_pos_filter.recordings.text import counted, listed
from ros_pos_filter.recordings.topic_names import (
    FLAGS,
    is_command,
    is_local,
    is_second_choice,
    note_choice,
)
from ros_pos_filter.values import Problem, Progress

_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_GNSS_TYPE = re.compile(r"gps|gnss|ublox|ubx|novatel|septentrio|nmea|navpvt|inspva", re.IGNORECASE)

Key = tuple[str, str]  # A topic's name and type.


def read_bags(
    sources: list[Source], options: ReadOptions, found: Findings, progress: Progress
) -> None:
    """Read the files as one bag."""
    name = sources[0].name
    with ExitStack() as cleanup:
        parts = open_parts(sources, found, cleanup)
        counts: Counter[Key] = Counter()
        for part in parts:
            for number, key in _keys(part).items():
                counts[key] += part.catalogue.counts.get(number, 0)
        ranked = {
            kind: _ranked(kind, options.topic(kind), counts, name, found)
            for kind in FLAGS
            if kind in found.kinds and options.topic(kind) != "none"
        }
        chosen = {kind: keys[0] for kind, keys in ranked.items() if keys}
        static = [key for key in counts if key[0].endswith("tf_static") and key[1] == _TRANSFORMS]
        streams = _read(parts, [*chosen.values(), *static], found, progress)
        while not options.odom_topic and _is_no_witness(streams, found):
            del streams["odometry"], chosen["odometry"], ranked["odometry"][0]
            for key in ranked["odometry"][:1]:
                chosen["odometry"] = key
                streams.update(_read(parts, [key], found, lambda _: None))
    if "odometry" in streams:
        integrate_twist(streams["odometry"], found)
    found.streams += streams.values()
    for kind in (kind for kind in ranked if not options.topic(kind)):
        topics = [key[0] for key in _candidates(kind, counts, found)]
        note_choice(kind, chosen[kind][0] if kind in chosen else None, topics, name, found)
    if len(parts) > 1:
        later_names = listed([part.source.name for part in parts[1:]], limit=3)
        found.note("inputs_joined", parts[0].source.name, f"read as one bag with {later_names}")
    _list_others(counts, [*chosen.values(), *static], found)


def _keys(part: Part) -> dict[int, Key]:
    """Return each topic's key by its id. One that is not in a ROS encoding is of another type."""
    return {
        number: (
            topic.name,
            topic.type
            if topic.serialisation in ("cdr", "ros1")
            else f"{topic.type} as {topic.serialisation}".strip(),
        )
        for number, topic in part.catalogue.topics.items()
    }


def _of_kind(kind: Kind, keys: Collection[Key]) -> list[Key]:
    return [key for key in keys if key[1] in TYPES and TYPES[key[1]][0] == kind]


def _candidates(kind: Kind, counts: Counter[Key], found: Findings) -> list[Key]:
    avoided = (found.avoided_topic or "").lstrip("/")
    return [
        key
        for key in _of_kind(kind, counts)
        if counts[key] and key[0].lstrip("/") != avoided and not is_command(*key)
    ]


def _ranked(
    kind: Kind, wanted: str | None, counts: Counter[Key], name: str, found: Findings
) -> list[Key]:
    """Return the topics that may serve, the best first."""
    keys = _of_kind(kind, counts)
    if wanted:
        if named := [key for key in keys if key[0].lstrip("/") == wanted.lstrip("/")]:
            return named
        has = f"it has {listed([key[0] for key in keys])}" if keys else "it has none of that type"
        standard = next(each for each in TYPES if TYPES[each][0] == kind)
        raise PosFilterError(f"{name}: {FLAGS[kind]} {wanted} is not a {standard} topic; {has}")
    for key in keys:
        if not counts[key] and not is_command(*key):
            found.note("silent_topic", key[0], "was recorded, but has no messages; check its QoS")
    return sorted(
        (key for key in _candidates(kind, counts, found) if kind != "odometry" or is_local(key[0])),
        key=lambda key: (
            is_second_choice(key[0]),
            list(TYPES).index(key[1]),
            -counts[key],
            key[0],
        ),
    )


def _is_no_witness(streams: dict[Kind, Stream], found: Findings) -> bool:
    if "odometry" not in streams:
        return False
    if is_receiver_velocity(streams["odometry"]):
        message = "seems to be a receiver's velocity and no wheel speed, so it is not used"
        found.note("odometry_is_fixes", streams["odometry"].name, message)
        return True
    echo = echo_of_fixes(streams["odometry"], streams["fixes"]) if "fixes" in streams else None
    if echo and echo.certain:
        message = f"is only the fixes again ({echo.sign}), so it is not used"
        found.note("odometry_is_fixes", streams["odometry"].name, message)
    return bool(echo and echo.certain)


def _read(
    parts: list[Part], keys: list[Key], found: Findings, progress: Progress
) -> dict[Kind, Stream]:
    decoders = {key: TopicDecoder(*key) for key in keys if key[1] in TYPES}
    for key in decoders:
        _check_parts(parts, key, found)
    wanted = [{n: key for n, key in _keys(part).items() if key in keys} for part in parts]
    pairs = list(zip(parts, wanted, strict=True))
    total, done = sum(part.catalogue.counts.get(n, 0) for part, own in pairs for n in own), 0
    for part, own in pairs:
        numbers = {key: [number for number in own if own[number] == key] for key in own.values()}
        for block in filter(None, part.blocks(set(own), found)):
            for key, ids in numbers.items():
                ros1 = part.catalogue.topics[ids[0]].serialisation == "ros1"
                if key in decoders:
                    decoders[key].add(block.only(ids), ros1)
                else:
                    add_transforms(block.only(ids), ros1, found)
            done += len(block)
            progress(done / max(total, done))
    streams = (decoder.finish(parts[0].source, found) for decoder in decoders.values())
    return {stream.kind: stream for stream in streams if stream}


def _check_parts(parts: list[Part], key: Key, found: Findings) -> None:
    holders, publishers = [], 0
    for part in parts:
        numbers = [number for number, its in _keys(part).items() if its == key]
        topics = [part.catalogue.topics[number] for number in numbers]
        offers = sum(topic.qos.count("history") for topic in topics)
        publishers = max(publishers, offers, len({topic.caller for topic in topics}))
        if any(map(part.catalogue.counts.get, numbers)):
            holders.append(part)
    for earlier, later in itertools.pairwise(holders):
        # The files of a split bag may overlap by the recorder's queue.
        first, second = earlier.catalogue, later.catalogue
        shared_ns = min(first.end_ns, second.end_ns) + 1 - second.start_ns
        if shared_ns > min(1e9, (first.end_ns - first.start_ns) / 2):
            raise PosFilterError(
                f"{earlier.source.name} and {later.source.name} hold {key[0]} for the same "
                "time; give only one"
            )
    if publishers > 1:
        message = f"{key[0]}: had several publishers; give each its own topic"
        found.remarks.append(Problem("several_publishers", message))


def _list_others(counts: Counter[Key], used: list[Key], found: Findings) -> None:
    lacks_fixes = "fixes" in found.kinds and not _of_kind("fixes", used)
    # GNSS in another message comes first, since a long list is cut.
    for topic, kind in sorted(counts, key=lambda key: not _GNSS_TYPE.search(key[1])):
        if (topic, kind) in used:
            continue
        found.others.append(f"{topic} ({kind}, {counted(counts[topic, kind], 'message')})")
        if lacks_fixes and counts[topic, kind] and _GNSS_TYPE.search(kind) and kind not in TYPES:
            message = "only NavSatFix and GPSFix are read; record such a topic of the driver too"
            found.note("unknown_gnss_message", topic, message)
            lacks_fixes = False
    if not counts:
        found.others.append("an empty bag, with no topics")
