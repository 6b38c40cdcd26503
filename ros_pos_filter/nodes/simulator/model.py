"""A skid-steered robot on flat ground, and what its sensors read. There is no ROS in it."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.geodesy import Plane
from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.values import GRAVITY_M_S2, Fix, LocalPose

STEP_S = 0.02
ANTENNA_M = -0.3 + 0j  # Forward, and left, of the base.

_MAX_SPEED_M_S, _MAX_ACCELERATION_M_S2 = 2.0, 1.0
_MAX_YAW_RATE_RAD_S, _MAX_YAW_ACCELERATION_RAD_S2 = 1.5, 3.0
_WHEEL_SCALE, _WHEEL_TURN_SCALE = 1.02, 1.1  # What the wheels read, over the truth.
_GYRO_BIAS_RAD_S, _GYRO_NOISE_RAD_S, _ACCELEROMETER_NOISE_M_S2 = 0.002, 0.003, 0.03
_FIX_ERROR_MEMORY_S = 60.0
_WHITE_SHARE = 0.3  # Of a fix's standard deviation. The rest changes slowly.
_SPIKE_M = (15.0, 40.0)
_IMU_CYCLE_S = 3.0


@dataclass(frozen=True)
class SimulatorSettings(Group):
    """The simulated robot's own parameters. They are no part of the filter's."""

    latitude_deg: float = parameter(
        52.0907, "Where it starts.", unit="deg", limits=(-89.0, 89.0), read_only=True
    )
    longitude_deg: float = parameter(
        5.1214, "Where it starts.", unit="deg", limits=(-180.0, 180.0), read_only=True
    )
    start_yaw_deg: float = parameter(
        0.0, "Which way it faces, from east.", unit="deg", limits=(-360.0, 360.0), read_only=True
    )
    seed: int = parameter(0, "Seed of the noise.", limits=(0, 2**31 - 1), read_only=True)
    odometry_rate_hz: float = parameter(
        50.0, "Rate of odom and of its transform. Zero is none.", unit="Hz", limits=(0.0, 50.0)
    )
    fix_sigma_m: float = parameter(
        0.02, "The receiver's standard deviation on each axis.", unit="m", limits=(0.001, 100.0)
    )
    spike_share: float = parameter(
        0.0, "The share of fixes that are 15 to 40 m off.", limits=(0.0, 1.0)
    )
    outage_start_s: float = parameter(60.0, "When the fixes stop.", unit="s", limits=(0.0, 1e6))
    outage_s: float = parameter(0.0, "For how long they stop.", unit="s", limits=(0.0, 1e6))
    imu_gap_s: float = parameter(
        0.0, "The IMU is silent for this long in every 3 s.", unit="s", limits=(0.0, _IMU_CYCLE_S)
    )


class SimulatedRobot:
    def __init__(self, settings: SimulatorSettings, start_s: float) -> None:
        self.settings = settings
        self.steps = 0
        self.speed_m_s = self.yaw_rate_rad_s = self._acceleration_m_s2 = 0.0
        self.truth = LocalPose(start_s, 0.0, 0.0, math.radians(settings.start_yaw_deg))
        self.odometry = LocalPose(start_s, 0.0, 0.0, 0.0)
        self._start_s = start_s
        self._plane = Plane(settings.latitude_deg, settings.longitude_deg)
        self._random = np.random.default_rng(settings.seed)
        self._slow_error = complex(*self._random.normal(size=2))  # In standard deviations.
        self._fix_s = start_s

    @property
    def wheel_twist(self) -> tuple[float, float]:
        """The speed and the yaw rate, as the wheels read them."""
        return self.speed_m_s * _WHEEL_SCALE, self.yaw_rate_rad_s * _WHEEL_TURN_SCALE

    def step(self, speed_m_s: float, yaw_rate_rad_s: float) -> None:
        """Follow a command for `STEP_S`, within the motors' limits."""
        self.steps += 1
        before_m_s, time_s = self.speed_m_s, self._start_s + self.steps * STEP_S
        self.speed_m_s = _approach(before_m_s, speed_m_s, _MAX_SPEED_M_S, _MAX_ACCELERATION_M_S2)
        self.yaw_rate_rad_s = _approach(
            self.yaw_rate_rad_s, yaw_rate_rad_s, _MAX_YAW_RATE_RAD_S, _MAX_YAW_ACCELERATION_RAD_S2
        )
        self._acceleration_m_s2 = (self.speed_m_s - before_m_s) / STEP_S
        self.truth = _moved(self.truth, time_s, self.speed_m_s, self.yaw_rate_rad_s)
        self.odometry = _moved(self.odometry, time_s, *self.wheel_twist)

    def imu(self) -> tuple[list[float], list[float]] | None:
        """Return the specific force and the angular velocity, or None in a gap."""
        if self.steps * STEP_S % _IMU_CYCLE_S < self.settings.imu_gap_s:
            return None
        force = self._acceleration_m_s2, self.speed_m_s * self.yaw_rate_rad_s, GRAVITY_M_S2
        turning = 0.0, 0.0, self.yaw_rate_rad_s + _GYRO_BIAS_RAD_S
        return (
            self._random.normal(force, _ACCELEROMETER_NOISE_M_S2).tolist(),
            self._random.normal(turning, _GYRO_NOISE_RAD_S).tolist(),
        )

    def fix(self) -> Fix | None:
        """Return the antenna's position with a Gauss-Markov error, or None in the outage."""
        settings, random, truth = self.settings, self._random, self.truth
        kept = math.exp((self._fix_s - truth.time_s) / _FIX_ERROR_MEMORY_S)
        kick, white = (complex(*pair) for pair in random.normal(size=(2, 2)))
        self._slow_error = kept * self._slow_error + math.sqrt(1 - kept**2) * kick
        self._fix_s, sigma_m = truth.time_s, settings.fix_sigma_m
        if 0 <= truth.time_s - self._start_s - settings.outage_start_s < settings.outage_s:
            return None
        error_m = sigma_m * (
            math.sqrt(1 - _WHITE_SHARE**2) * self._slow_error + _WHITE_SHARE * white
        )
        if random.random() < settings.spike_share:
            error_m += cmath.rect(random.uniform(*_SPIKE_M), random.uniform(0.0, math.tau))
        antenna_m = truth.position_m + ANTENNA_M * cmath.rect(1.0, truth.yaw_rad)
        place = self._plane.unproject(antenna_m + error_m)
        return Fix(truth.time_s, *place, 0.0, sigma_m, sigma_m, 2 * sigma_m)


def _approach(present: float, wanted: float, limit: float, change_per_s: float) -> float:
    wanted = min(max(wanted, -limit), limit) if math.isfinite(wanted) else 0.0
    return min(max(wanted, present - change_per_s * STEP_S), present + change_per_s * STEP_S)


def _moved(pose: LocalPose, time_s: float, speed_m_s: float, yaw_rate_rad_s: float) -> LocalPose:
    turn_rad = yaw_rate_rad_s * STEP_S
    at_m = pose.position_m + cmath.rect(speed_m_s * STEP_S, pose.yaw_rad + turn_rad / 2)
    return LocalPose(time_s, at_m.real, at_m.imag, pose.yaw_rad + turn_rad)
