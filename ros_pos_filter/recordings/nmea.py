"""NMEA 0183 logs, through pynmea2. Sentences are picked out of whatever surrounds them."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import isfinite, nan

import numpy as np
import pynmea2

from ros_pos_filter.recordings.clock import DAY_S, midnight_s, unwrap_midnights
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import METRES_PER_HDOP, Findings
from ros_pos_filter.recordings.text import counted, encoding_of, line_blocks
from ros_pos_filter.values import STATUS_FIX, STATUS_NO_FIX, Fix, Floats

# Android's loggers put the Unix time in milliseconds after the checksum.
_SENTENCE = re.compile(
    r"(\$[A-OQ-Z][A-Z](?:GGA|GNS|RMC|GLL|GST|ZDA),[-+.,0-9A-Za-z]*(\*[0-9A-Fa-f]{2})?)"
    r"(?:,(\d{13})\b)?"
)
_STATUS_SBAS, _STATUS_GBAS = 1, 2
# GGA's quality: the NavSatStatus, and the metres of error for each unit of HDOP. The qualities
# that are left out say that there is no fix, or that the position was not measured.
_QUALITIES = {
    **dict.fromkeys((1, 3, 8), (STATUS_FIX, METRES_PER_HDOP)),
    **dict.fromkeys((2, 9), (_STATUS_SBAS, 1.0)),
    4: (_STATUS_GBAS, 0.02),
    5: (_STATUS_GBAS, 0.5),
}
_MODE_QUALITIES = {"R": 4, "F": 5, "D": 2, "P": 1, "A": 1, "S": 8}  # Best first.
_POSITIONS = ("GGA", "GNS", "RMC", "GLL")  # The fullest first.


@dataclass
class _Epoch:
    """What the sentences with one time of day say."""

    time_of_day_s: float
    fixes: dict[str, Fix] = field(default_factory=dict)  # By the type of sentence.
    sigmas_m: tuple[float, float, float] | None = None
    about_s: float = nan  # A Unix time within half a day of it.


def read_nmea(source: Source, head: bytes, options: ReadOptions, found: Findings) -> None:
    """Make one fix of each epoch, in the log's order."""
    damaged: Counter[str] = Counter()
    epochs = list(_epochs(source, encoding_of(head, options.encoding), damaged))
    met = {kind for epoch in epochs for kind in epoch.fixes}
    # A lone GLL in a log of fuller sentences is the tail of an epoch that began before the log.
    kinds = _POSITIONS if met == {"GLL"} else _POSITIONS[:-1]
    fixes = []
    for epoch, time_s in zip(epochs, _times_s(epochs, source, options, found), strict=True):
        if fix := next((epoch.fixes[kind] for kind in kinds if kind in epoch.fixes), None):
            if epoch.sigmas_m:
                east_m, north_m, up_m = epoch.sigmas_m
                fix = replace(fix, sigma_east_m=east_m, sigma_north_m=north_m, sigma_up_m=up_m)
            fixes.append(replace(fix, time_s=time_s))
        elif epoch.fixes:
            damaged["from an incomplete epoch"] += 1
    found.add_fixes(source, fixes, "deg and min")
    for cause, count in damaged.items():
        found.note("rows_dropped", source.name, f"dropped {counted(count, 'sentence')} {cause}")
    if not fixes:
        found.others.append("NMEA sentences without a position")


def _epochs(source: Source, encoding: str, damaged: Counter[str]) -> Iterator[_Epoch]:
    epoch: _Epoch | None = None
    checksums = False
    for lines in line_blocks(source, encoding):
        matches = _SENTENCE.findall("\n".join(ln for ln in lines if not ln.startswith("# ")))
        checksums = checksums or any(checksum for _, checksum, _ in matches)
        for text, _, logged_ms in matches:
            try:
                sentence = pynmea2.parse(text, check=checksums)
                said = _said(sentence)
            except (ValueError, TypeError, AttributeError):
                damaged["with a wrong checksum or field"] += 1
                continue
            if logged_ms and not isfinite(said.about_s):
                said.about_s = int(logged_ms) / 1000
            if epoch and _same_epoch(epoch, said):
                epoch.fixes.update(said.fixes)
                epoch.sigmas_m = said.sigmas_m or epoch.sigmas_m
                epoch.about_s = said.about_s if isfinite(said.about_s) else epoch.about_s
            else:
                if epoch:
                    yield epoch
                epoch = said
    if epoch:
        yield epoch


