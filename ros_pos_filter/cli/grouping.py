"""For commands that take many recordings: which of the inputs belong together."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from ros_pos_filter.cli.shared import PATH
from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.evaluation.jobs import read_part
from ros_pos_filter.recordings.options import ReadOptions

_MAX_PARTS = 4  # Fixes, accelerometer, gyroscope, odometry.
_BAG_SUFFIXES = (".bag", ".mcap", ".db3")

labels_option = click.option(
    "--labels",
    type=PATH,
    metavar="CSV",
    help="A table of time and label: good, or a fault.  [default: the fixes' own label column]",
)
merge_option = click.option(
    "--merge", is_flag=True, help="Take all the inputs as parts of one recording."
)


def recordings_among(
    inputs: Sequence[Path], options: ReadOptions, merge: bool
) -> list[Sequence[Path]]:
    """Each input is a recording, but one file of fixes and its sensors' files make just one."""
    if merge or _are_parts(inputs, options):
        return [inputs]
    return [[path] for path in dict.fromkeys(inputs)]


def _are_parts(inputs: Sequence[Path], options: ReadOptions) -> bool:
    if not 1 < len(inputs) <= _MAX_PARTS:
        return False
    if len(inputs) == 2 and any(a.is_file() and a.parent == b for a, b in (inputs, inputs[::-1])):
        return True  # A folder, and which of its files to prefer.
    if any(path.is_dir() or path.suffix.lower() in _BAG_SUFFIXES for path in inputs):
        return False
    with_fixes = 0
    for path in inputs:
        try:
            recording = read_part([path], options).recording
        except PosFilterError:
            return False  # It is reported when its turn comes.
        with_fixes += bool(recording.fixes)
        if with_fixes > 1 or not (recording.fixes or recording.imu or recording.odometry):
            return False
    return with_fixes == 1


def belonging_to(paths: Sequence[Path], name: Path | None, several: bool) -> Path | None:
    """Find a truth or label file: as named or, by a relative name, in or beside the recording."""
    if name is None:
        return None
    own = (paths[0] if paths[0].is_dir() else paths[0].parent) / name
    return own if own.exists() and (several or not name.exists()) else name


def usual_truth(paths: Sequence[Path]) -> Path | None:
    """Return the truth.csv of an input folder, where `simulate` puts the truth."""
    return next(filter(Path.is_file, (path / "truth.csv" for path in paths)), None)
