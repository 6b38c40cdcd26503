"""Notice a log whose rows are of several kinds, which no one header describes."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ros_pos_filter.recordings.tables.layout import GROUPS, Layout
from ros_pos_filter.recordings.tables.numbers import is_missing

_TAG = re.compile(r"\$?[A-Za-z][\w ]{0,30}")
_SENSOR = re.compile(
    r"(?:uncal|type_?)?(?:(acc)|(gyr)|(mag)|(gps|gnss|fix|loc)|(status|sat)|(baro|press))",
    re.IGNORECASE,
)
_TAG_COLUMNS = 3  # A tag comes first, or after a time and a counter.


def kinds_of_rows(rows: Sequence[Sequence[str]], layout: Layout | None) -> list[str]:
    """Return the tags that tell the kinds apart; none if the rows are all of one kind."""
    rows = [row for row in rows if len(row) > 2 and any(re.match(r"[-+]?\d", c) for c in row)]
    for index in range(_TAG_COLUMNS):
        tagged = [row for row in rows if _TAG.fullmatch(row[index])]
        if len(tagged) < 0.9 * len(rows):
            continue
        widths: dict[str, Counter[int]] = defaultdict(Counter)
        for row in tagged:
            widths[row[index]][len(row)] += 1
        usual = {tag: count.most_common(1)[0] for tag, count in widths.items()}
        usual = {tag: (width, count) for tag, (width, count) in usual.items() if count > 2}
        steady = sum(count for _, count in usual.values()) > 0.9 * len(tagged)
        # A row may leave out a last cell or so, such as a remark.
        shapes = [width for width, _ in usual.values()]
        if steady and max(shapes) - min(shapes) > (1 if layout else 0):
            return list(usual)
        if layout and (tags := _sensors_sharing_columns(tagged, index, layout)):
            return tags
    return []


def _sensors_sharing_columns(
    rows: Sequence[Sequence[str]], index: int, layout: Layout
) -> list[str]:
    """Rows of one shape may still put an accelerometer and a gyroscope under the same x."""
    for group in (group for group in GROUPS if layout.has(*group)):
        at = layout.columns[group[0]].index
        tags = {row[index] for row in rows if at < len(row) and not is_missing(row[at])}
        sensors = {match.lastindex for match in map(_SENSOR.match, tags) if match}
        # Beside a position, other sensors' rows may well repeat it.
        if len(sensors) > 1 and (group[0] != "latitude" or not _repeats(rows, at)):
            return sorted(tags)
    return []


def _repeats(rows: Sequence[Sequence[str]], at: int) -> bool:
    """Whether the column holds one quantity throughout, to judge by its whole part."""
    return len({re.split(r"[.,]", row[at])[0] for row in rows if at < len(row)} - {""}) <= 2
