"""Integrate a vehicle's twist into poses, for odometry that has no pose of its own."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from ros_pos_filter.screening.stamps import StampGuard, Timing
from ros_pos_filter.values import LocalPose, Problem

_LONGEST_STEP_S = 2.0  # Nothing is known of the motion in a longer gap.
_STUCK_M = 0.25  # A position that stays put while the twist goes this far is a placeholder.
_LARGEST_RATE = 1e3  # In m/s and rad/s. One absurd value must not stay in the sum for good.


class Twist(NamedTuple):
    """Velocities in the base frame. A lateral speed or a yaw rate that is NaN counts as zero."""

    time_s: float
    forward_m_s: float
    left_m_s: float = 0.0
    yaw_rate_rad_s: float = 0.0


class _State(NamedTuple):
    time_s: float
    position_m: complex
    yaw_rad: float
    velocity_m_s: complex
    yaw_rate_rad_s: float


class TwistIntegrator:
    """Gives one pose for each message, from that message and those before it.

    Once the messages' own position has changed, their pose is passed through for good. The yaw
    is the messages' own if that changes, or else the integrated yaw rate. With a speed alone it
    stays exactly constant, and the turns are left to a gyroscope.
    """

    def __init__(self) -> None:
        self.has_own_pose = False
        self.integrating = False
        self._stamps = StampGuard()
        self._state: _State | None = None
        self._earlier_state: _State | None = None
        self._first_position_m: complex | None = None
        self._first_yaw_rad: float | None = None
        self._has_own_yaw = self._has_yaw_rate = False

    def add(self, twist: Twist, pose: LocalPose | None = None) -> LocalPose:
        """Return the pose to use. `pose` is an `Odometry`'s own, and None for a bare twist."""
        if pose is not None:
            self._watch(pose)
            if self.has_own_pose:
                return pose
        own_yaw_rad = pose.yaw_rad if pose and self._has_own_yaw else math.nan
        state = self._advance(twist, own_yaw_rad)
        if state and not self.integrating:
            start_m = self._first_position_m
            self.integrating = start_m is None or abs(state.position_m - start_m) > _STUCK_M
        if pose is not None and not self.integrating:
            return pose
        if state is None:
            return LocalPose(twist.time_s, math.nan, math.nan, math.nan)
        return LocalPose(twist.time_s, state.position_m.real, state.position_m.imag, state.yaw_rad)

    def problems(self) -> list[Problem]:
        """Say what the poses are made from, if they are not the messages' own."""
        if not self.integrating:
            return []
        if self._has_own_yaw:
            message = "the odometry has no position, so its speed is integrated along its heading"
        elif self._has_yaw_rate:
            message = "the odometry has no pose, so its speed and yaw rate are integrated"
        else:
            message = "the odometry has a speed but no yaw rate so far, so turns need a gyroscope"
            return [Problem("odometry_speed_only", message)]
        return [Problem("odometry_from_twist", message)]

    def _watch(self, pose: LocalPose) -> None:
        if cmath.isfinite(pose.position_m):
            if self._first_position_m is None:
                self._first_position_m = pose.position_m
            if pose.position_m != self._first_position_m:
                self.has_own_pose, self.integrating = True, False
        if math.isfinite(pose.yaw_rad):
            if self._first_yaw_rad is None:
                self._first_yaw_rad = pose.yaw_rad
            self._has_own_yaw |= pose.yaw_rad != self._first_yaw_rad

    def _advance(self, twist: Twist, own_yaw_rad: float) -> _State | None:
        """Take one step by the trapezoidal rule. A message that is of no use gives None."""
        left_m_s, rate_rad_s = (0.0 if math.isnan(value) else value for value in twist[2:])
        rates = twist.forward_m_s, left_m_s, rate_rad_s
        if not (math.isfinite(twist.time_s) and all(abs(rate) < _LARGEST_RATE for rate in rates)):
            return None
        timing = self._stamps.judge(twist.time_s)
        if not timing.usable:
            return None
        self._has_yaw_rate |= rate_rad_s != 0.0
        velocity_m_s = complex(twist.forward_m_s, left_m_s)
        last = self._earlier_state if timing is Timing.AFTER_STRAY else self._state
        if last is None:
            start = self._first_position_m or 0j, self._first_yaw_rad or 0.0
            last = _State(twist.time_s, *start, velocity_m_s, rate_rad_s)
        step_s, messages = twist.time_s - last.time_s, 1
        if timing is Timing.AFTER_STEP:  # The vehicle drove on while the stamps seemed late.
            step_s, messages = step_s - self._stamps.step_s, 1 + self._stamps.refused
        if not 0.0 < step_s <= _LONGEST_STEP_S * messages:
            step_s = 0.0
        if math.isfinite(own_yaw_rad):
            turn_rad = math.remainder(own_yaw_rad - last.yaw_rad, math.tau)
        else:
            turn_rad = (last.yaw_rate_rad_s + rate_rad_s) / 2 * step_s
        course = cmath.rect(1.0, last.yaw_rad + turn_rad / 2)
        position_m = last.position_m + (last.velocity_m_s + velocity_m_s) / 2 * step_s * course
        yaw_rad = math.remainder(last.yaw_rad + turn_rad, math.tau)
        self._earlier_state = last
        self._state = _State(twist.time_s, position_m, yaw_rad, velocity_m_s, rate_rad_s)
        return self._state
