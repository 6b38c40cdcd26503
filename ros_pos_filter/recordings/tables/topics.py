"""Tables with a column for each field of each ROS topic, as PlotJuggler exports them."""

from __future__ import annotations

from dataclasses import replace

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.streams import Findings, Kind
from ros_pos_filter.recordings.tables.columns import find_columns, topic_of
from ros_pos_filter.recordings.tables.sensors import groups_of
from ros_pos_filter.recordings.tables.table import Table
from ros_pos_filter.recordings.text import listed
from ros_pos_filter.recordings.topic_names import (
    FLAGS,
    is_command,
    is_local,
    is_second_choice,
    note_choice,
)


def tables_by_topic(table: Table, options: ReadOptions, found: Findings) -> list[Table]:
    """Return a table of each sensor's topic; the table itself if its headers name none."""
    headers, tables = table.layout.headers, []
    topics = [topic_of(header) for header in headers]
    for topic in filter(None, dict.fromkeys(topics)):
        own = [
            header if its == topic or not (its or "/" in header) else ""
            for header, its in zip(headers, topics, strict=True)
        ]
        layout = replace(table.layout, headers=own, columns=find_columns(own, options.columns))
        tables.append(replace(table, layout=layout, topic=topic))
    if not tables:
        return [table]
    found.topics_met = True
    chosen = [_chosen(kind, tables, options, found) for kind in FLAGS if kind in found.kinds]
    return [each for each in tables if each in chosen]


def _is_measured(topic: str, table: Table) -> bool:
    return is_local(topic) and (table.layout.has("x") or not is_command(topic, "Twist"))


def _chosen(kind: Kind, tables: list[Table], options: ReadOptions, found: Findings) -> Table | None:
    name, wanted = tables[0].source.name, options.topic(kind)
    rivals = {table.topic: table for table in tables if kind in groups_of(table)}
    if wanted == "none" or not rivals:
        return None
    if wanted:
        for topic in rivals:
            if topic.lstrip("/") == wanted.lstrip("/"):
                return rivals[topic]
        raise PosFilterError(f"{name}: {FLAGS[kind]} {wanted} is not among {listed(list(rivals))}")
    best = min(
        (topic for topic in rivals if kind != "odometry" or _is_measured(topic, rivals[topic])),
        key=lambda topic: (is_second_choice(topic), not rivals[topic].layout.has("x"), topic),
        default=None,
    )
    note_choice(kind, best, list(rivals), name, found)
    return rivals.get(best or "")
