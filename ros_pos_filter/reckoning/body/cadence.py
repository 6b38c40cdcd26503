"""Keep only the body's rise and fall, with a band-pass filter that follows the cadence."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.reckoning.body.history import KEPT_FRAMES
from ros_pos_filter.reckoning.intake.frames import FRAME_S
from ros_pos_filter.values import Floats

USUAL_CADENCE_HZ = 1.8
USUAL_BOUNCE_M_S2 = 2.0
FILTER_DELAY_S = 0.3  # How late the filter shows the start and the end of a walk.

_QUALITY = 2.0  # Narrower would part a step from its harmonics better, but ring on after a stop.
_MIN_AMPLITUDE_M_S2 = 0.25
_SPECTRUM_GAIN = 0.5

_CADENCES_HZ = np.arange(1.0, 3.3, 0.05)
_LOG_CADENCES = np.log(_CADENCES_HZ / USUAL_CADENCE_HZ)
_LOG_CADENCE_SPREAD = 0.4
_BRISKNESS = 0.2  # The exponent by which the likely cadence grows with the bounce.
_TAPER = np.hanning(KEPT_FRAMES)
_WAVES = np.exp(-2j * np.pi * np.outer(_CADENCES_HZ, np.arange(KEPT_FRAMES) * FRAME_S))
_TRANSFORM = _WAVES * _TAPER * 2 / _TAPER.sum()


def step_phasors(signal: Floats) -> NDArray[np.complex128]:
    """Return the amplitude and phase of a recent signal at every possible cadence."""
    phasors = _TRANSFORM[:, -len(signal) :] @ (signal - signal.mean(axis=0))
    return np.asarray(phasors, dtype=np.complex128)


def cadence_scores(amplitudes_m_s2: Floats) -> Floats:
    """Weigh a spectrum by how likely each cadence is.

    An arm swings at half the cadence and a thigh jolts at 1.5 times it, often as strongly.
    """
    likely = _BRISKNESS * math.log(max(amplitudes_m_s2.max(), 0.1) / USUAL_BOUNCE_M_S2)
    return amplitudes_m_s2 * np.exp(-0.5 * ((_LOG_CADENCES - likely) / _LOG_CADENCE_SPREAD) ** 2)


class CadenceFilter:
    """A state-variable filter, tuned to the peak of the recent spectrum."""

    def __init__(self) -> None:
        self._spectrum = np.zeros(len(_CADENCES_HZ))
        self._low = self._band = 0.0
        self._tune(USUAL_CADENCE_HZ)

    def add(self, vertical_m_s2: float) -> float:
        self._low += self._gain * self._band
        self._band += self._gain * (vertical_m_s2 - self._low - self._band / _QUALITY)
        return self._band / _QUALITY

    def retune(self, vertical_m_s2: Floats) -> None:
        amplitudes_m_s2 = np.abs(step_phasors(vertical_m_s2))
        if len(vertical_m_s2) < KEPT_FRAMES or amplitudes_m_s2.max() < _MIN_AMPLITUDE_M_S2:
            return
        scores = cadence_scores(amplitudes_m_s2)
        self._spectrum += _SPECTRUM_GAIN * (scores / scores.max() - self._spectrum)
        self._tune(float(_CADENCES_HZ[self._spectrum.argmax()]))

    def _tune(self, cadence_hz: float) -> None:
        self.cadence_hz = cadence_hz
        self._gain = 2 * math.sin(math.pi * cadence_hz * FRAME_S)
