"""GloCal's step detector (Wu et al. 2015): eight states follow one rise and fall of the body."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from ros_pos_filter.reckoning.intake.frames import FRAME_S

FILTER_DELAY_S = 0.3  # How late the filter shows the start and the end of a walk.

_QUALITY = 2.0  # Narrower would part a step from its harmonics better, but ring on after a stop.
_STEP_SHARES = 0.55, 2.2  # The shortest and longest step, over the one that the cadence implies.
_QUIET = 0.2  # Of the peak threshold: the band about zero that counts as no motion.


class StepPhase(IntEnum):
    STILL = 0
    RISING = 1
    PEAK = 2
    FALLING = 3
    SINKING = 4
    VALLEY = 5
    RECOVERING = 6
    ENDED = 7


STILL, RISING, PEAK, FALLING, SINKING, VALLEY, RECOVERING, ENDED = StepPhase

# Each phase holds between two levels, in units of the peak threshold, and leads on past either.
_EXITS = {
    STILL: (-math.inf, STILL, _QUIET, RISING),
    RISING: (-_QUIET, STILL, 1.0, PEAK),
    PEAK: (1.0, FALLING, math.inf, PEAK),
    FALLING: (0.0, SINKING, 1.0, PEAK),
    SINKING: (-1.0, VALLEY, 1.0, PEAK),
    VALLEY: (-math.inf, VALLEY, -1.0, RECOVERING),
    RECOVERING: (-1.0, VALLEY, -_QUIET, ENDED),
    ENDED: (math.inf, RISING, math.inf, RISING),
}


class Wave(NamedTuple):
    """One rise and fall. Frames are counted from the first that the machine was given."""

    start_frame: int
    end_frame: int
    peak_m_s2: float


class StepMachine:
    """Filters the vertical acceleration about the cadence, and tells where each step lies."""

    def __init__(self, peak_m_s2: float) -> None:
        self.peak_m_s2 = peak_m_s2
        self.phase = STILL
        self._low = self._band = 0.0
        self._frames = self._start_frame = 0
        self._bounces: list[float] = []  # Since the step started.

    def add(self, vertical_m_s2: list[float], cadence_hz: float) -> list[Wave]:
        """Take some frames, and return the steps that end in them."""
        gain, step_frames = 2 * math.sin(math.pi * cadence_hz * FRAME_S), 1 / (cadence_hz * FRAME_S)
        shortest, longest = _STEP_SHARES[0] * step_frames, _STEP_SHARES[1] * step_frames
        low, band, unit = self._low, self._band, _QUALITY * self.peak_m_s2
        phase, start, bounces, waves = self.phase, self._start_frame, self._bounces, []
        if self._frames - start > longest:
            phase, bounces = STILL, []
        floor, under, ceiling, over = _EXITS[phase]
        for frame, value in enumerate(vertical_m_s2, self._frames):
            low += gain * band  # A state-variable filter, which may be retuned as it runs.
            band += gain * (value - low - band / _QUALITY)
            bounces.append(band)
            level = band / unit
            while level < floor or level > ceiling:
                if phase is STILL:
                    start, bounces = frame, [band]
                phase = under if level < floor else over
                if phase is ENDED and frame - start < shortest:
                    phase = SINKING  # Only a jolt: the step that it began goes on.
                elif phase is ENDED:
                    waves.append(Wave(start, frame, (max(bounces) - min(bounces)) / 2 / _QUALITY))
                    start, bounces = frame, [band]
                floor, under, ceiling, over = _EXITS[phase]
        self._low, self._band, self._frames = low, band, self._frames + len(vertical_m_s2)
        self.phase, self._start_frame, self._bounces = phase, start, bounces
        return waves
