"""A smooth position that keeps up with the walker, though steps are confirmed late."""

from __future__ import annotations

import math

from ros_pos_filter.reckoning.intake.frames import POSE_RATE_HZ

_PULL_S = 0.5
_MAX_PULL_M_S = 1.5
_MAX_SPEED_M_S = 7.0
_MAX_TURN_RAD_S = 5.0


class LiveTrack:
    """Moves at the gait's velocity, and closes any gap to the best guess at a bounded speed."""

    def __init__(self) -> None:
        self.position_m = 0j
        self.yaw_rad = 0.0
        self.catching_up = False  # It is closing a gap as fast as it may.

    def advance(self, goal_m: complex, velocity_m_s: complex, yaw_rad: float) -> None:
        """Go on by one pose's interval."""
        self.position_m += _limited(velocity_m_s, _MAX_SPEED_M_S) / POSE_RATE_HZ
        pull_m_s = (goal_m - self.position_m) / _PULL_S
        self.catching_up = abs(pull_m_s) > _MAX_PULL_M_S
        self.position_m += _limited(pull_m_s, _MAX_PULL_M_S) / POSE_RATE_HZ
        turn_rad_s = math.remainder(yaw_rad - self.yaw_rad, math.tau) * POSE_RATE_HZ / 2
        self.yaw_rad += _limited(turn_rad_s, _MAX_TURN_RAD_S).real / POSE_RATE_HZ


def _limited(value: complex, limit: float) -> complex:
    return value if abs(value) <= limit else value * (limit / abs(value))
