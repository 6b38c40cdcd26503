"""The learned length of a body's step."""

from __future__ import annotations

import math
from collections import deque

from ros_pos_filter.reckoning.body.cadence import USUAL_BOUNCE_M_S2, USUAL_CADENCE_HZ
from ros_pos_filter.reckoning.body.stride import Stride
from ros_pos_filter.reckoning.settings import StrideSettings

_BOUNCE_LIMITS_M_S2 = (0.3, 12.0)
_BOUNCE_MEMORY = 0.9
_PAUSE_S = 3.0
_WOBBLE_RAD = 0.05  # The turn in a step that a straight walk shows too.
_SHARPEST_TURN_RAD = 0.5


class StepLength:
    """Quick, bouncing steps are long; steps that slow down or turn are short."""

    def __init__(self) -> None:
        self._recent_bounce_m_s2 = 0.0
        self._headings_rad: deque[float] = deque(maxlen=3)
        self._stepped_s = self._ran_s = -math.inf

    def add(self, stride: Stride, heading_rad: float, model: StrideSettings) -> float:
        if abs(stride.start_time_s - self._stepped_s) > _PAUSE_S:
            self._headings_rad.clear()
            self._recent_bounce_m_s2 = 0.0
        self._stepped_s = stride.end_time_s
        if stride.running:
            self._ran_s = stride.end_time_s
        elif abs(stride.start_time_s - self._ran_s) < _PAUSE_S:
            self._recent_bounce_m_s2 = 0.0  # A walk is no run that is slowing down.
        low_m_s2, high_m_s2 = _BOUNCE_LIMITS_M_S2
        bounce_m_s2 = min(max(stride.bounce_m_s2, low_m_s2), high_m_s2)
        self._recent_bounce_m_s2 = max(bounce_m_s2, _BOUNCE_MEMORY * self._recent_bounce_m_s2)
        self._headings_rad.append(heading_rad)
        length_m = (
            model.scale
            * model.length_m
            * (stride.cadence_hz / USUAL_CADENCE_HZ) ** model.cadence_exponent
            * (bounce_m_s2 / USUAL_BOUNCE_M_S2) ** model.bounce_exponent
        )
        if stride.swinging:
            return length_m  # From step to step, the changes are the arm's and not the legs'.
        turn_rad = abs(math.remainder(heading_rad - self._headings_rad[0], math.tau)) / 2
        turn_rad = min(max(0.0, turn_rad - _WOBBLE_RAD), _SHARPEST_TURN_RAD)
        slowing = (bounce_m_s2 / self._recent_bounce_m_s2) ** model.slowing_exponent
        return length_m * slowing * math.exp(-model.turn_shortening * turn_rad)
