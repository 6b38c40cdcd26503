"""Decide, when fixes and estimate stay apart, whether the fixes or the local track are wrong.

Multipath bends the fixes out of the track's shape, and is never very wide. So fixes that keep the
track's shape are good wherever they lie. And a track is bad if it stands while the fixes travel,
or leads far away from them. A ruling rewrites the last few seconds of the history.
"""

from __future__ import annotations

import cmath

from ros_pos_filter.fusion.fused import evidence, tracked
from ros_pos_filter.fusion.fused.evidence import Fit
from ros_pos_filter.fusion.fused.history import Entry, since
from ros_pos_filter.fusion.fused.readings import TYPICAL_SIGMA_M, Reading
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.fused.tracked import Tracked

_APART_SIGMAS = 2.5
_LEAST_APART_M = 1.5
_NEW_SCALE_RATIO = 1.35
# Each test looks back over a share of `max_refusal_s`. The shorter the look, the plainer the sign
# must be: the turn in radians; or the ratio of the paces, and the distance in claimed deviations.
_SLIP_TESTS = ((0.6, 1.1), (1.0, 0.7))
_PACE_TESTS = ((0.4, 8.0, 3.0), (1.0, 4.0, 4.0), (2.0, 3.0, 5.0))
_SLIP_STRETCH = 1.15  # Sideways multipath that seems to turn the track also stretches it more.
_MAX_PACE_CAUTION = 2.0


class Referee:
    """Runs the tracked filter, restarts it on the fixes, or sets it aside."""

    def __init__(self, settings: FusedSettings) -> None:
        self._settings = settings
        self._scale = 1.0  # Outlives a restart: the walker is the same.
        self._close_s = 0.0  # When a fix last lay close to the estimate.

    def rule(self, history: list[Entry]) -> bool:
        """Complete the newest entry, and return whether the estimate moved to the fixes."""
        self._advance(history)
        newest, moved = history[-1], False
        if newest.reading.fix and newest.tracked:
            moved = self._settle(history, newest.tracked)
        elif newest.reading.fix and newest.distrusted:
            fit = self._fit(history)
            if fit and fit.moved:
                self._restart(history, fit.start_s, fit)
        if step := history[-1].tracked:
            self._scale = step.state.scale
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

    def _settle(self, history: list[Entry], step: Tracked) -> bool:
        reading, patience_s = step.reading, self._settings.max_refusal_s
        if not (step.spike or step.residual_m > _apart_m(reading)):
            self._close_s = reading.time_s
            return False
        window = evidence.one_frame(history, patience_s + reading.elapsed_s)
        judged = [entry.tracked for entry in window if entry.tracked and entry.reading.fix]
        if _outvoted(judged):
            self._restart(history, judged[-2].reading.time_s)
            return True
        if self._paces_differ(history):
            _set_aside(history, window)
            return False
        overdue = reading.time_s - self._close_s > patience_s
        if fit := (overdue and self._fit(history)) or self._slip(history, step):
            self._restart(history, fit.start_s, fit)
            return True
        too_far_m = self._settings.max_excursion_m * reading.sigma_m / TYPICAL_SIGMA_M
        if overdue and all(s.spike or s.residual_m > too_far_m for s in judged):
            _set_aside(history, window)
        return False

    def _paces_differ(self, history: list[Entry]) -> bool:
        reading = history[-1].reading
        # Poor fixes wander at walking pace by themselves.
        sigma_m = reading.sigma_m * min(reading.poorness**3, _MAX_PACE_CAUTION)
        for share, ratio, sigmas in _PACE_TESTS:
            if pairs := evidence.recent_pairs(history, share * self._settings.max_refusal_s):
                _, fixes_m, locals_m = zip(*pairs, strict=True)
                least_m = max(sigmas * sigma_m, 6 * reading.noise_m, _LEAST_APART_M)
                if evidence.outruns(fixes_m, locals_m, ratio, least_m):
                    return True
                # Standing fixes may be a false cluster, which is refused for the full time.
                if share >= 1 and evidence.outruns(locals_m, fixes_m, ratio, least_m):
                    return True
        return False

    def _fit(self, history: list[Entry], share: float = 1.0) -> Fit | None:
        pairs = evidence.recent_pairs(history, share * self._settings.max_refusal_s)
        return evidence.same_shape(pairs, history[-1].reading)

    def _slip(self, history: list[Entry], step: Tracked) -> Fit | None:
        """Return the fit if the fixes are the track at its own scale, turned a long way."""
        for share, least_rad in _SLIP_TESTS:
            fit = self._fit(history, share)
            if fit and fit.moved and self._stretch(fit) < _SLIP_STRETCH:
                turn = fit.factor * step.state.heading.conjugate()
                if abs(cmath.phase(turn)) > least_rad:
                    return fit
        return None

    def _stretch(self, fit: Fit) -> float:
        ratio = abs(fit.factor) / self._scale
        return max(ratio, 1 / ratio)

    def _restart(self, history: list[Entry], time_s: float, fit: Fit | None = None) -> None:
        """Start again from a past fix, with no memory of position or heading."""
        if fit and fit.moved and self._stretch(fit) > _NEW_SCALE_RATIO:
            self._scale = abs(fit.factor)
        entries = since(history, time_s)
        steps = [tracked.start(entries[0].reading, self._scale, self._settings)]
        for entry in entries[1:]:
            steps.append(tracked.advance(steps[-1], entry.reading, self._settings))
        history[-len(entries) :] = map(Entry, (entry.alone for entry in entries), steps)
        self._close_s = history[-1].time_s


def _set_aside(history: list[Entry], window: list[Entry]) -> None:
    history[-len(window) :] = [Entry(entry.alone, None, True) for entry in window]


def _outvoted(judged: list[Tracked]) -> bool:
    """Whether a filter that has just started has refused more fixes than it rests on."""
    young = any(step.prediction is None for step in judged)
    spikes = [step.spike for step in judged]
    return young and 2 * sum(spikes) > len(spikes) and spikes[-2:] == [True, True]


def _apart_m(reading: Reading) -> float:
    """How far a fix may lie from the estimate before it is worth asking which is wrong."""
    return max(_APART_SIGMAS * reading.sigma_m, 3 * reading.noise_m, _LEAST_APART_M)
