"""Names for a page that is passed on: short, and with no folders of the machine that made it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_JOIN = " + "  # Between the inputs of one recording.


def titles_of(names: Sequence[str]) -> list[str]:
    """Keep each input's own name, and as many of its folders as tell the recordings apart."""
    inputs = [[Path(os.path.abspath(part)) for part in name.split(_JOIN)] for name in names]  # noqa: PTH100
    # Parts such as fix.csv + imu.csv say nothing without their folder.
    depths = [1 + (len(p) > 1 and p[0].parent == p[1].parent) for p in inputs]
    while True:
        titles = [
            _JOIN.join(["/".join(first.parts[1:][-depth:]), *(path.name for path in others)])
            for (first, *others), depth in zip(inputs, depths, strict=True)
        ]
        uses = Counter(titles)
        alike = [
            i for i, t in enumerate(titles) if uses[t] > 1 and depths[i] < len(inputs[i][0].parts)
        ]
        if not alike:
            return titles
        for index in alike:
            depths[index] += 1


def without_folders(text: str, name: str) -> str:
    """Take the folders that hold a recording's inputs out of a message about it."""
    folders = {Path(part).parent for part in name.split(_JOIN)}
    for folder in sorted((f for f in folders if f.name), key=lambda f: -len(f.parts)):
        text = re.sub(rf"(?<![\w/]){re.escape(str(folder))}/", "", text)
    return text
