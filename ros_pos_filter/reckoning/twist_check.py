"""Notice when a turn of the device was only a twist in the hand, from the push of the steps."""

from __future__ import annotations

import cmath
import math
from collections import deque

_BEFORE_STEPS = 8
_DURING_STEPS = 5
_AFTER_STEPS = 4
_MIN_TURN_RAD = 1.2
_WEAK_PUSH_M_S2 = 0.3
_MIN_AGREEMENT = 0.85  # The length of the mean of the unit directions.
_SAME_WAY_SHARE = 0.3  # Of the device's turn: the most that the push may have turned.


class TwistCheck:
    """Each step brakes and pushes along the way walked.

    That direction is too noisy to steer by, but if it held steady through a large turn of the
    device, the walker went straight on.
    """

    def __init__(self) -> None:
        self._recent: deque[tuple[float, complex]] = deque(
            maxlen=_BEFORE_STEPS + _DURING_STEPS + _AFTER_STEPS
        )

    def false_turn_rad(self, heading_rad: float, push_m_s2: complex) -> float:
        """Take a step, and return how much of the recent turning must be taken back."""
        self._recent.append((heading_rad, push_m_s2 / max(abs(push_m_s2), _WEAK_PUSH_M_S2)))
        if len(self._recent) != self._recent.maxlen:
            return 0.0
        before_rad, after_rad = self._recent[_BEFORE_STEPS - 1][0], self._recent[-_AFTER_STEPS][0]
        turn_rad = abs(math.remainder(after_rad - before_rad, math.tau))
        if turn_rad < _MIN_TURN_RAD or abs(heading_rad - after_rad) > _SAME_WAY_SHARE * turn_rad:
            return 0.0
        recent = list(self._recent)
        before = _push(recent[:_BEFORE_STEPS], before_rad)
        after = _push(recent[-_AFTER_STEPS:], heading_rad)
        if min(abs(before), abs(after)) < _MIN_AGREEMENT:
            return 0.0
        if abs(cmath.phase(after / before)) > _SAME_WAY_SHARE * min(turn_rad, math.pi / 2):
            return 0.0
        self._recent.clear()
        return math.remainder(heading_rad - before_rad, math.tau)


def _push(steps: list[tuple[float, complex]], at_rad: float) -> complex:
    """Return the mean direction of the push, as it would be at one heading."""
    return sum(push * cmath.rect(1.0, at_rad - heading) for heading, push in steps) / len(steps)
