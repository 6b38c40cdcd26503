"""The Rauch-Tung-Striebel (RTS) smoother, over one history of the filter."""

from __future__ import annotations

import numpy as np

from ros_pos_filter.fusion.fused.hypothesis import Hypothesis
from ros_pos_filter.fusion.fused.kalman import Gaussian


def smoothed_estimates(history: list[Hypothesis]) -> list[Gaussian]:
    """It works on the filter's own predictions, so it shares every model with the filter."""
    estimates = [history[-1].estimate]
    for earlier, later in zip(history[-2::-1], history[::-1], strict=False):
        assert later.predicted is not None and later.cross is not None
        filtered, predicted, smoothed = earlier.estimate, later.predicted, estimates[-1]
        gain = np.linalg.solve(predicted.covariance, later.cross).T
        mean = filtered.mean + gain.dot(smoothed.mean - predicted.mean)
        change = gain.dot(smoothed.covariance - predicted.covariance).dot(gain.T)
        estimates.append(Gaussian(filtered.layout, mean, filtered.covariance + change))
    return _facing_one_way(estimates, history[::-1])[::-1]


def _facing_one_way(estimates: list[Gaussian], history: list[Hypothesis]) -> list[Gaussian]:
    """Give every epoch the front and back that the newest has. Both lists start with the newest."""
    layout, faced, turned = estimates[0].layout, [], False
    for estimate, hypothesis in zip(estimates, history, strict=True):
        if turned:
            signs = np.ones(layout.size)
            for part in hypothesis.context.setup.reversible_parts:
                signs[layout.rows(part)] = -1.0
            covariance = estimate.covariance * np.outer(signs, signs)
            estimate = Gaussian(layout, estimate.mean * signs, covariance)
        faced.append(estimate)
        turned ^= hypothesis.context.adapted.faces_backwards
    return faced
