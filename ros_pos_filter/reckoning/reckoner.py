"""The streaming dead reckoner: inertial samples in, steps and the live track out."""

from __future__ import annotations

from ros_pos_filter.reckoning.body.tracker import BodyTracker
from ros_pos_filter.reckoning.foot.tracker import FootTracker
from ros_pos_filter.reckoning.intake.faults import Faults
from ros_pos_filter.reckoning.intake.intake import Intake, Piece
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.tracker import Reckoned, Tracker
from ros_pos_filter.values import ImuBatch, Problem

__all__ = ["Reckoned", "Reckoner"]

CHUNK_SAMPLES = 10_000  # Bounds the temporary arrays, however large a batch is.


class Reckoner:
    """Gives the same steps and poses however the samples are cut into batches.

    There is a pose at every multiple of 0.1 s that has gyroscope samples. It depends on no
    later sample, and is returned as soon as one passes its stamp.
    """

    def __init__(self, settings: ReckoningSettings) -> None:
        self._intake = Intake(settings)
        self._tracker = make_tracker(settings, self._intake.faults, live=True)

    def add(self, batch: ImuBatch) -> Reckoned:
        found = Reckoned()
        for start in range(0, len(batch), CHUNK_SAMPLES):
            chunk = batch[start : start + CHUNK_SAMPLES] if len(batch) > CHUNK_SAMPLES else batch
            for piece in self._intake.add(chunk):
                feed(self._tracker, piece, found)
        return found

    def configure(self, settings: ReckoningSettings) -> None:
        """Take the parameters that are not read-only, and go on with the same track."""
        self._tracker.configure(settings)

    def finish(self) -> Reckoned:
        """Return what was held back for more samples."""
        found = Reckoned()
        self._tracker.finish(found)
        return found

    def problems(self) -> list[Problem]:
        """Return what was wrong with the last half minute of samples."""
        return self._intake.faults.problems()


def make_tracker(settings: ReckoningSettings, faults: Faults, *, live: bool) -> Tracker:
    if settings.mount == "foot":
        return FootTracker(settings, faults)
    return BodyTracker(settings, faults, live)


def feed(tracker: Tracker, piece: Piece, found: Reckoned) -> None:
    if piece.gap_s is not None:
        tracker.finish(found)
        tracker.restart(piece.gap_s, piece.has_gravity)
    tracker.add(piece.samples, found)
