"""The sqlite3 files of ROS 2 bags, whole or cut short. The input is never written to."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ros_pos_filter.recordings.bags.catalogue import Catalogue, Message, Topic
from ros_pos_filter.recordings.bags.sqlite_pages import messages_after


def with_log_applied(path: Path, log: Path, scratch: Path) -> Path:
    """Return a copy of a database with the newest messages, from its write-ahead log, in it."""
    copy = scratch / "bag.db3"
    shutil.copyfile(path, copy)
    shutil.copyfile(log, scratch / "bag.db3-wal")
    with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return copy


def index(path: Path) -> Catalogue | None:
    """Count the messages, which fails on a damaged file."""
    catalogue = Catalogue()
    with closing(_open(path)) as database:
        if path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
            return None  # SQLite would pad its last page with zeros.
        _declare(database, catalogue)
        query = "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages GROUP BY 1"
        for key, count, start_ns, end_ns in database.execute(query):
            catalogue.counts[key] = count
            catalogue.start_ns = min(catalogue.start_ns, start_ns)
            catalogue.end_ns = max(catalogue.end_ns, end_ns)
    return catalogue if catalogue.counts.keys() <= catalogue.topics.keys() else None


def scan(path: Path, catalogue: Catalogue, wanted: set[int] | None) -> Iterator[Message]:
    """Yield the wanted topics' messages, or all, and add the topics met to the catalogue."""
    with closing(_open(path)) as database:
        if wanted is None or catalogue.damage:
            messages = _salvage(path, database, catalogue)
            yield from (message for message in messages if wanted is None or message[0] in wanted)
        else:
            yield from database.execute(
                "SELECT topic_id, timestamp, data FROM messages WHERE typeof(data) = 'blob' "
                f"AND topic_id IN ({','.join('?' * len(wanted))})",
                list(wanted),
            )


def _open(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)


def _declare(database: sqlite3.Connection, catalogue: Catalogue) -> None:
    definitions: dict[str, str] = {}
    with suppress(sqlite3.Error):  # Bags have had them since Iron.
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions.update(database.execute(query))
    rows = database.execute("SELECT * FROM topics")
    names = [column[0] for column in rows.description]
    for row in rows:
        about = dict(zip(names, map(str, row), strict=True))
        topic = Topic(about["name"], about["type"], about["serialization_format"])
        topic.definition = str(definitions.get(topic.type, ""))
        topic.digest = about.get("type_description_hash", "")
        topic.qos = about.get("offered_qos_profiles", "")
        catalogue.topics.setdefault(int(about["id"]), topic)


def _salvage(path: Path, database: sqlite3.Connection, catalogue: Catalogue) -> Iterator[Message]:
    # This lets SQLite open a file that is shorter than its header says.
    database.execute("PRAGMA writable_schema = ON")
    _declare(database, catalogue)
    catalogue.damage = catalogue.damage or "its tables do not agree"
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
