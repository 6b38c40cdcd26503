"""Smooth a stretch of the tracked filter, re-judging each fix by its neighbours on both sides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ros_pos_filter.fusion.fused import tracked
from ros_pos_filter.fusion.fused.model import State
from ros_pos_filter.fusion.fused.settings import FusedSettings
from ros_pos_filter.fusion.fused.tracked import Tracked
from ros_pos_filter.values import Floats

_MOST_PASSES = 3
_SETTLED_SHARE = 0.5
_NEIGHBOURS_S = 3.0
# With hindsight the estimate stays closer to bad fixes than a prediction does, so less is allowed.
_STRICTNESS = 2.0


def smoothed(steps: Sequence[Tracked], settings: FusedSettings) -> list[Tracked]:
    """Return the steps of one unbroken run of the filter, each with its smoothed state."""
    used_m = np.full(len(steps), np.inf)
    for _ in range(_MOST_PASSES):
        strays_m2 = _STRICTNESS * _neighbourhood_strays_m2(steps, _means(steps, _gains(steps)))
        if np.abs(np.sqrt(strays_m2) - used_m).max() < _SETTLED_SHARE * settings.tolerance_m:
            break
        used_m, again = np.sqrt(strays_m2), [steps[0]]
        for step, stray_m2 in zip(steps[1:], strays_m2[1:].tolist(), strict=True):
            again.append(tracked.advance_knowing(again[-1], step.reading, stray_m2, settings))
        steps = again
    gains = _gains(steps)
    states = map(State, _means(steps, gains), _covariances(steps, gains))
    return [replace(step, state=state) for step, state in zip(steps, states, strict=True)]


def _predictions(steps: Sequence[Tracked]) -> list[tuple[State, Floats]]:
    return [step.prediction for step in steps[1:] if step.prediction]


def _gains(steps: Sequence[Tracked]) -> Floats:
    """Return the Rauch-Tung-Striebel gain from each step back to the one before it."""
    if len(steps) == 1:
        return np.empty((0, 8, 8))
    predictions = _predictions(steps)
    filtered = np.array([step.state.covariance for step in steps[:-1]])
    predicted = np.array([state.covariance for state, _ in predictions])
    jacobians = np.array([jacobian for _, jacobian in predictions])
    return np.linalg.solve(predicted, jacobians @ filtered).transpose(0, 2, 1)


def _means(steps: Sequence[Tracked], gains: Floats) -> Floats:
    means = np.array([step.state.mean for step in steps])
    for index, (predicted, _) in reversed(list(enumerate(_predictions(steps)))):
        means[index] += gains[index] @ (means[index + 1] - predicted.mean)
    return means


def _covariances(steps: Sequence[Tracked], gains: Floats) -> Floats:
    covariances = np.array([step.state.covariance for step in steps])
    for index, (predicted, _) in reversed(list(enumerate(_predictions(steps)))):
        gain = gains[index]
        covariances[index] += gain @ (covariances[index + 1] - predicted.covariance) @ gain.T
    return covariances


def _neighbourhood_strays_m2(steps: Sequence[Tracked], means: Floats) -> Floats:
    """Return, for each step, a tapered mean of how far the fixes around it stray."""
    counted = np.array([step.reading.fix is not None and not step.spike for step in steps])
    strays_m2 = [
        tracked.strayed_m2(step.reading, complex(*position_m)) if counts else 0.0
        for step, position_m, counts in zip(steps, means[:, :2].tolist(), counted, strict=True)
    ]
    times_s = np.array([step.reading.time_s for step in steps])
    first = np.searchsorted(times_s, times_s - _NEIGHBOURS_S)
    last = np.searchsorted(times_s, times_s + _NEIGHBOURS_S, side="right")
    sums = np.column_stack([strays_m2, counted])
    for _ in range(2):  # A moving sum of a moving sum tapers like a triangle.
        running = np.vstack([[0.0, 0.0], np.cumsum(sums, axis=0)])
        sums = running[last] - running[first]
    return np.maximum(sums[:, 0], 0.0) / np.maximum(sums[:, 1], 1.0)
