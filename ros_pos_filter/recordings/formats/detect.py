"""Tell a file's format from its first bytes, and name those that we know but do not read."""

from __future__ import annotations

import re
from collections.abc import Callable
from importlib import import_module

from ros_pos_filter.recordings.input_file import InputFile
from ros_pos_filter.recordings.sources import Unrecognised

Reader = Callable[[InputFile], None]

# Each module has a `read_<module>`, and is imported only when a file needs it. The first wins.
_READ = {
    "gpx": r"\A\s*(?=<)[\s\S]*?<gpx[\s>]",
    "kml": r"\A\s*<[\s\S]*?(?<=[<:])kml[\s>]",
    "tcx": r"\A\s*<[\s\S]*?(?<=[<:])TrainingCenterDatabase[\s>]",
    "geojson": r'\A[\s\x1e\[]*\{[\s\S]*?"type"\s*:\s*"(Feature|(Multi)?(Point|LineString)")',
    "gnss_logger": r'(?im)^"?(# *Raw,\w+,TimeNanos|#? *Fix\W+Provider\W|# *Fix,.*,Provider\b)'
    r"|\A(?![\s\S]*latitude)[\s\S]*?^Fix,\w+,-?\d+[.,]\d+,-?\d",  # Without its comments.
    "nmea": r"\$[A-Z]{2}(GGA|GNS|RMC|GLL|GSV|GSA),",
}
_GPSBABEL = "convert it with gpsbabel -i {} -f IN -o gpx -F OUT.gpx"
_AS_CSV = "export its table as CSV"
# Text shows through these, and would be read in part.
_CONTAINERS = (
    (rb".{257}ustar[\0 ]", "a tar archive; unpack it first"),
    (
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a",
        "packed with bzip2, xz, 7z or rar; unpack it first",
    ),
    (rb"PK\x03\x04", "a zip archive inside a folder or archive; name it by itself"),
    (rb"SQLite format 3\0.{52}GP", "a GeoPackage; convert it with ogr2ogr OUT.geojson IN"),
    (rb"\0\0\x27\x0a", "a shapefile; convert it with ogr2ogr -t_srs EPSG:4326 OUT.geojson IN"),
    (rb"\xd0\xcf\x11\xe0", "an old Excel or Office file; save it as CSV"),
    (rb"PAR1", f"a Parquet file; {_AS_CSV}, as with pandas"),
    (rb"\x89HDF\r\n|MATLAB \d|\x93NUMPY", f"an HDF5, MATLAB or numpy file; {_AS_CSV}"),
    (rb"ULog\x01\x12\x35", "a PX4 ULog; convert it with ulog2csv or ulog2kml, from pyulog"),
    (
        rb"\xa3\x95\x80|FMT, ?128, ?89",
        "an ArduPilot log; convert it with mavtogpx.py, from pymavlink",
    ),
    (rb"#ROS(RECORD|BAG|LOG) V1", "a ROS bag of format 1; convert it with rosbag fix"),
    (rb".{4}ftyp", "a video; get its track with exiftool -ee -p gpx.fmt"),
    (rb"\xd4\xc3\xb2\xa1|\x0a\x0d\x0d\x0a\x1c", "a network capture; save its NMEA as text"),
    (rb"\s*(\[\s*)?\{\s*\"class\"\s*:", "gpsd's JSON; record with gpspipe -r or gpxlogger instead"),
)
# Receivers mix NMEA in with some of these, so they are looked for only after it.
_OTHERS = (
    (rb".{60}RINEX VERSION", "RINEX, with no positions; solve it with RTKLIB's rnx2rtkp"),
    (
        rb".{0,4000}?\xb5b[\x01\x02\x0a\x10]",
        "u-blox UBX without NMEA; export it as CSV or KML with u-center",
    ),
    (
        rb"\$@.{0,4000}?\$@",
        "Septentrio SBF; export it as GPX or KML with the SBF Converter of RxTools",
    ),
    (
        rb".{0,4000}?(\xaa\x44[\x12\x13]|#(BEST(GNSS)?POS|INSPVAX?)A,)",
        "a NovAtel log; export it as KML with NovAtel Convert",
    ),
    (rb"\xd3[\0-\x03]", "RTCM corrections, with no track; give the rover's own log"),
    (rb"\0[\x04-\x07].{6}[\xfd\xfe]", "a MAVLink log; convert it with mavtogpx.py, from pymavlink"),
    (rb"A[A-Z]{3}[^\n]*\n(.*?\n)?HFDTE", f"an IGC flight log; {_GPSBABEL.format('igc')}"),
    (rb"OziExplorer|Geolife traj", f"an OziExplorer track; {_GPSBABEL.format('ozi')}"),
    (rb"\s*<.{0,400}?<osm[\s>]", "OpenStreetMap data, which is a map; give a recorded track"),
    (
        rb"\s*header: *\r?\n +(seq|stamp):",
        "the text of a topic echo; give the bag, or the table of rostopic echo -p",
    ),
    (rb"\s*1\r?\n\d\d:\d\d:\d\d,\d+ -->", "subtitles; get a drone's track from its flight log"),
    (
        rb"\s*[\[{].*?\"(latitudeE7|semanticSegments|timelineObjects)\"",
        "Google's location history; write its times and positions as CSV",
    ),
    (
        rb"[^{]{0,2000}\n[ \t\[]*\{.{0,2000}?\"type\"\s*:\s*\"(Feature|(Multi)?LineString)",
        "GeoJSON below other text, such as a comment or a code fence; delete that text",
    ),
    (rb"\s*[\[{][\s\[{]*[\"\[]", "JSON, but not GeoJSON; export the recording as CSV or GPX"),
)


def reader_for(file: InputFile) -> Reader:
    """Return the reader of anything but a bag. What is nothing else is tried as a table."""
    if file.head[8:12] == b".FIT":
        return _reader("fit")
    _refuse(_CONTAINERS, file.head)
    text = file.head.decode(file.encoding, "replace").lstrip("\ufeff")
    if not text.strip():
        raise Unrecognised("the file is empty")
    is_json = re.match(r'\s*(\[\s*)?\{\s*"', text)
    for name, signature in _READ.items():
        if (name == "geojson" or not is_json) and re.search(signature, text.replace("\r", "\n")):
            return _reader(name)
    _refuse(_OTHERS, file.head.removeprefix(b"\xef\xbb\xbf"))
    from ros_pos_filter.recordings.tables.reader import read_table

    return read_table


def _reader(name: str) -> Reader:
    return getattr(import_module(f"{__package__}.{name}"), f"read_{name}")


def _refuse(known: tuple[tuple[bytes, str], ...], head: bytes) -> None:
    for signature, what in known:
        if re.match(signature, head, re.DOTALL):
            raise Unrecognised(f"is {what}")
