"""The streaming dead reckoner: inertial samples in, steps and the live track out."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ros_pos_filter.reckoning.body import BodyReckoner
from ros_pos_filter.reckoning.faults import Faults
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.stamps import Timeline
from ros_pos_filter.values import ImuBatch, LocalPose, Problem, Step


@dataclass(frozen=True, slots=True)
class Reckoned:
    """What some samples added."""

    steps: list[Step] = field(default_factory=list)
    poses: list[LocalPose] = field(default_factory=list)


class Reckoner:
    def __init__(self, settings: ReckoningSettings) -> None:
        self._settings = settings
        self._faults = Faults()
        self._timeline = Timeline(self._faults)
        self._body = BodyReckoner(settings)

    def add(self, batch: ImuBatch) -> Reckoned:
        found = Reckoned()
        batch = batch[np.isfinite(batch.acceleration_m_s2).all(1) & np.isfinite(batch.time_s)]
        for run, new in self._timeline.add(batch):
            if new:
                self._body.restart()
            time_s = run.time_s + self._settings.imu_time_offset_s
            shifted = ImuBatch(time_s, run.acceleration_m_s2, run.angular_velocity_rad_s)
            self._body.add(shifted, found.steps, found.poses)
        return found

    def finish(self) -> Reckoned:
        return Reckoned()

    def problems(self) -> list[Problem]:
        return self._faults.problems()
