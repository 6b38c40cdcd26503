"""Describe the stride that ends with a step, and estimate the step's length from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.reckoning.cadence import USUAL_CADENCE_HZ
from ros_pos_filter.reckoning.frames import FRAME_RATE_HZ
from ros_pos_filter.reckoning.history import ACCELERATION, ATTITUDE, BOUNCE, LEVEL, VERTICAL
from ros_pos_filter.reckoning.rotation import Quaternion, Vector, normalised
from ros_pos_filter.reckoning.settings import StrideSettings
from ros_pos_filter.values import Floats

USUAL_BOUNCE_M_S2 = 2.0
CAP=99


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
    attitude: Quaternion
    spread_rad: float  # The RMS angle between the device and its mean attitude.
    swing: complex  # The square of the to-and-fro acceleration at half the cadence.
    forward: complex  # The acceleration that leads the bounce by a quarter of a step.
    rms: float


@cache
def _harmonics(frames: int) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.outer((0, 1, 2), np.arange(frames)) / frames) * 2 / frames


def describe(frames: Floats, start_time_s: float, end_time_s: float, cadence_hz: float) -> Stride:
    """Take the frames of two steps; the times are those of the second."""
    twice_mean, per_stride, per_step = (_harmonics(len(frames)) @ frames).tolist()
    ax, ay, az = (value.real / 2 for value in twice_mean[ACCELERATION])
    w, x, y, z = (value.real / 2 for value in twice_mean[ATTITUDE])
    swing_x, swing_y, _ = per_stride[LEVEL]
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
        swing=(swing_x + 1j * swing_y) * (swing_x.conjugate() + 1j * swing_y.conjugate()),
        forward=complex((step_x * in_phase).imag, (step_y * in_phase).imag),
        rms=float(frames[:, VERTICAL].std()),
    )


def step_length_m(cadence_hz: float, bounce_m_s2: float, model: StrideSettings) -> float:
    return (
        model.scale
        * model.length_m
        * (cadence_hz / USUAL_CADENCE_HZ) ** model.cadence_exponent
        * (min(max(bounce_m_s2,0.3),CAP) / USUAL_BOUNCE_M_S2) ** model.bounce_exponent
    )
