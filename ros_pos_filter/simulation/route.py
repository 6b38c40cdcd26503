"""A random route: straights, bends, corners and stops, and for a robot stretches in reverse."""

from __future__ import annotations

import math

import numpy as np

from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

_GRID_S = 0.05
_RAMP_S = 1.0  # From standing to full speed, or back.
_OPENING_STAND_S = 3.0  # Lets an inertial filter find "down".


def ease(fraction: Floats) -> Floats:
    """Rise from 0 to 1 with no speed or acceleration at either end."""
    return fraction**3 * (10.0 - 15.0 * fraction + 6.0 * fraction**2)


class Route:
    """Where the traveller is, and how they move, at any time from the start."""

    def __init__(
        self,
        random: np.random.Generator,
        duration_s: float,
        speed_m_s: float,
        *,
        stops: bool = True,
        reverses: bool = False,
        stop_s: float = 8.0,
    ) -> None:
        knots = [(0.0, 0.0, random.uniform(-math.pi, math.pi))]

        def go(seconds: float, speed: float, turn_rad: float = 0.0) -> None:
            knots.append((knots[-1][0] + seconds, speed, knots[-1][2] + turn_rad))

        go(_OPENING_STAND_S, 0.0)
        go(_RAMP_S, speed_m_s)
        favoured_side = random.choice([-1.0, 1.0])  # Makes rounds, as real outings have.
        while knots[-1][0] < duration_s:
            go(random.uniform(12.0, 35.0), speed_m_s, random.normal(0.0, 0.15))
            if stops and random.random() < 0.3:
                go(_RAMP_S, 0.0)
                go(random.uniform(stop_s / 2, 1.5 * stop_s), 0.0)
                if reverses:
                    go(_RAMP_S, -speed_m_s / 2)
                    go(random.uniform(4.0, 10.0), -speed_m_s / 2, random.normal(0.0, 0.4))
                    go(_RAMP_S, 0.0)
                go(_RAMP_S, speed_m_s)
            side = favoured_side if random.random() < 0.7 else -favoured_side
            go(random.uniform(2.5, 5.0), speed_m_s, side * random.uniform(0.7, 1.8))
        self.cruise_m_s = speed_m_s
        self._knots_s, self._speeds_m_s, self._headings_rad = np.array(knots).T

        self._grid_s = np.arange(0.0, self._knots_s[-1] + _GRID_S, _GRID_S)
        speeds_m_s, headings_rad = self.motion(self._grid_s[:-1] + _GRID_S / 2)
        moves_m = speeds_m_s * np.exp(1j * headings_rad) * _GRID_S
        self._points_m = np.concatenate([[0.0], np.cumsum(moves_m)])

    def motion(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Return the forward speed and the unwrapped heading, anticlockwise from east."""
        place = np.interp(time_s, self._knots_s, np.arange(len(self._knots_s)))
        before = np.minimum(place.astype(int), len(self._knots_s) - 2)
        share = ease(place - before)
        speed_m_s, heading_rad = (
            values[before] + share * np.diff(values)[before]
            for values in (self._speeds_m_s, self._headings_rad)
        )
        return speed_m_s, heading_rad

    def position_m(self, time_s: Floats) -> Points:
        return np.asarray(np.interp(time_s, self._grid_s, self._points_m))
