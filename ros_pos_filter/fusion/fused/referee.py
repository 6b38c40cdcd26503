"""Decide, when fixes and estimate stay apart, whether the fixes or the local track are wrong.

Multipath creeps in, bends the fixes out of the track's shape, and ends within a minute and a
few tens of metres. Whatever does not fit that picture is the estimate's fault. Each ruling
rewrites the recent history, and is taken back if the fixes return to the old estimate.
"""

from __future__ import annotations

import cmath
from dataclasses import replace

from ros_pos_filter.fusion.fused import evidence, model, tracked
from ros_pos_filter.fusion.fused.evidence import Fit
from ros_pos_filter.fusion.fused.history import Entry, last_seconds
from ros_pos_filter.fusion.fused.readings import TYPICAL_SIGMA_M, Reading
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.fused.tracked import Tracked

_APART_SIGMAS = 2.0
_LEAST_APART_M = 1.5
_LONGEST_MULTIPATH_S = 30.0
_APPEAL_S = 55.0
# Sideways multipath that seems to turn the track this far also seems to stretch it by more.
_SLIP_RAD, _SAME_SCALE = 0.6, 1.2
# One of the two stands for a few seconds, or is far slower for twice as long.
_STANDING_RATIO, _SLOWER_RATIO = 8.0, 3.0


