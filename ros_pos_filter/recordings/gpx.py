"""GPX tracks, through gpxpy."""

from __future__ import annotations

import datetime
import re
from math import nan

import gpxpy
import gpxpy.gpx

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import METRES_PER_HDOP, Findings
from ros_pos_filter.recordings.text import counted, encoding_of, one_line
from ros_pos_filter.values import STATUS_FIX, STATUS_NO_FIX, Fix

MAX_GPX_BYTES = 256 << 20  # gpxpy holds the whole document, at some twenty times its size.


def read_gpx(source: Source, head: bytes, options: ReadOptions, found: Findings) -> None:
    """Read every track's points in the file's order. Routes and waypoints are plans, not fixes."""
    document = _parse(_text(source, head, options), source, found)
    points = [p for track in document.tracks for part in track.segments for p in part.points]
    # GPX says that times are UTC, but some programs write local ones without a zone.
    zone = datetime.timezone(datetime.timedelta(hours=options.utc_offset or 0))
    found.add_fixes(source, [_fix(point, zone) for point in points], "deg")
    for count, what in (
        (sum(len(route.points) for route in document.routes), "route point"),
        (len(document.waypoints), "waypoint"),
    ):
        if count:
            found.others.append(counted(count, what))


def _text(source: Source, head: bytes, options: ReadOptions) -> str:
    with source.open() as file:
        data = file.read(MAX_GPX_BYTES + 1)
    if len(data) > MAX_GPX_BYTES:
        raise PosFilterError(f"{source.name}: is past the limit for GPX, {MAX_GPX_BYTES >> 20} MiB")
    # Only numbers and times are read, and they are ASCII in whatever code page is declared.
    text = data.decode(encoding_of(head, options.encoding), "replace")
    if "<!ENTITY" in text:
        raise PosFilterError(f"{source.name}: declares XML entities, which GPX has no use for")
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).strip("\0")


def _parse(text: str, source: Source, found: Findings) -> gpxpy.gpx.GPX:
    whole, closed, rest = text.rpartition("</trkpt>")
    if closed and "</gpx" not in rest:
        text = whole + "</trkpt></trkseg></trk></gpx>"
        found.note("cut_short", source.name, "the file was cut short; read up to its last point")
    try:
        return gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise PosFilterError(f"{source.name}: is not valid GPX: {one_line(error)}") from error


def _fix(point: gpxpy.gpx.GPXTrackPoint, zone: datetime.tzinfo) -> Fix:
    moment = point.time
    sigma_m = (point.horizontal_dilution or nan) * METRES_PER_HDOP
    return Fix(
        moment.replace(tzinfo=moment.tzinfo or zone).timestamp() if moment else nan,
        point.latitude,
        point.longitude,
        nan if point.elevation is None else point.elevation,
        sigma_m,
        sigma_m,
        status=STATUS_NO_FIX if point.type_of_gpx_fix == "none" else STATUS_FIX,
    )
