"""Tell walking from handling and vibration: only a run of like steps is a gait."""

from __future__ import annotations

import math

from ros_pos_filter.reckoning.body.cadence import USUAL_CADENCE_HZ
from ros_pos_filter.reckoning.body.stride import Stride
from ros_pos_filter.reckoning.rotation import Vector

_PROOF = 2.0  # The sum of confidences that starts a gait.
_GOOD = 0.3  # The least confidence that vouches for the doubtful steps before it.
_MAX_DOUBTFUL_STEPS = 10
_MAX_PAUSE_S = 0.6
_FADED_SHARE = 0.25  # A step this much weaker than the gait is the filter ringing, or a shuffle.

# Where each sign of walking has fallen to a half.
_WEAK_M_S2 = 0.45
_TIMING_LOG_RATIO = 0.3
_POSTURE_RAD = 0.3
_SPREAD_RAD = 0.8
_LIGHTNESS = 0.03


class Gait:
    """Holds candidate steps back until what follows shows whether they were steps."""

    def __init__(self) -> None:
        self.walking = False
        self.pending: list[tuple[Stride, float]] = []
        self.peak_m_s2 = 0.0
        self._last: Stride | None = None

    def add(self, stride: Stride) -> list[tuple[Stride, float]]:
        """Return the steps that this one confirms, each with a confidence from 0 to 1."""
        if self.walking and stride.peak_m_s2 < _FADED_SHARE * self.peak_m_s2:
            self.peak_m_s2 *= 0.8
            return []
        if self._last and stride.start_time_s - self._last.end_time_s > _MAX_PAUSE_S:
            self.stop()
        confidence = _confidence(stride, self._last)
        self._last = stride
        self.pending.append((stride, confidence))
        if confidence < _GOOD:
            if not self.walking:
                del self.pending[:-1]
            elif len(self.pending) > _MAX_DOUBTFUL_STEPS:
                self.stop()
            return []
        if not self.walking:
            if sum(weight for _, weight in self.pending) < _PROOF:
                return []
            self.walking, self.peak_m_s2 = True, stride.peak_m_s2
            floor_m_s2 = _FADED_SHARE * stride.peak_m_s2
            self.pending = [step for step in self.pending if step[0].peak_m_s2 >= floor_m_s2]
        self.peak_m_s2 += 0.3 * (stride.peak_m_s2 - self.peak_m_s2)
        confirmed, self.pending = self.pending, []
        return confirmed

    def stop(self) -> None:
        self.walking, self.pending, self._last = False, [], None


def _confidence(stride: Stride, before: Stride | None) -> float:
    steps = (stride.end_time_s - stride.start_time_s) * stride.cadence_hz
    confidence = (
        _below(_WEAK_M_S2 * max(1.0, stride.cadence_hz / USUAL_CADENCE_HZ) ** 2, stride.peak_m_s2)
        * _below(abs(math.log(steps)), _TIMING_LOG_RATIO)
        * _below(stride.spread_rad, _SPREAD_RAD)
        # A limb presses the device outwards as it swings; waving it about averages gravity away.
        * _below(max(0.0, 1 - stride.weight), _LIGHTNESS)
    )
    if before is None:
        return confidence / 2
    return confidence * _below(_angle_rad(before.posture, stride.posture), _POSTURE_RAD)


def _below(value: float, limit: float) -> float:
    """Return nearly 1 well below the limit, a half at it, and nearly 0 well above it."""
    return limit**4 / (limit**4 + value**4)


def _angle_rad(first: Vector, second: Vector) -> float:
    dot = sum(a * b for a, b in zip(first, second, strict=True))
    return math.acos(max(-1.0, min(1.0, dot / (math.hypot(*first) * math.hypot(*second) or 1.0))))
