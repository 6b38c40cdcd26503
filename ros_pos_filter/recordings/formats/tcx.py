"""Garmin's Training Center files.

tcxreader 0.4 silently skips courses and multisport sessions, so the tree is read here.
"""

from __future__ import annotations

from ros_pos_filter.recordings.formats.documents import xml_tree
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import Findings
from ros_pos_filter.recordings.tables.reader import TRACK_HEADERS, read_records
from ros_pos_filter.recordings.text import counted

_FIELDS = ("Position/LatitudeDegrees", "Position/LongitudeDegrees", "AltitudeMeters", "Time")


def read_tcx(source: Source, head: bytes, options: ReadOptions, found: Findings) -> None:
    """Read the activities' points; in a file without any, the courses'."""
    root = xml_tree(source, head, options, found)
    outings = list(root.iter("Activity")) or list(root.iter("Course")) or [root]
    outings.sort(key=lambda outing: outing.findtext(".//Trackpoint/Time", ""))
    points = [
        [point.findtext(field) for field in _FIELDS]
        for outing in outings
        for point in outing.iter("Trackpoint")
    ]
    placed = [point for point in points if point[0] and point[1]]
    for stream in read_records(source, TRACK_HEADERS, placed, options, found):
        stream.set_sea_level()
    if len(placed) < len(points):
        lost = f"{counted(len(points) - len(placed), 'point')} without a position"
        found.others.append(lost)
        found.note("rows_dropped", source.name, f"dropped {lost}")
