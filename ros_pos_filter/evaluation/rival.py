"""What anyone could do in a gap with the fixes alone: the filter has to beat that.

A held fix is too easy to beat on anything that moves. So several simple bridges are tried, and
the one that did best on this very recording stands as the rival.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ros_pos_filter.evaluation.metrics import Errors
from ros_pos_filter.evaluation.track import Track
from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

_VELOCITY_OVER_S = (1.0, 3.0, 10.0)  # Or that many fixes, if they are sparser.


def rival_errors(fixes: Track, reference: Track, live: bool) -> Errors:
    """Return the errors of the best bridge at the reference's times, which lie in gaps."""
    time_s = reference.time_s
    before, after = fixes.neighbours(time_s)
    start_s, end_s = fixes.time_s[before], fixes.time_s[after]
    plain = fixes.at(time_s, 0.0 if live else np.inf)
    bridges_m = [plain.points_m]
    for over_s in np.multiply(_VELOCITY_OVER_S, max(1.0, fixes.period_s)):
        leaving_m_s = _velocity(fixes, start_s, -over_s)
        if live:
            bridges_m.append(plain.points_m + leaving_m_s * (time_s - start_s))
            continue
        # A cubic that leaves and arrives with the fixes' velocities.
        gap_s = np.maximum(end_s - start_s, 1e-9)
        chord_m_s = (fixes.points_m[after] - fixes.points_m[before]) / gap_s
        share = np.clip((time_s - start_s) / gap_s, 0.0, 1.0)
        bend_m_s = (1 - share) * (leaving_m_s - chord_m_s)
        bend_m_s -= share * (_velocity(fixes, end_s, over_s) - chord_m_s)
        bridges_m.append(plain.points_m + gap_s * share * (1 - share) * bend_m_s)
    best_m = min(bridges_m, key=lambda points_m: np.abs(points_m - reference.points_m).mean())
    errors = Errors.between(replace(plain, points_m=best_m), reference)
    errors.inside[:] = np.nan  # A receiver states nothing in a gap.
    return errors


def _velocity(fixes: Track, at_s: Floats, over_s: float) -> Points:
    return (fixes.at(at_s + over_s).points_m - fixes.at(at_s).points_m) / over_s
