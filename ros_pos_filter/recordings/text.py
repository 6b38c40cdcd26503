"""Decode text, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.sources import Source

MAX_LINE_CHARACTERS = 1 << 17

_MARKS = (  # UTF-32's mark starts like UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(head: bytes, given: str | None) -> str:
    """Return the encoding that the file marks, the user gave, or the first bytes show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, UnicodeError):
            raise PosFilterError(f"--encoding {given} is not a text encoding") from None
        return given
    for pattern, encoding in ((rb"([^\0]\0){8}", "utf-16-le"), (rb"(\0[^\0]){8}", "utf-16-be")):
        if re.match(pattern, head):
            return encoding
    # Digits and separators are the same in every code page, so a wrong guess can leave a header
    # unrecognised, but cannot change a number.
    unusual = re.findall(r"[^\0-\x7f]", head.decode("utf-8", "replace"))
    return "cp1252" if unusual.count("\ufffd") > len(unusual) / 2 else "utf-8"


def line_blocks(source: Source, encoding: str) -> Iterator[list[str]]:
    """Yield the lines, without their ends, many at a time."""
    with source.open() as file:
        text = io.TextIOWrapper(file, encoding, errors="replace")
        rest, count = "", 0
        while block := _read(text, source):
            *lines, rest = (rest + block).split("\n")
            # Only a line begun in an earlier block can be longer than a block.
            if len(lines[0] if lines else rest) > MAX_LINE_CHARACTERS:
                raise PosFilterError(
                    f"{source.name}: line {count + 1} is longer than the limit of "
                    f"{MAX_LINE_CHARACTERS} characters"
                )
            count += len(lines)
            if lines:
                yield lines
        if rest and not source.cut_short:  # Its last number may have lost digits.
            yield [rest]


def _read(text: io.TextIOBase, source: Source) -> str:
    try:
        return text.read(MAX_LINE_CHARACTERS)
    except UnicodeError as error:
        raise PosFilterError(f"{source.name}: {error}; check --encoding") from error


def shown(text: str, limit: int = 40) -> str:
    """Quote a piece of a file so that it is short, on one line, and harmless in a terminal."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def one_line(error: Exception) -> str:
    """Return what a library has to say, fit to be part of a message."""
    return " ".join(str(error).split())[:200] or type(error).__name__


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def listed(items: list[str], limit: int = 8) -> str:
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def printable(line: str) -> str:
    """Escape control characters, so that a file or its name cannot break or restyle a line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
