"""The three nodes' work in one object, for a program that has no ROS."""

from __future__ import annotations

import logging

from ros_pos_filter.pipeline.corrector import Corrector
from ros_pos_filter.pipeline.settings import Settings, settings_for
from ros_pos_filter.pipeline.stages import make_detector
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.results import Estimate
from ros_pos_filter.values import Fix, ImuBatch, LocalPose, Problem


class LiveFilter:
    """Takes sensor data as it comes. Each call returns the estimates that became due."""

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or settings_for()
        self._detector = make_detector(settings)
        self._reckoner = Reckoner(settings.reckoning)
        self._corrector = Corrector(settings)
        self._on_vehicle = settings.profile == "wheeled"
        for line in settings.idle_changes():
            logging.getLogger("ros_pos_filter").warning(line)

    def add_fix(self, fix: Fix) -> list[Estimate]:
        """Answer a fix at once, with the odometry as far as it has come."""
        verdicts = self._detector.add(fix)
        estimates = [e for verdict in verdicts for e in self._corrector.add_verdict(verdict)]
        return estimates + self._corrector.flush()

    def add_imu(self, imu: ImuBatch) -> list[Estimate]:
        """Take a person's IMU or, under profile `wheeled`, a vehicle's."""
        if self._on_vehicle:
            return self._corrector.add_imu(imu)
        return [e for pose in self._reckoner.add(imu).poses for e in self.add_odometry(pose)]

    def add_odometry(self, pose: LocalPose) -> list[Estimate]:
        return self._corrector.add_pose(pose)

    def problems(self) -> list[Problem]:
        """What is wrong at present."""
        reckoning = self._reckoner.problems()
        return self._detector.recent_problems() + reckoning + self._corrector.problems()
