"""How a device on a walker's body or foot moves along a route."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ros_pos_filter.simulation.route import Route, ease
from ros_pos_filter.values import Floats

_BOUNCE_M_S2 = 2.3  # Amplitudes at the trunk, at an ordinary pace.
_SURGE_M_S2 = 1.0
_SWAY_M_S2 = 0.5
_SWING_SHARE = 0.6  # Of a stride; the foot lies still for the rest.
_FOOT_LIFT_M = 0.12
_FOOT_PITCH_RAD = 0.9


class Trajectory(NamedTuple):
    velocity_m_s: Floats  # (n, 3): east, north, up.
    angles_rad: Floats  # (n, 3): yaw, then pitch, then roll.


def body_motion(route: Route, cadence_hz: float, time_s: Floats) -> Trajectory:
    """Bounce and surge once a step, sway once a stride, and keep still when standing."""
    speed_m_s, heading_rad = route.motion(time_s)
    vigour = speed_m_s / route.cruise_m_s
    rate_rad_s = 2 * np.pi * cadence_hz
    phase = rate_rad_s * time_s
    heel_strike = 0.12 * np.sin(2 * phase + 0.6)
    up_m_s = vigour * _BOUNCE_M_S2 / rate_rad_s * (np.sin(phase) + heel_strike)
    forward_m_s = speed_m_s + vigour * _SURGE_M_S2 / rate_rad_s * np.cos(phase)
    left_m_s = vigour * _SWAY_M_S2 / (rate_rad_s / 2) * np.sin(phase / 2)
    level_m_s = (forward_m_s + 1j * left_m_s) * np.exp(1j * heading_rad)
    yaw_rad = heading_rad + 0.05 * vigour * np.sin(phase / 2)
    pitch_rad = 0.025 * vigour * np.sin(phase + 0.4)
    roll_rad = 0.035 * vigour * np.cos(phase / 2)
    return Trajectory(
        np.column_stack([level_m_s.real, level_m_s.imag, up_m_s]),
        np.column_stack([yaw_rad, pitch_rad, roll_rad]),
    )


def foot_motion(route: Route, cadence_hz: float, time_s: Floats) -> Trajectory:
    """Swing from one footprint on the route to the next, and lie quite still in between."""
    stride_s = 2 / cadence_hz
    swing_s = _SWING_SHARE * stride_s
    lift_off_s = np.floor(time_s / stride_s) * stride_s
    done = np.minimum((time_s - lift_off_s) / swing_s, 1.0)
    # Each footprint lies where the body is in the middle of that stance.
    left_s = lift_off_s - (stride_s - swing_s) / 2
    stride_m = route.position_m(left_s + stride_s) - route.position_m(left_s)
    from_rad, to_rad = route.motion(left_s)[1], route.motion(left_s + stride_s)[1]
    vigour = np.sqrt(np.abs(stride_m) / (route.cruise_m_s * stride_s))

    level_m_s = stride_m * 30 * (done * (1 - done)) ** 2 / swing_s
    sine, cosine = np.sin(np.pi * done), np.cos(np.pi * done)
    up_m_s = vigour * _FOOT_LIFT_M * 4 * np.pi * sine**3 * cosine / swing_s
    yaw_rad = from_rad + (to_rad - from_rad) * ease(done)
    pitch_rad = vigour * _FOOT_PITCH_RAD * 2 * sine**3 * cosine  # Toes down, then toes up.
    roll_rad = vigour * 0.1 * sine**3
    return Trajectory(
        np.column_stack([level_m_s.real, level_m_s.imag, up_m_s]),
        np.column_stack([yaw_rad, pitch_rad, roll_rad]),
    )
