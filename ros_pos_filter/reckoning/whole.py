"""Dead reckoning of a whole recording, with smoothing."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ros_pos_filter.reckoning.intake.intake import Intake
from ros_pos_filter.reckoning.reckoner import CHUNK_SAMPLES, feed, make_tracker
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.smoothing import TrackSmoother
from ros_pos_filter.reckoning.tracker import Reckoned
from ros_pos_filter.values import ActivitySpell, ImuBatch, LocalPose, Problem, Progress, Step


@dataclass(frozen=True, slots=True)
class WholeTrack:
    """The poses put each step at its true time, and are at most 1 s apart where there are samples.

    They are empty without a gyroscope. Where the recording's stamps go back, so do theirs.
    """

    steps: list[Step]
    poses: list[LocalPose]
    problems: list[Problem]
    activities: list[ActivitySpell]


def reckon(
    imu: ImuBatch, settings: ReckoningSettings, progress: Progress | None = None
) -> WholeTrack:
    """Find the same steps as the live `Reckoner`. `progress` is told the fraction done."""
    intake, smoother = Intake(settings), TrackSmoother()
    tracker = make_tracker(settings, intake.faults, live=False)

    def end_run() -> None:
        held = Reckoned()
        tracker.finish(held)
        smoother.end_run(held.steps)

    for start in range(0, len(imu), CHUNK_SAMPLES):
        for piece in intake.add(imu[start : start + CHUNK_SAMPLES]):
            if piece.gap_s:
                end_run()
            found = Reckoned()
            feed(tracker, piece, found)
            smoother.add(piece.samples, found)
        if progress:
            progress(min(1.0, (start + CHUNK_SAMPLES) / len(imu)))
    end_run()
    problems = intake.faults.problems(math.inf)
    return WholeTrack(smoother.steps, smoother.poses, problems, smoother.activities)
