"""Dead reckoning for an IMU anywhere on the body: steps, their lengths and the heading."""

from __future__ import annotations

import cmath
import math

from ros_pos_filter.reckoning.body.cadence import FILTER_DELAY_S
from ros_pos_filter.reckoning.body.gait import Gait
from ros_pos_filter.reckoning.body.gyro_bias import GyroBias
from ros_pos_filter.reckoning.body.heading import Heading
from ros_pos_filter.reckoning.body.motion import BodyMotion
from ros_pos_filter.reckoning.body.step_length import StepLength
from ros_pos_filter.reckoning.body.stride import Stride
from ros_pos_filter.reckoning.intake.frames import (
    FRAME_RATE_HZ,
    FRAME_S,
    FRAMES_PER_POSE,
    POSE_RATE_HZ,
    Framer,
)
from ros_pos_filter.reckoning.live_track import LiveTrack
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.tracker import Reckoned, gap_variances
from ros_pos_filter.values import ImuBatch, LocalPose, Step

_LENGTH_ERROR = 0.05  # Of a sure step; one with no confidence may be wrong by half its length.
_OVERDUE_STEPS = 1.3  # The live track stops when the next step is this late.
_STANDING_AFTER_S = 2.0
_CHAINED_S = 0.8  # A step that starts this soon after the last one goes on from it.
_GUESSED_VERTICAL_RAD = 0.05  # The doubt that each step adds where gravity was removed.
_LOST_RAD2 = 0.2  # Added at each pose while a turn that the gyroscope missed is levelled out.


class BodyTracker:
    def __init__(self, settings: ReckoningSettings) -> None:
        self._settings = settings
        self._gyro_bias = GyroBias()
        self._heading = Heading()
        self._length = StepLength()
        self._live = LiveTrack()
        self._walked_m = 0j  # Where the last confirmed step ended.
        self._variance_m2 = 0.0
        self._speed_m_s = 0.0
        self._step_s = 0.0
        self._blind_s = 0.0  # How long the gyroscope has been missing.
        self._facing_rad = 0.0
        self.restart(0.0, has_gravity=True)

    def configure(self, settings: ReckoningSettings) -> None:
        self._settings = settings
        self._motion.machine.peak_m_s2 = settings.step_peak_m_s2

    def restart(self, gap_s: float, has_gravity: bool) -> None:
        self._doubt(gap_s)
        self._heading.heading_rad = self._facing_rad
        self._heading.restart()
        self._gyro_bias.restart()
        self._framer = Framer(FRAME_RATE_HZ)
        self._motion = BodyMotion(self._settings.step_peak_m_s2, self._gyro_bias, has_gravity)
        self._gait = Gait()
        self._has_gravity = has_gravity
        self._confirmed_s = self._stepped_s = -math.inf

    def add(self, batch: ImuBatch, found: Reckoned) -> None:
        if self._confirmed_s == -math.inf:
            self._confirmed_s = float(batch.time_s[0])
        first, frames = self._framer.add(batch)
        for index, frame in enumerate(frames.tolist(), first):
            if candidate := self._motion.add(index, frame):
                found.steps.extend(self._step(*step) for step in self._gait.add(candidate))
                if self._gait.pending:
                    self._stepped_s = candidate.end_time_s
            if index % FRAMES_PER_POSE == 0:
                self._advance_live(index)
                if self._motion.has_gyroscope:
                    found.poses.append(self._pose(index / FRAME_RATE_HZ))
                else:
                    self._blind_s += 1 / POSE_RATE_HZ

    def finish(self, found: Reckoned) -> None:
        """Nothing is owed: steps still held back have no gait to vouch for them."""

    def _doubt(self, unseen_s: float) -> None:
        position_m2, yaw_rad2 = gap_variances(unseen_s)
        self._variance_m2 += position_m2
        self._heading.variance_rad2 += yaw_rad2

    def _step(self, stride: Stride, confidence: float) -> Step:
        before_rad = self._heading.heading_rad
        self._heading.add(stride)
        heading_rad = self._heading.heading_rad
        if stride.start_time_s - self._confirmed_s < _CHAINED_S:
            # A stride's mean heading is that of half a step ago.
            heading_rad += max(-0.5, min(0.5, heading_rad - before_rad)) / 2
        length_m = self._length.add(stride, heading_rad, self._settings.stride)
        self._walked_m += cmath.rect(length_m, heading_rad)
        self._variance_m2 += (length_m * (_LENGTH_ERROR + (1 - confidence) / 2)) ** 2
        if not self._has_gravity:
            self._heading.variance_rad2 += _GUESSED_VERTICAL_RAD**2
        self._facing_rad = heading_rad
        self._speed_m_s, self._step_s = length_m * stride.cadence_hz, 1 / stride.cadence_hz
        self._stepped_s = stride.end_time_s
        start_s = max(stride.start_time_s - FILTER_DELAY_S, self._confirmed_s)
        self._confirmed_s = end_s = max(stride.end_time_s - FILTER_DELAY_S, start_s + FRAME_S)
        x_m, y_m = self._walked_m.real, self._walked_m.imag
        return Step(start_s, end_s, length_m, heading_rad, x_m, y_m, confidence)

    def _advance_live(self, index: int) -> None:
        time_s = index / FRAME_RATE_HZ
        goal_m, velocity_m_s = self._walked_m, 0j
        if self._gait.walking and time_s - self._stepped_s < _STANDING_AFTER_S:
            gait_m_s = cmath.rect(self._speed_m_s, self._facing_rad)
            overdue_s = self._stepped_s + _OVERDUE_STEPS * self._step_s
            goal_m += gait_m_s * (min(time_s, overdue_s) - self._confirmed_s)
            if time_s < overdue_s:
                velocity_m_s = gait_m_s
        elif index % (FRAME_RATE_HZ // 2) == 0:
            self._facing_rad = self._heading.facing_rad(self._motion.recent_attitude(0.5))
        self._live.advance(goal_m, velocity_m_s, self._facing_rad)

    def _pose(self, time_s: float) -> LocalPose:
        if self._motion.lost:
            self._heading.variance_rad2 += _LOST_RAD2
        if self._blind_s:
            self._doubt(self._blind_s)
            self._blind_s = 0.0
        return self._live.pose(time_s, self._variance_m2, self._heading.variance_rad2)
