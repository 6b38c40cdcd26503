"""Use the fact that the heading lies on the unit circle, which a Gaussian cannot express."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ros_pos_filter.fusion.fused.model import HEADING, POSITION, SCALE, State

_NARROW_RAD = 0.25  # Within this the circle's tangent stands in for it.
_CURVATURE_CAUTION = 4.0
_SCALE_LIMITS = (0.2, 5.0)
_RING_WIDTH = 0.1
_SETTLED_SPREAD = 0.02
_RING = np.exp(2j * np.pi * np.arange(48) / 48)


def constrained(state: State, distance_m: float) -> State:
    """Pull a heading that is known well enough onto the circle, as a measurement of its length."""
    length = abs(state.heading)
    if distance_m < 1e-6 or length < 1e-3:
        return state
    outward = state.mean[HEADING] / length
    cross = state.covariance[:, HEADING] @ outward
    radial = float(outward @ cross[HEADING])
    tangential = state.heading_spread - radial
    angle_rad2 = tangential / length**2
    if angle_rad2 > _NARROW_RAD**2:
        return state
    gain = cross / (radial + (1e-4 + _CURVATURE_CAUTION * angle_rad2**2) / distance_m)
    mean = state.mean + gain * (math.sqrt(max(1.0 - tangential, 0.1)) - length)
    mean[SCALE] = min(max(mean[SCALE], _SCALE_LIMITS[0]), _SCALE_LIMITS[1])
    return State(mean, state.covariance - gain[:, None] * cross)


def position_m(state: State) -> complex:
    """Return the mean position over every heading on the circle, each weighted by its likelihood.

    Poor fixes follow only part of a walker's movement, and the filter reads that as a short
    heading. But the steps were taken, in some direction: this puts their full length back.
    """
    if state.heading_spread < _SETTLED_SPREAD:
        return state.position_m
    offsets = _RING * cmath.rect(1.0, cmath.phase(state.heading)) - state.heading
    offsets_2d = np.array([offsets.real, offsets.imag])
    spread = state.covariance[HEADING, HEADING] + _RING_WIDTH**2 * np.eye(2)
    pulls = np.linalg.solve(spread, offsets_2d)
    misfits = (offsets_2d * pulls).sum(axis=0)
    weights = np.exp((misfits.min() - misfits) / 2)
    shift_m = state.covariance[POSITION, HEADING] @ (pulls @ weights) / weights.sum()
    return state.position_m + complex(*shift_m)
