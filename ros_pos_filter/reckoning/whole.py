"""Dead reckoning of a whole recording, with the track in hindsight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.values import ImuBatch, LocalPose, Problem, Step

_CHUNK_SAMPLES = 20_000


@dataclass(frozen=True, slots=True)
class WholeTrack:
    steps: list[Step]
    poses: list[LocalPose]
    problems: list[Problem]


def reckon(
    imu: ImuBatch, settings: ReckoningSettings, progress: Callable[[float], None] | None = None
) -> WholeTrack:
    reckoner = Reckoner(settings)
    steps: list[Step] = []
    live: list[LocalPose] = []
    for start in range(0, len(imu), _CHUNK_SAMPLES):
        found = reckoner.add(imu[start : start + _CHUNK_SAMPLES])
        steps += found.steps
        live += found.poses
        if progress:
            progress(min(1.0, (start + _CHUNK_SAMPLES) / len(imu)))
    if not live:
        return WholeTrack(steps, [], reckoner.problems())
    knots = [(live[0].time_s - 1, 0j)]
    for step in steps:
        knots += [(step.start_time_s, knots[-1][1]), (step.end_time_s, step.x_m + 1j * step.y_m)]
    live = [*live[:-1:5], live[-1]]
    points = np.interp([pose.time_s for pose in live], *map(np.array, zip(*knots, strict=True)))
    poses = [
        LocalPose(p.time_s, z.real, z.imag, p.yaw_rad, p.position_variance_m2, p.yaw_variance_rad2)
        for p, z in zip(live, points.tolist(), strict=True)
    ]
    return WholeTrack(steps, poses, reckoner.problems())
