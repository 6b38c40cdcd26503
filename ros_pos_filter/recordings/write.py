"""Write results, in the format that the name's extension asks for."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.atomic import atomic_output
from ros_pos_filter.recordings.read import read_labels
from ros_pos_filter.recordings.write_csv import write_estimates, write_recording, write_steps

if TYPE_CHECKING:
    from ros_pos_filter.pipeline.offline import Correction

__all__ = ["read_labels", "write_correction", "write_recording", "write_steps"]


def write_correction(
    path: Path, correction: Correction, *, inputs: Sequence[Path] = (), keep_topics: bool = False
) -> None:
    """Write the corrected track."""
    if Path(path).suffix.lower() != ".csv" or keep_topics:
        raise PosFilterError(f"{path}: the output must end in .csv")
    with atomic_output(path, inputs) as draft:
        write_estimates(draft, correction.estimates)
