"""Garmin's Training Center files.

tcxreader 0.4 silently skips courses and multisport sessions, so the tree is read here.
"""

from __future__ import annotations

from ros_pos_filter.recordings.formats.documents import xml_tree
from ros_pos_filter.recordings.input_file import InputFile
from ros_pos_filter.recordings.tables.reader import read_records

_FIELDS = ("Position/LatitudeDegrees", "Position/LongitudeDegrees", "AltitudeMeters", "Time")


def read_tcx(file: InputFile) -> None:
    """Read the activities' points; in a file without any, the courses'."""
    root = xml_tree(file)
    activities = list(root.iter("Activity")) or list(root.iter("Course")) or [root]
    activities.sort(key=lambda activity: activity.findtext(".//Trackpoint/Time", ""))
    points = [
        [point.findtext(field) for field in _FIELDS]
        for activity in activities
        for point in activity.iter("Trackpoint")
    ]
    placed = [point for point in points if point[0] and point[1]]
    read_records(file, placed, sea_level_m=0.0)
    file.note_unplaced(len(points) - len(placed), "point")