class Referee:
    """Runs the tracked filter, and restarts it, sets it aside or reinstates it."""

    def __init__(self, settings: FusedSettings) -> None:
        self._settings = settings
        self._scale = 1.0  # Outlives a restart: the walker is the same.
        self._close_s = 0.0  # When a fix last lay close to the estimate.
        self._deposed: Tracked | None = None  # The filter as it was before a ruling.
        self._deposed_coasting: Tracked | None = None

    def rule(self, history: list[Entry]) -> bool:
        """Complete the newest entry, and return whether the estimate moved to the fixes."""
        self._advance(history)
        newest = history[-1]
        if newest.reading.fix is None or newest.reading.local_m is None:
            return False
        if self._appeal(history):
            moved = True
        elif newest.tracked:
            moved = self._settle(history, newest.tracked)
        else:
            moved = False
            if newest.distrusted and (fit := self._fit(history)) and fit.moved:
                self._restart(history, fit.start_s, fit)
        if step := history[-1].tracked:
            self._scale = float(step.state.mean[model.SCALE])
        return moved

    def _advance(self, history: list[Entry]) -> None:
        newest, last = history[-1], history[-2] if len(history) > 1 else None
        reading, step = newest.reading, None
        distrusted = bool(last and last.distrusted and reading.local_m is not None)
        if last and last.tracked and reading.step_m is not None:
            step = tracked.advance(last.tracked, reading, self._settings)
        elif reading.fix and reading.local_m is not None and not (newest.alone.spike or distrusted):
            step = tracked.start(reading, self._scale, self._settings)
        history[-1] = Entry(newest.alone, step, distrusted)
        if self._deposed and self._deposed_coasting:
            expired = reading.time_s - self._deposed.reading.time_s > _APPEAL_S
            if expired or reading.step_m is None:
                self._deposed = self._deposed_coasting = None
            else:
                blind = replace(reading, fix=None)
                self._deposed_coasting = tracked.advance(
                    self._deposed_coasting, blind, self._settings
                )

    def _settle(self, history: list[Entry], step: Tracked) -> bool:
        reading, patience_s = step.reading, self._settings.max_refusal_s
        if not (step.spike or step.residual_m > _apart_m(reading)):
            self._close_s = reading.time_s
            return False
        window = evidence.one_frame(history, patience_s + reading.elapsed_s)
        judged = [entry.tracked for entry in window if entry.tracked and entry.reading.fix]
        spikes = sum(earlier.spike for earlier in judged)
        if any(earlier.prediction is None for earlier in judged):
            # A filter this young has no more claim to the truth than the fixes that refute it.
            if 2 * spikes > len(judged) and step.spike and judged[-2].spike:
                return self._restart(history, judged[-2].reading.time_s, None)
        for span_s, ratio in ((patience_s / 2, _STANDING_RATIO), (patience_s, _SLOWER_RATIO)):
            if evidence.different_pace(evidence.recent_pairs(history, span_s), reading, ratio):
                return self._set_aside(history, window)
        apart_s = reading.time_s - self._close_s
        fit = self._fit(history)
        if fit and (self._jumped(history, apart_s) or self._slipped(fit, step)):
            return self._restart(history, fit.start_s, fit)
        too_far_m = self._settings.max_excursion_m * reading.sigma_m / TYPICAL_SIGMA_M
        hopeless = all(earlier.spike or earlier.residual_m > too_far_m for earlier in judged)
        if (hopeless and apart_s > patience_s) or apart_s > _LONGEST_MULTIPATH_S:
            if fit:
                return self._restart(history, fit.start_s, fit)
            if hopeless:
                return self._set_aside(history, window)
        return False

    def _fit(self, history: list[Entry]) -> Fit | None:
        pairs = evidence.recent_pairs(history, self._settings.max_refusal_s)
        return evidence.same_shape(pairs, history[-1].reading)

    def _jumped(self, history: list[Entry], apart_s: float) -> bool:
        """Whether the fixes left the estimate, or came back from an outage, all at once."""
        if apart_s < self._settings.max_refusal_s:
            return False
        steps = [e.tracked for e in last_seconds(history, apart_s) if e.tracked and e.reading.fix]
        if len(steps) < 2 or steps[0].reading.time_s > self._close_s:
            return False
        return steps[1].residual_m - steps[0].residual_m > _apart_m(steps[1].reading) * 0.75

    def _slipped(self, fit: Fit, step: Tracked) -> bool:
        """Whether the fixes are the track at its own scale, turned a long way."""
        turn_rad = abs(cmath.phase(fit.factor * step.state.heading.conjugate()))
        return fit.moved and turn_rad > _SLIP_RAD and self._same_scale(fit)

    def _same_scale(self, fit: Fit) -> bool:
        return 1 / _SAME_SCALE < abs(fit.factor) / self._scale < _SAME_SCALE

    def _appeal(self, history: list[Entry]) -> bool:
        """Reinstate the deposed filter if the fixes have come back to it."""
        newest, deposed, coasting = history[-1], self._deposed, self._deposed_coasting
        if not (deposed and coasting and newest.reading.fix):
            return False
        distance_m = abs(newest.reading.fix.position_m - coasting.state.position_m)
        if distance_m > _apart_m(newest.reading):
            return False
        if newest.tracked and newest.tracked.residual_m < 2 * distance_m:
            return False
        self._deposed = self._deposed_coasting = None
        self._run_on(history, deposed)
        return True

    def _restart(self, history: list[Entry], time_s: float, fit: Fit | None) -> bool:
        """Start again from a past fix, with no memory of position or heading."""
        entries = last_seconds(history, history[-1].time_s - time_s)
        if fit:
            self._depose(history, len(entries))
        if fit and fit.moved and not self._same_scale(fit):
            self._scale = abs(fit.factor)
        self._run_on(history, tracked.start(entries[0].reading, self._scale, self._settings))
        return True

    def _set_aside(self, history: list[Entry], window: list[Entry]) -> bool:
        self._depose(history, len(window))
        history[-len(window) :] = [Entry(entry.alone, None, True) for entry in window]
        return False

    def _depose(self, history: list[Entry], count: int) -> None:
        if self._deposed is None and history[-count].tracked:
            self._deposed, self._deposed_coasting = history[-count].tracked, history[-1].tracked

    def _run_on(self, history: list[Entry], step: Tracked) -> None:
        """Rewrite the history from a step of the tracked filter on."""
        count = len(last_seconds(history, history[-1].time_s - step.reading.time_s))
        for index in range(len(history) - count, len(history)):
            if history[index].time_s > step.reading.time_s:
                step = tracked.advance(step, history[index].reading, self._settings)
            history[index] = Entry(history[index].alone, step)
        self._close_s = history[-1].time_s


def _apart_m(reading: Reading) -> float:
    """How far a fix may lie from the estimate before it is worth asking which is wrong."""
    return max(_APART_SIGMAS * reading.sigma_m, 3 * reading.noise_m, _LEAST_APART_M)
