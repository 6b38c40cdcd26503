"""GloCal's step detector (Wu et al. 2015): eight states follow one rise and fall of the body."""

from __future__ import annotations

from enum import Enum, auto

_MAX_STEP_S = 1.3
_QUIET_SHARE = 0.2  # Of the peak threshold: the band about zero that counts as no motion.


class StepPhase(Enum):
    STILL = auto()
    RISING = auto()
    PEAK = auto()
    FALLING = auto()
    SINKING = auto()
    VALLEY = auto()
    RECOVERING = auto()
    ENDED = auto()


class StepMachine:
    """Takes the filtered vertical acceleration, and tells when each step starts and ends."""

    def __init__(self, peak_m_s2: float) -> None:
        self.peak_m_s2 = peak_m_s2
        self.state = StepPhase.STILL
        self._start_s = 0.0

    def add(self, time_s: float, vertical_m_s2: float, min_step_s: float) -> float | None:
        """Return the step's start if one ends at this time."""
        before = self.state
        self.state = self._next(vertical_m_s2 / self.peak_m_s2)
        if before is StepPhase.STILL:
            self._start_s = time_s
        elif self.state is StepPhase.ENDED and time_s - self._start_s < min_step_s:
            self.state = StepPhase.SINKING  # Only a jolt: the step that it began goes on.
        elif self.state is StepPhase.ENDED:
            start_s, self._start_s = self._start_s, time_s
            return start_s
        elif time_s - self._start_s > _MAX_STEP_S:
            self.state = StepPhase.STILL
        return None

    def _next(self, level: float) -> StepPhase:
        match self.state:
            case StepPhase.STILL:
                return StepPhase.RISING if level > _QUIET_SHARE else StepPhase.STILL
            case StepPhase.RISING | StepPhase.ENDED:
                if level > 1:
                    return StepPhase.PEAK
                return StepPhase.STILL if level < -_QUIET_SHARE else StepPhase.RISING
            case StepPhase.PEAK | StepPhase.FALLING:
                if level > 1:
                    return StepPhase.PEAK
                return StepPhase.FALLING if level > 0 else StepPhase.SINKING
            case StepPhase.SINKING:
                if level < -1:
                    return StepPhase.VALLEY
                return StepPhase.PEAK if level > 1 else StepPhase.SINKING
            case _:
                if level < -1:
                    return StepPhase.VALLEY
                return StepPhase.ENDED if level > -_QUIET_SHARE else StepPhase.RECOVERING
