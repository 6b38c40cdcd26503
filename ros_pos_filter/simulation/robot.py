"""A wheeled robot: which sensors it has, what is wrong with them, and how its body moves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.simulation.gait import Trajectory
from ros_pos_filter.simulation.route import Route
from ros_pos_filter.values import Floats

_ROCKING_RAD = 0.02  # On a lawn.
_BUMPS_M_S2 = 0.3


@dataclass(frozen=True)
class Robot:
    odometry: bool = True
    imu: bool = False  # Strapped on at a random angle.
    antenna_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # Forward, left and up of the base.
    skid: float = 0.0  # The share by which the wheels over-read a turn.
    fix_delay_s: float = 0.0  # How late the fixes are stamped.

    def antenna_track_m(self, route: Route, time_s: Floats) -> Points:
        """Return where the antenna is, seen from above. A mast leans with the body."""
        yaw_rad, pitch_rad, roll_rad = robot_motion(route, time_s).angles_rad.T
        forward_m, left_m, up_m = self.antenna_m
        arm_m = forward_m + up_m * pitch_rad + 1j * (left_m - up_m * roll_rad)  # Small angles.
        return route.position_m(time_s) + arm_m * np.exp(1j * yaw_rad)


def robot_motion(route: Route, time_s: Floats) -> Trajectory:
    """Roll along the route with no sideways motion, rocking and bumping except at rest."""
    speed_m_s, heading_rad = route.motion(time_s)
    vigour = speed_m_s / route.cruise_m_s
    level_m_s = speed_m_s * np.exp(1j * heading_rad)
    up_m_s = vigour * _BUMPS_M_S2 * sum(np.sin(rate * time_s) / rate for rate in (23.0, 37.0, 59.0))
    pitch_rad, roll_rad = (vigour * _ROCKING_RAD * np.sin(rate * time_s) for rate in (1.3, 0.9))
    return Trajectory(
        np.column_stack([level_m_s.real, level_m_s.imag, up_m_s]),
        np.column_stack([heading_rad, pitch_rad, roll_rad]),
    )
