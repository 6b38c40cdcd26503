"""Numbers as they are typed in different countries."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from math import nan

_MISSING = {"", "-", "--", "na", "n/a", "nan", "none", "null", "#n/a"}
_PLAIN = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[ '\u2019{other}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+nsew]?) ?{_PART} ?(?:° ?(?:{_PART} ?['\u2032] ?(?:{_PART} ?(?:\"|''|\u2032\u2032))?)?)?"
    r" ?([nsew]?)"
)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, mark: str) -> float | None:
    """Read a cell whose decimal mark is `mark`. An empty one is NaN, an unreadable one None."""
    text = _plain(cell)
    if text in _MISSING:
        return nan
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    if mark == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def coordinate(cell: str, mark: str) -> float | None:
    """Read a number, or degrees with minutes, seconds or a hemisphere: `49°27'40.6" N`."""
    value = number(cell, mark)
    if value is not None or not (match := _ANGLE.fullmatch(_plain(cell))):
        return value
    before, *parts, after = match.groups()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if (before and after) or max(minutes, seconds) >= 60:
        return None
    return (whole + minutes / 60 + seconds / 3600) * (
        -1 if before + after in ("-", "s", "w") else 1
    )


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark under which more cells are numbers, or None if they do not tell."""
    votes = sum(
        (number(cell, ".") is not None) - (number(cell, ",") is not None) for cell in set(cells)
    )
    return None if votes == 0 else "." if votes > 0 else ","


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°"))
        cell = cell.replace("\u2212", "-").replace("\u2013", "-")
    return cell.strip().lower()
