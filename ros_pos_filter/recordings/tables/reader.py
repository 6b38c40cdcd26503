"""Read a text file as a table of fixes, inertial samples or odometry."""

from __future__ import annotations

import re

from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import HEAD_BYTES, Source, Unrecognised
from ros_pos_filter.recordings.streams import Findings
from ros_pos_filter.recordings.tables import phones
from ros_pos_filter.recordings.tables.columns import same_header
from ros_pos_filter.recordings.tables.layout import GROUPS, find_layout, likely_headers
from ros_pos_filter.recordings.tables.sensors import read_streams
from ros_pos_filter.recordings.tables.table import Table
from ros_pos_filter.recordings.text import MAX_LINE_CHARACTERS, encoding_of, listed, shown

_HEAD_LINES = 400


def head_lines(head: bytes, encoding: str) -> list[str]:
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace"), maxsplit=_HEAD_LINES)
    whole = len(head) < HEAD_BYTES and len(lines) <= _HEAD_LINES
    return lines if whole else lines[:-1]


def open_table(source: Source, head: bytes, options: ReadOptions) -> Table:
    """Find the header, or raise `Unrecognised` and say what the file seems to hold."""
    encoding = encoding_of(head, options.encoding)
    lines = head_lines(head, encoding)
    layout = find_layout(lines, options.columns)
    if layout:
        layout = phones.with_named_axes(layout, source)
        if any(layout.has(*group) for group in GROUPS[:-1]):
            return Table(source, encoding, layout, lines)
    headers = layout.headers if layout else likely_headers(lines)
    if not lines:
        cause = f"line 1 is longer than the limit of {MAX_LINE_CHARACTERS} characters"
    elif len(headers) < 2 or re.search(r"[\0-\x08]|^\s*[<{]", "".join(lines)):
        cause = "is not a bag, a table, GPX, NMEA or FIT"
    elif all(re.match(r"[-+]?\d|$", header) for header in headers):
        cause = "the table has no header; add a first line such as time,latitude,longitude"
    else:
        cause = (
            f"the columns {listed([shown(header) for header in headers])} are not those of fixes, "
            "an IMU or odometry; name them, as in --column latitude=HEADER"
            + ("" if "".join(headers).isascii() else ", and check --encoding")
        )
    raise Unrecognised(f"{source.name}: {cause}")


def labels_in(source: Source, options: ReadOptions) -> dict[float, str]:
    head = source.head()
    encoding = encoding_of(head, options.encoding)
    lines = head_lines(head, encoding)
    layout = find_layout(lines, options.columns, [("time", "label")])
    if not layout:
        return {}
    numbers, texts = Table(source, encoding, layout, lines).read([], ["label"], options, Findings())
    return dict(zip(numbers["time"].tolist(), texts.get("label", []), strict=False))


def read_table(source: Source, head: bytes, options: ReadOptions, found: Findings) -> None:
    table = open_table(source, head, options)
    headers = table.layout.headers
    app = phones.app_of(headers)
    if app == phones.SENSOR_LOGGER and not source.named and phones.is_accessory(source):
        raise Unrecognised(f"{source.name}: is from another device")
    for name, wanted in options.columns.items():
        if any(same_header(header, wanted) for header in headers):
            found.columns_met.add(name)
    known = {column.index for column in table.layout.columns.values()}
    unknown = [shown(name) for index, name in enumerate(headers) if name and index not in known]
    if unknown and not app:
        found.others.append(f"the columns {listed(unknown)} of {source.name}")
    for stream in read_streams(table, options, found):
        stream.app = app
        found.streams.append(stream)
