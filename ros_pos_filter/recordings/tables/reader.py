"""Read a text file, or another format's records, as a table of fixes, an IMU or odometry."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import HEAD_BYTES, Source, Unrecognised
from ros_pos_filter.recordings.streams import Findings, Stream
from ros_pos_filter.recordings.tables import gis, phones
from ros_pos_filter.recordings.tables.cells import SAMPLE_ROWS
from ros_pos_filter.recordings.tables.columns import find_columns, same_header, topic_of
from ros_pos_filter.recordings.tables.layout import (
    Layout,
    find_layout,
    likely_headers,
    split,
)
from ros_pos_filter.recordings.tables.row_kinds import kinds_of_rows
from ros_pos_filter.recordings.tables.sensors import PLACE, groups_of, read_streams
from ros_pos_filter.recordings.tables.table import Table
from ros_pos_filter.recordings.tables.topics import tables_by_topic
from ros_pos_filter.recordings.text import (
    MAX_LINE_CHARACTERS,
    encoding_of,
    line_blocks,
    listed,
    shown,
)

TRACK_HEADERS = ("latitude", "longitude", "altitude", "time")

_HEAD_LINES = 400
_NUMBERS = re.compile(r" *([-+]?[\d.][\d.eE+:-]* +)+[-+]?[\d.][\d.eE+-]* *")


def head_lines(head: bytes, encoding: str) -> list[str]:
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace"), maxsplit=_HEAD_LINES)
    whole = len(head) < HEAD_BYTES and len(lines) <= _HEAD_LINES
    return lines if whole else lines[:-1]


def read_table(source: Source, head: bytes, options: ReadOptions, found: Findings) -> None:
    table = _open(source, head, options)
    headers = table.layout.headers
    app = phones.app_of(headers)
    if app == phones.SENSOR_LOGGER and not source.named and phones.is_accessory(source):
        raise Unrecognised(f"{source.name}: is from another device")
    for name, wanted in options.columns.items():
        if any(same_header(header, wanted) for header in headers):
            found.columns_met.add(name)
    used: set[int] = set()
    for part in tables_by_topic(table, options, found):
        if groups_of(part):
            streams = read_streams(
                part, options, found, used, say_which=app != phones.SENSOR_LOGGER
            )
        else:
            streams = [gis.read_degrees(part, options, found, used)]
        for stream in streams:
            stream.app = app
            found.streams.append(stream)
    unknown = [shown(name) for index, name in enumerate(headers) if name and index not in used]
    if unknown and not app:
        found.others.append(f"the columns {listed(unknown)} of {source.name}")


def read_records(
    source: Source,
    headers: Sequence[str],
    records: Iterable[Sequence[object]],
    options: ReadOptions,
    found: Findings,
) -> list[Stream]:
    """Read points that start with latitude and longitude, so that times are read as in a table."""
    text = io.StringIO()
    cells = (["" if cell is None else " ".join(str(cell).split()) for cell in r] for r in records)
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(cells)
    lines = text.getvalue().split("\n")[:-1]
    if not lines:
        return []
    given = {**options.columns, **dict(zip(PLACE, headers, strict=False))}
    layout = Layout(";", list(headers), find_columns(headers, given), 0, row_noun="point")
    for name, wanted in options.columns.items():
        if any(same_header(header, wanted) for header in headers):
            found.columns_met.add(name)
    table = Table(source, layout, lambda: iter([lines]))
    streams = read_streams(table, replace(options, decimal="point"), found, set())
    found.streams += streams
    return streams


def labels_in(source: Source, options: ReadOptions) -> dict[float, str]:
    head = source.head()
    encoding = encoding_of(head, options.encoding)
    groups = [("time", "label"), (*PLACE, "label")]
    if not (layout := find_layout(head_lines(head, encoding), options.columns, groups)):
        return {}
    table = _table(source, encoding, layout)
    if not (choice := table.clock_of(PLACE if layout.has(*PLACE) else (), options)):
        return {}
    numbers, texts = table.read([], ["label"], choice, options, Findings())
    return dict(zip(numbers["time"].tolist(), texts.get("label", []), strict=False))


def _table(source: Source, encoding: str, layout: Layout) -> Table:
    def blocks() -> Iterator[list[str]]:
        all_blocks = line_blocks(source, encoding)
        lines: list[str] = []
        while len(lines) <= layout.first_row and (more := next(all_blocks, None)):
            lines += more
        return itertools.chain([lines[layout.first_row :]], all_blocks)

    return Table(source, layout, blocks)


def _open(source: Source, head: bytes, options: ReadOptions) -> Table:
    """Find the header, or raise `Unrecognised` and say what the file seems to hold."""
    encoding = encoding_of(head, options.encoding)
    lines = head_lines(head, encoding)
    layout = find_layout(lines, options.columns)
    if layout:
        layout = phones.with_named_axes(layout, source)
    below = lines[layout.first_row if layout else 0 :]
    for separator in [layout.separator] if layout else ",;\t":
        if kinds := kinds_of_rows([split(line, separator) for line in below], layout):
            raise Unrecognised(
                f"{source.name}: its rows are of several kinds ({listed(kinds)}), so it is not "
                "one table; save each kind that you need in a file of its own, under its header"
            )
    if layout:
        table = _table(source, encoding, layout)
        first = list(itertools.islice(table.rows(), SAMPLE_ROWS))
        if sum(row[:1] == [layout.headers[0].lstrip("#% ")] for row in first) > 2:
            table = _table(source, encoding, replace(layout, tag=layout.headers[0].lstrip("#% ")))
        if (
            groups_of(table)
            or any(map(topic_of, layout.headers))
            or gis.may_be_degrees(layout, first)
        ):
            return table
    raise Unrecognised(f"{source.name}: {_why_not(lines, layout)}")


def _why_not(lines: list[str], layout: Layout | None) -> str:
    headers = layout.headers if layout else likely_headers(lines)
    if not lines:
        return f"line 1 is longer than the limit of {MAX_LINE_CHARACTERS} characters"
    if len(headers) < 2 and any(_NUMBERS.fullmatch(line) for line in lines):
        return "the table has no header; add a first line such as: time latitude longitude"
    if len(headers) < 2 or re.search(r"[\0-\x08]|^\s*[<{]", "".join(lines)):
        return "is not a bag, a table, NMEA, GPX, KML, TCX, FIT, GeoJSON or a GnssLogger log"
    if all(re.match(r"[-+]?\d|$", header) for header in headers):
        return "the table has no header; add a first line such as time,latitude,longitude"
    return (
        f"the columns {listed([shown(header) for header in headers])} are not those of fixes, "
        "an IMU or odometry; name them, as in --column latitude=HEADER"
        + ("; if they are a map's coordinates, export them in EPSG:4326" if layout else "")
        + ("" if "".join(headers).isascii() else ", and check --encoding")
    )
