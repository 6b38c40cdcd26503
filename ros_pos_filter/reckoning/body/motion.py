"""The signal processing of a body-worn IMU: frames in, candidate steps out."""

from __future__ import annotations

import math
from dataclasses import replace

from ros_pos_filter.reckoning.body.attitude import Attitude
from ros_pos_filter.reckoning.body.cadence import CadenceFilter
from ros_pos_filter.reckoning.body.gyro_bias import GyroBias
from ros_pos_filter.reckoning.body.history import (
    ACCELERATION,
    ATTITUDE,
    KEPT_FRAMES,
    VERTICAL,
    RecentFrames,
)
from ros_pos_filter.reckoning.body.lost_gravity import UpFinder
from ros_pos_filter.reckoning.body.step_machine import StepMachine
from ros_pos_filter.reckoning.body.stride import Stride, describe
from ros_pos_filter.reckoning.intake.frames import FRAME_RATE_HZ
from ros_pos_filter.reckoning.rotation import Quaternion, mean_rotation
from ros_pos_filter.values import GRAVITY_M_S2

_MIN_STEP_SHARE = 0.55  # Of the step that the cadence implies.
_STRIDE_TOLERANCE = 0.25


class BodyMotion:
    """Serves one unbroken run of frames."""

    def __init__(self, peak_m_s2: float, gyro_bias: GyroBias, has_gravity: bool) -> None:
        self._gyro_bias = gyro_bias
        self._up_finder = None if has_gravity else UpFinder()
        self._attitude: Attitude | None = None
        self._filter = CadenceFilter()
        self.machine = StepMachine(peak_m_s2)
        self._history = RecentFrames()
        self._last_start_s = -math.inf
        self.has_gyroscope = False

    def add(self, index: int, frame: list[float]) -> Stride | None:
        """Take the frame that ends at a grid stamp; return the step that ends with it, if any."""
        ax, ay, az, gx, gy, gz = frame
        self.has_gyroscope = not math.isnan(gx)
        if not self.has_gyroscope:
            gx, gy, gz = self._gyro_bias.bias_rad_s
        if self._up_finder:
            ux, uy, uz = self._up_finder.up
            vertical = ax * ux + ay * uy + az * uz
            ax, ay, az = ax + GRAVITY_M_S2 * ux, ay + GRAVITY_M_S2 * uy, az + GRAVITY_M_S2 * uz
        if self._attitude is None:
            self._attitude = Attitude((ax, ay, az), self._gyro_bias.bias_rad_s)
        x, y, z = self._attitude.add(ax, ay, az, gx, gy, gz)
        if not self._up_finder:
            vertical = z - GRAVITY_M_S2
        bounce = self._filter.add(vertical)
        self._history.append(
            (*frame[:3], gx, gy, gz, *self._attitude.rotation, x, y, vertical, bounce)
        )
        if index % FRAME_RATE_HZ == 0:
            self._adapt(self._attitude)

        time_s = index / FRAME_RATE_HZ
        start_s = self.machine.add(time_s, bounce, _MIN_STEP_SHARE / self._filter.cadence_hz)
        return None if start_s is None else self._stride(start_s, time_s)

    @property
    def lost(self) -> bool:
        return self._attitude is not None and self._attitude.lost and self._up_finder is None

    def recent_attitude(self, duration_s: float) -> Quaternion:
        return mean_rotation(self._history.last(round(duration_s * FRAME_RATE_HZ))[:, ATTITUDE])

    def _adapt(self, attitude: Attitude) -> None:
        frames = self._history.last(KEPT_FRAMES)
        self._filter.retune(frames[:, VERTICAL])
        levelled_rad = attitude.take_levelled_rad()
        if self._up_finder:
            self._up_finder.update(frames[:, ACCELERATION])
        elif self.has_gyroscope:
            self._gyro_bias.update(frames[-FRAME_RATE_HZ:], levelled_rad)
        attitude.bias_rad_s = self._gyro_bias.bias_rad_s

    def _stride(self, start_s: float, end_s: float) -> Stride:
        # Two steps' own span is the exact period, unless one was split, merged or missed.
        stride_s = 2 / self._filter.cadence_hz
        if abs((end_s - self._last_start_s) / stride_s - 1) < _STRIDE_TOLERANCE:
            stride_s = end_s - self._last_start_s
        self._last_start_s = start_s
        frames = self._history.last(round(stride_s * FRAME_RATE_HZ))
        stride = describe(frames, start_s, end_s, 2 / stride_s)
        if self._up_finder:
            return replace(stride, posture=self._up_finder.up, weight=1.0)
        return stride
