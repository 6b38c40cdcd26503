"""The walker's heading, which is not the device's: the device is swung, raised and put away."""

from __future__ import annotations

import cmath
import math

from ros_pos_filter.reckoning.body.push_check import PushCheck
from ros_pos_filter.reckoning.body.signals import SPARSE_INTERVAL_S
from ros_pos_filter.reckoning.body.stride import Stride
from ros_pos_filter.reckoning.rotation import Quaternion, turn_and_tilt_rad

_SAME_POSTURE_RAD = 0.25
_STEADY_RAD = 0.25  # From stride to stride, a device that is left alone tilts less.
_HANDLING_RAD = 0.3  # This much more halves the share of its turn that counts.
_POSTURE_MEMORY_STEPS = 20
_REGRIP_SHARE = 0.35  # The heading's error after a change of posture, over the angle tilted.

_SWING_GAIN = 0.5
_SWING_LEARNING_STEPS = 5
_SWING_NOISE_RAD = 0.02
_REVERSAL_STEPS = 8

# With sparse samples the heading is a random walk. This is its size in one second, over the angle
# that the device rocks between two samples: the median of real walks decimated to 10 Hz.
_ALIASING_SHARE = 0.6


class Heading:
    """Adds up the turns between the mean attitudes of successive strides."""

    def __init__(self) -> None:
        self.heading_rad = 0.0
        self.variance_rad2 = 0.0
        self.restart()

    def restart(self) -> None:
        """Keep the heading, but expect attitudes in new axes."""
        self._attitude: Quaternion | None = None
        self._home: tuple[Quaternion, float] | None = None  # The last settled posture and heading.
        self._steps_away = 0
        self._regrip_rad2 = 0.0
        self._swing_offset_rad = 0.0
        self._swings = self._reversed_swings = 0
        self._push_check = PushCheck()

    def facing_rad(self, attitude: Quaternion) -> float:
        """Return the heading that an attitude implies, learning nothing from it."""
        if self._attitude is None or self._home is None:
            self._attitude, self._home = attitude, (attitude, self.heading_rad)
        home_attitude, home_rad = self._home
        turn_rad, tilt_rad = turn_and_tilt_rad(home_attitude, attitude)
        if tilt_rad < _SAME_POSTURE_RAD:
            # Back in the old posture, so whatever the hand did in between has cancelled.
            return self.heading_rad + math.remainder(
                home_rad + turn_rad - self.heading_rad, math.tau
            )
        turn_rad, tilt_rad = turn_and_tilt_rad(self._attitude, attitude)
        handling = max(0.0, tilt_rad - _STEADY_RAD) / _HANDLING_RAD
        return self.heading_rad + turn_rad / (1 + handling**2)

    def ride(self, attitude: Quaternion) -> None:
        """Take the turn up to an attitude for the vehicle's, where there are no strides."""
        self.heading_rad = self.facing_rad(attitude)
        self._attitude, self._home = attitude, (attitude, self.heading_rad)

    def allow_for_tilt(self, tilt_rad: float) -> None:
        """Allow for a turn of the device alone that may have come with a tilt between gaits."""
        self.variance_rad2 += (_REGRIP_SHARE * max(0.0, tilt_rad - _STEADY_RAD / 2)) ** 2

    def add(self, stride: Stride, sample_interval_s: float) -> None:
        """Take a step. Sparse samples give no forward direction, by push or by swing."""
        sparse = sample_interval_s >= SPARSE_INTERVAL_S
        self.heading_rad = self.facing_rad(stride.attitude)
        self._attitude = stride.attitude
        assert self._home
        tilt_rad = turn_and_tilt_rad(self._home[0], stride.attitude)[1]
        if stride.swinging:
            self._push_check = PushCheck()
            self._follow_swing(cmath.phase(stride.swing_m_s2), front_known=not sparse)
        else:
            regrip_rad2 = (_REGRIP_SHARE * max(0.0, tilt_rad - _SAME_POSTURE_RAD)) ** 2
            self.variance_rad2 += max(0.0, regrip_rad2 - self._regrip_rad2)
            self._regrip_rad2 = max(self._regrip_rad2, regrip_rad2)
            if sparse:
                aliased_rad = _ALIASING_SHARE * stride.rocking_rad_s * sample_interval_s
                self.variance_rad2 += aliased_rad**2 / stride.cadence_hz
            elif false_rad := self._push_check.false_turn_rad(stride, self.heading_rad):
                self.heading_rad -= false_rad
                self.variance_rad2 += (_REGRIP_SHARE * false_rad) ** 2
                tilt_rad = 0.0
        self._steps_away += 1
        settled = stride.swinging or tilt_rad < _SAME_POSTURE_RAD
        if settled or self._steps_away >= _POSTURE_MEMORY_STEPS:
            self._home = stride.attitude, self.heading_rad
            self._steps_away, self._regrip_rad2 = 0, 0.0

    def _follow_swing(self, swing_rad: float, front_known: bool) -> None:
        # An arm swings along the way walked, however the hand holds the device.
        error_rad = swing_rad - self._swing_offset_rad - self.heading_rad
        self._swings += 1
        # The swing's axis is sure at every step, but which end is the front needs several.
        backwards = front_known and math.cos(error_rad) < 0
        self._reversed_swings = self._reversed_swings + 1 if backwards else 0
        if self._reversed_swings == _REVERSAL_STEPS:
            self._reversed_swings = 0
            if self._swings <= _SWING_LEARNING_STEPS + _REVERSAL_STEPS:
                self._swing_offset_rad += math.pi
            else:
                self.heading_rad += math.pi
                self.variance_rad2 += (_REGRIP_SHARE * math.pi) ** 2
        error_rad = math.remainder(error_rad, math.pi)
        if self._swings <= _SWING_LEARNING_STEPS:
            self._swing_offset_rad += error_rad / self._swings
        else:
            self.heading_rad += _SWING_GAIN * error_rad
        self.variance_rad2 += _SWING_NOISE_RAD**2
