"""Dead reckoning for an IMU anywhere on the body."""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from ros_pos_filter.reckoning.attitude import Attitude
from ros_pos_filter.reckoning.frames import FRAME_RATE_HZ, FRAME_S, FRAMES_PER_POSE, Framer
from ros_pos_filter.reckoning.rotation import normalised, turn_and_tilt_rad
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.step_machine import StepMachine
from ros_pos_filter.values import ImuBatch, LocalPose, Step


class BodyReckoner:
    def __init__(self, settings: ReckoningSettings) -> None:
        self._stride = settings.stride
        self._walked = self._live = 0j
        self._yaw = self._yaw_variance = self._variance = 0.0
        self.restart()

    def restart(self) -> None:
        self._framer = Framer()
        self._attitude: Attitude | None = None
        self._machine = StepMachine(0.5)
        self._history: deque[tuple[float, ...]] = deque(maxlen=150)
        self._mean: tuple[float, ...] | None = None
        self._slow, self._a, self._b = 9.8, 0.0, 0.0
        self._period_s, self._last_s, self._speed = 0.55, -math.inf, 0.0
        self._pending: list[tuple[float, float, float, float, float]] = []
        self._run = 0

    def add(self, batch: ImuBatch, steps: list[Step], poses: list[LocalPose]) -> None:
        first, frames = self._framer.add(batch)
        for index, (ax, ay, az, gx, gy, gz) in enumerate(frames.tolist(), first):
            time_s = index / FRAME_RATE_HZ
            gyroscope = gx == gx
            if not gyroscope:
                gx = gy = gz = 0.0
            self._attitude = self._attitude or Attitude((ax, ay, az))
            vertical = self._attitude.add(ax, ay, az, gx, gy, gz)[2]
            self._slow += 0.04 * (vertical - self._slow)
            self._a += 0.25 * (vertical - self._slow - self._a)
            self._b += 0.25 * (self._a - self._b)
            self._history.append((*self._attitude.rotation, self._b))
            if (start_s := self._machine.add(time_s, self._b)) is not None:
                self._step(start_s, time_s, steps)
            if index % FRAMES_PER_POSE == 0:
                since_s = time_s - self._last_s
                ahead_s = since_s + 0.3 if since_s < 1.6 * self._period_s else 0.0
                velocity = cmath.rect(self._speed, self._yaw) if ahead_s else 0j
                self._live += velocity * 0.1
                pull = (self._walked + velocity * ahead_s - self._live) * 0.15
                self._live += pull * min(1.0, 0.15 / (abs(pull) or 1.0))
                if gyroscope:
                    x, y, yaw = self._live.real, self._live.imag, self._yaw
                    poses.append(LocalPose(time_s, x, y, yaw, self._variance, self._yaw_variance))

    def _step(self, start_s: float, end_s: float, steps: list[Step]) -> None:
        duration_s, interval_s = end_s - start_s, end_s - self._last_s
        history = np.array(self._history)
        stride_s = duration_s + (self._period_s if interval_s < 1.3 else 0)
        mean = normalised(tuple(history[-round(stride_s / FRAME_S) :, :4].sum(0).tolist()))
        turn, tilt = turn_and_tilt_rad(self._mean or mean, mean)
        self._mean = mean
        if tilt > 0.4:
            self._yaw_variance += 0.1
        else:
            self._yaw += turn
        bounce = float(history[-round(stride_s / FRAME_S) :, 4].std()) * 1.6
        regular = interval_s < 1.3 and 0.55 < duration_s / self._period_s < 1.8
        self._run = self._run + 1 if regular else 0
        if not regular:
            self._pending = []
        model = self._stride
        cadence = 2 / (duration_s + self._period_s)
        length = model.scale * model.length_m * (cadence / 1.8) ** model.cadence_exponent
        length *= (bounce / 2) ** model.bounce_exponent
        self._period_s, self._last_s = duration_s, end_s
        self._pending.append((start_s, end_s, length, self._yaw, math.exp(-((tilt / 0.4) ** 2))))
        self._speed = length * cadence if self._run >= 3 else 0.0
        if self._run >= 3:
            for start_s, end_s, length, yaw, confidence in self._pending:
                self._walked += cmath.rect(length, yaw)
                self._variance += (length * (1.05 - confidence)) ** 2
                x, y = self._walked.real, self._walked.imag
                steps.append(Step(start_s - 0.1, end_s - 0.1, length, yaw, x, y, confidence))
            self._pending = []
