"""The variances that the papers' methods state for their positions.

None of the papers gives a covariance. These constants were checked against how many errors on real
walks and drives fall inside the stated 95 % ellipse.
"""

from __future__ import annotations

from ros_pos_filter.fusion.protocol import Observation

BIAS_SHARE = 0.7  # Of a fix's variance: the slow part, which no averaging removes.

_PRECISE_SIGMA_M = 0.15
_SPEED_CHANGE_M_S = 0.4  # What even a standing traveller may soon do...
_SPEED_CHANGE_SHARE = 0.35  # ...and what turning and braking add, for each unit of speed.
_MANOEUVRE_S = 8.0


def is_precise(fix: Observation) -> bool:
    """Whether a fix, as from RTK, is better than any fitted line or dead-reckoned shape."""
    return fix.sigma_reported and not fix.suspect and fix.variance_m2 <= _PRECISE_SIGMA_M**2


def manoeuvre_variance_m2(speed_m_s: float, elapsed_s: float) -> float:
    """Return the variance on each axis of going on at a velocity that may have changed."""
    change_m_s = _SPEED_CHANGE_M_S + _SPEED_CHANGE_SHARE * speed_m_s
    return (change_m_s * elapsed_s**2 / (elapsed_s + _MANOEUVRE_S)) ** 2


def bridged_variance_m2(from_before_m2: float, from_after_m2: float) -> float:
    """Return the variance inside a gap, given what has grown from each of its ends."""
    total_m2 = from_before_m2 + from_after_m2
    return from_before_m2 * from_after_m2 / total_m2 if total_m2 else 0.0
