"""What the estimator is told before its first fix, and the belief that it starts from."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from ros_pos_filter.fusion.fused import state
from ros_pos_filter.fusion.fused.constants import Constants
from ros_pos_filter.fusion.fused.settings import FusedSettings, VehicleSettings
from ros_pos_filter.fusion.fused.state import Beliefs
from ros_pos_filter.results import Calibration
from ros_pos_filter.values import GRAVITY_M_S2, Mounting

_GIVEN_SHARE = 0.02  # Of the ordinary doubt, left in a value that the user or tf gives.


@dataclass(frozen=True)
class Setup:
    settings: FusedSettings
    constants: Constants
    known: Calibration  # Where learning starts.
    on_vehicle: bool
    mast_m: float
    antenna_given: bool
    imu_aligned: bool  # Whether the IMU's level plane has the vehicle's axes.
    given_delay_s: float
    imu_heading_sigma_rad: float | None  # None if that heading is not to be used.
    place_m: complex | None  # Where the antenna was before a restart.

    @staticmethod
    def of(
        settings: FusedSettings,
        vehicle: VehicleSettings | None,
        mounting: Mounting,
        recalled: Calibration | None = None,
        place_m: complex | None = None,
    ) -> Setup:
        """`vehicle` is None for a person. What is given overrules what is `recalled`."""
        given, constants = vehicle or VehicleSettings(), Constants()
        known = Calibration(
            *(given.scale, given.turn_scale, 0.0, 0.0, 0j),
            scale_sigma=settings.scale_sigma,
            turn_scale_sigma=constants.turn_scale * (1.0 if vehicle else _GIVEN_SHARE),
            drift_sigma_rad_s=settings.gyro_bias_rad_s,
            fix_delay_sigma_s=constants.delay_s,
            antenna_sigma_m=constants.antenna_m,
        )
        if recalled:
            values = {name: getattr(recalled, name) for name in Calibration.__slots__}
            known = replace(known, **{n: v for n, v in values.items() if cmath.isfinite(v)})
        placed_m = [m for m in (mounting.antenna_m, given.antenna_m) if m and any(m)]
        forward_m, left_m, mast_m = placed_m[0] if placed_m else (0.0, 0.0, 0.0)
        if antenna_given := bool(placed_m or mounting.antenna_m):
            sigma_m = _GIVEN_SHARE**2 * constants.antenna_m
            known = replace(known, antenna_m=complex(forward_m, left_m), antenna_sigma_m=sigma_m)
        if given.fix_delay_s:
            sigma_s = _GIVEN_SHARE * constants.delay_s
            known = replace(known, fix_delay_s=given.fix_delay_s, fix_delay_sigma_s=sigma_s)
        return Setup(
            *(settings, constants, known, vehicle is not None, mast_m, antenna_given),
            mounting.imu_rotation is not None,
            given.fix_delay_s,
            given.imu_heading_sigma_rad if given.use_imu_heading else None,
            place_m,
        )

    def __deepcopy__(self, memo: dict[int, object]) -> Setup:
        return self

    @property
    def signed_pairs(self) -> list[int]:
        """The pairs that change sign when a vehicle's front and back are exchanged."""
        return [state.HEADING, state.FORWARD] + [state.ANTENNA] * (not self.antenna_given)

    def first_belief(self, fix_m: complex, white_m2: float, bias_m2: float) -> Beliefs:
        """Return the belief that knows one fix, and no heading."""
        known, constants = self.known, self.constants
        pairs = state.VEHICLE_PAIRS if self.on_vehicle else state.PAIRS
        points = np.zeros((1, pairs), complex)
        variances = np.full(pairs, state.TINY * (1 + 1j))

        def start(pair: int, mean: complex, first: float, second: float | None = None) -> None:
            points[0, pair] = mean
            variances[pair] += complex(first**2, (first if second is None else second) ** 2)

        place_m = fix_m if self.place_m is None else self.place_m
        start(state.POSITION, place_m, math.sqrt(white_m2 + bias_m2))
        start(state.BIAS, fix_m - place_m, math.sqrt(bias_m2))
        start(state.VELOCITY, 0j, constants.start_speed_m_s)
        start(state.HEADING, 0j, math.sqrt(0.5))
        turning = complex(known.drift_rad_s, known.turn_scale - 1)
        start(state.TURNING, turning, known.drift_sigma_rad_s, known.turn_scale_sigma)
        if self.on_vehicle:
            gyro_rad_s = constants.gyro_bias_rad_s
            start(state.GYRO_AND_DELAY, 1j * known.fix_delay_s, gyro_rad_s, known.fix_delay_sigma_s)
            start(state.ANTENNA, known.antenna_m, known.antenna_sigma_m)
            forward_sigma = constants.tilt_rad if self.imu_aligned else math.sqrt(0.5)
            start(state.FORWARD, float(self.imu_aligned), forward_sigma)
            start(state.LEAK, 0j, GRAVITY_M_S2 * constants.tilt_rad)
            start(state.LEAK_DRIFT, 0j, GRAVITY_M_S2 * gyro_rad_s / 2)
        else:
            start(state.RUNNING, 0j, 2 * self.settings.scale_sigma, 0.0)
        shared = np.zeros((1, pairs, pairs), complex)
        shared[0, state.POSITION, state.BIAS] = shared[0, state.BIAS, state.POSITION] = -bias_m2
        return Beliefs(
            points.view(float), np.diag(variances.view(float)) + state.as_matrices(shared)
        )