def _same_epoch(epoch: _Epoch, said: _Epoch) -> bool:
    if isfinite(epoch.time_of_day_s) or isfinite(said.time_of_day_s):
        return epoch.time_of_day_s == said.time_of_day_s
    return not epoch.fixes.keys() & said.fixes.keys()  # The receiver does not know the time yet.


def _said(sentence: pynmea2.NMEASentence) -> _Epoch:
    clock, kind = sentence.timestamp, sentence.sentence_type
    said = _Epoch(nan)
    if clock:
        said.time_of_day_s = clock.hour * 3600 + clock.minute * 60 + clock.second
        said.time_of_day_s += round(clock.microsecond / 1e6, 4)
    if kind in _POSITIONS:
        said.fixes[kind] = _fix(sentence)
    if kind == "GST" and sentence.std_dev_longitude and sentence.std_dev_latitude:
        said.sigmas_m = (
            float(sentence.std_dev_longitude),
            float(sentence.std_dev_latitude),
            float(sentence.std_dev_altitude or nan),
        )
    # Without a fix, the date is often the one that the receiver was built with.
    dated = (kind == "RMC" and sentence.status == "A") or (kind == "ZDA" and sentence.year)
    if dated and isinstance(sentence.datestamp, datetime.date):
        said.about_s = midnight_s(sentence.datestamp) + said.time_of_day_s
    return said


def _fix(sentence: pynmea2.NMEASentence) -> Fix:
    kind = sentence.sentence_type
    hdop = altitude_m = nan
    if kind == "GGA":
        quality, hdop = sentence.gps_qual, float(sentence.horizontal_dil or nan)
    elif kind == "GNS":
        quality, hdop = _quality(sentence.mode_indicator), float(sentence.hdop or nan)
    else:  # The mode came with NMEA 2.3.
        mode = "".join(sentence.data[11 if kind == "RMC" else 6 :][:1])
        quality = _quality(mode or "A") if sentence.status == "A" else 0
    if kind in ("GGA", "GNS") and sentence.altitude not in (None, ""):
        altitude_m = float(sentence.altitude) + float(sentence.geo_sep or 0)  # Above the ellipsoid.
    status, metres_per_hdop = _QUALITIES.get(quality, (STATUS_NO_FIX, nan))
    placed = all((sentence.lat, sentence.lon, sentence.lat_dir, sentence.lon_dir))
    latitude_deg, longitude_deg = (sentence.latitude, sentence.longitude) if placed else (nan, nan)
    sigma_m = hdop * metres_per_hdop
    return Fix(nan, latitude_deg, longitude_deg, altitude_m, sigma_m, sigma_m, status=status)


def _quality(modes: str) -> int:
    return next((quality for mode, quality in _MODE_QUALITIES.items() if mode in modes), 0)


def _times_s(epochs: list[_Epoch], source: Source, options: ReadOptions, found: Findings) -> Floats:
    """Date each epoch by the last dated one before it, or else by the first."""
    time_s = unwrap_midnights(np.array([epoch.time_of_day_s for epoch in epochs], dtype=float))
    days = np.round((np.array([epoch.about_s for epoch in epochs]) - time_s) / DAY_S)
    dated = np.flatnonzero(np.isfinite(days))
    if len(dated):
        last = np.maximum(np.searchsorted(dated, np.arange(len(epochs)), "right") - 1, 0)
        return time_s + days[dated[last]] * DAY_S
    if not options.date and np.isfinite(time_s).any():
        message = "no sentence has a date, so 1970-01-01 stands in; give --date"
        found.note("date_unknown", source.name, message)
    return time_s + midnight_s(options.date)
