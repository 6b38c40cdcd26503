"""Follow the device's attitude with the gyroscope, and keep it level with the accelerometer."""

from __future__ import annotations

import math

from ros_pos_filter.reckoning.intake.frames import FRAME_S, FRAMES_PER_POSE
from ros_pos_filter.reckoning.rotation import (
    Quaternion,
    Vector,
    from_rotation_vector,
    levelling,
    normalised,
    product,
    rotated,
)

_SMOOTHING_S = 1.0  # Takes the gait out of the acceleration before it may tilt the attitude.
_LEVELLING_S = 3.0
LEVELLING_LAG_S = _SMOOTHING_S + _LEVELLING_S
_LOST_COSINE = math.cos(math.radians(30) / 2)  # Further off level, no gait can be the cause.


class Attitude:
    """Turns the device's axes into level ones, whose heading is arbitrary and drifts slowly."""

    def __init__(self, acceleration_m_s2: Vector, bias_rad_s: Vector) -> None:
        self.rotation: Quaternion = levelling(*acceleration_m_s2)
        self.bias_rad_s = bias_rad_s
        self._gravity = (0.0, 0.0, 0.0)
        self._frames = 0
        self._levelled_rad = 0j
        self.lost = False  # Gravity is far from where the gyroscope says: it missed a turn.

    def add(self, ax: float, ay: float, az: float, gx: float, gy: float, gz: float) -> Vector:
        """Take one frame, and return its acceleration in level axes."""
        bx, by, bz = self.bias_rad_s
        half_s = FRAME_S / 2
        half = from_rotation_vector((gx - bx) * half_s, (gy - by) * half_s, (gz - bz) * half_s)
        middle = product(self.rotation, half)
        self.rotation = product(middle, half)
        level = x, y, z = rotated(middle, ax, ay, az)
        self._frames += 1
        gain = max(FRAME_S / _SMOOTHING_S, 1 / self._frames)
        a, b, c = self._gravity
        self._gravity = a + gain * (x - a), b + gain * (y - b), c + gain * (z - c)
        if self._frames % FRAMES_PER_POSE == 0:
            self._level()
        return level

    def take_levelled_rad(self) -> complex:
        """Return the turn about the level x and y axes that levelling made since the last call."""
        levelled_rad, self._levelled_rad = self._levelled_rad, 0j
        return levelled_rad

    def _level(self) -> None:
        w, x, y, _ = levelling(*self._gravity)
        share = FRAMES_PER_POSE * max(FRAME_S / _LEVELLING_S, 1 / self._frames)
        self.lost = w < _LOST_COSINE
        if self.lost:
            share = max(share, 0.3)
        nudge = normalised((1 + share * (w - 1), share * x, share * y, 0.0))
        self.rotation = normalised(product(nudge, self.rotation))
        self._gravity = rotated(nudge, *self._gravity)
        self._levelled_rad += 2 * complex(nudge[1], nudge[2])
