"""Describe the stride that ends with a step."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.reckoning.body.history import ACCELERATION, ATTITUDE, BOUNCE, LEVEL, VERTICAL
from ros_pos_filter.reckoning.intake.frames import FRAME_RATE_HZ
from ros_pos_filter.reckoning.rotation import Quaternion, Vector, normalised
from ros_pos_filter.values import GRAVITY_M_S2, Floats

_SWINGING_M_S2 = 5.0  # A swinging hand gives 6 to 12; a thigh, a bag or a steady hand, under 4.


@dataclass(frozen=True, slots=True)
class Stride:
    """A candidate step, with means over it and the step before, so that left and right cancel.

    Horizontal directions are complex numbers in the attitude's level axes.
    """

    start_time_s: float
    end_time_s: float
    cadence_hz: float
    peak_m_s2: float  # Of this step alone.
    bounce_m_s2: float  # The amplitude of the vertical acceleration at the cadence.
    posture: Vector  # The mean acceleration in the device's axes.
    weight: float  # The size of that posture over gravity as this accelerometer reads it.
    attitude: Quaternion
    spread_rad: float  # The RMS angle between the device and its mean attitude.
    swing_m_s2: complex  # The to-and-fro at half the cadence, pointing to its higher end.
    push_m_s2: complex  # The acceleration that leads the bounce by a quarter of a step.

    @property
    def swinging(self) -> bool:
        return abs(self.swing_m_s2) > _SWINGING_M_S2


@cache
def _harmonics(frames: int) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.outer((0, 1, 2), np.arange(frames)) / frames) * 2 / frames


def describe(frames: Floats, start_time_s: float, end_time_s: float, cadence_hz: float) -> Stride:
    """Take the frames of two steps; the times are those of the second."""
    twice_mean, per_stride, per_step = (_harmonics(len(frames)) @ frames).tolist()
    ax, ay, az = (value.real / 2 for value in twice_mean[ACCELERATION])
    w, x, y, z = (value.real / 2 for value in twice_mean[ATTITUDE])
    step_x, step_y, bounce = per_step[LEVEL]
    in_phase = bounce.conjugate() / (abs(bounce) or 1.0)
    wave = frames[-round((end_time_s - start_time_s) * FRAME_RATE_HZ) :, BOUNCE].tolist()
    return Stride(
        start_time_s,
        end_time_s,
        cadence_hz,
        peak_m_s2=(max(wave) - min(wave)) / 2,
        bounce_m_s2=abs(bounce),
        posture=(ax, ay, az),
        attitude=normalised((w, x, y, z)),
        spread_rad=2 * math.acos(min(1.0, math.hypot(w, x, y, z))),
        weight=math.hypot(ax, ay, az) / (abs(GRAVITY_M_S2 + twice_mean[VERTICAL].real / 2) or 1.0),
        swing_m_s2=_swing_m_s2(*per_stride[LEVEL]),
        push_m_s2=complex((step_x * in_phase).imag, (step_y * in_phase).imag),
    )


def _swing_m_s2(x: complex, y: complex, z: complex) -> complex:
    """Return the long axis of the ellipse that the phasors draw, signed by where it rises."""
    axis = cmath.sqrt((x + 1j * y) * (x.conjugate() + 1j * y.conjugate()))
    along = x * axis.real + y * axis.imag
    return axis if (along * z.conjugate()).real >= 0 else -axis
