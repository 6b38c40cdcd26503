"""What the estimator learned of its sensors, beside what it was told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.parameters import Value
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Estimate
from ros_pos_filter.values import Mounting

_SIGMAS = 2.0


@dataclass(frozen=True)
class LearnedValue:
    name: str
    value: complex
    sigma: float
    nominal: complex
    tolerance: float  # A smaller departure is ordinary.
    layout: str  # For `str.format`, of the value as `v` and its deviation as `s`.
    suspect: str  # What the user should check.
    changes: dict[str, Value]  # The parameters that would start from this value.

    @property
    def far(self) -> bool:
        return abs(self.value - self.nominal) > self.tolerance + _SIGMAS * self.sigma

    @property
    def words(self) -> str:
        return self.layout.format(v=self.value, s=self.sigma)


def learned_in(
    estimates: Sequence[Estimate], settings: Settings, mounting: Mounting
) -> list[LearnedValue]:
    """Take each value's median over the later half of the run, when it has settled."""
    calibrations = [estimate.calibration for estimate in estimates if estimate.calibration]
    late = calibrations[len(calibrations) // 2 :]
    told = settings.vehicle
    mount_m = told.antenna_m if any(told.antenna_m) else mounting.antenna_m or (0.0, 0.0, 0.0)

    def settled(field: str) -> complex:
        values = np.array([getattr(calibration, field) for calibration in late], dtype=complex)
        values = values[np.isfinite(values)]
        return complex(np.median(values.real), np.median(values.imag)) if len(values) else math.nan

    wheeled = settings.profile == "wheeled"
    scale, turn_scale = settled("scale").real, settled("turn_scale").real if wheeled else math.nan
    delay_s, antenna_m = settled("fix_delay_s").real, settled("antenna_m")
    stride: dict[str, Value] = {}
    if settings.profile == "handheld":
        stride["reckoning.stride.scale"] = round(scale * settings.reckoning.stride.scale, 3)
    found = [
        LearnedValue(
            "distance scale",
            scale,
            settled("scale_sigma").real,
            told.scale if wheeled else 1.0,
            0.03 if wheeled else 0.1,
            "{v:.3f} ± {s:.3f}",
            "check the wheel radius" if wheeled else "fit the stride with pos-filter train stride",
            {"vehicle.scale": round(scale, 3)} if wheeled else stride,
        ),
        LearnedValue(
            "turn scale",
            turn_scale,
            settled("turn_scale_sigma").real,
            told.turn_scale,
            0.05,
            "{v:.3f} ± {s:.3f}",
            "check the wheel separation; skid steering does this too",
            {"vehicle.turn_scale": round(turn_scale, 3)},
        ),
        LearnedValue(
            "yaw rate bias",
            math.degrees(settled("drift_rad_s").real),
            math.degrees(settled("drift_sigma_rad_s").real),
            0.0,
            0.2,
            "{v:.2f} ± {s:.2f} °/s",
            "calibrate the gyroscope, or check that the wheels are of one size",
            {},
        ),
        LearnedValue(
            "delay of the fixes",
            delay_s,
            settled("fix_delay_sigma_s").real,
            told.fix_delay_s,
            0.05,
            "{v:.2f} ± {s:.2f} s",
            "check how the driver stamps them",
            {"vehicle.fix_delay_s": round(delay_s, 3)},
        ),
        LearnedValue(
            "antenna's lever arm",
            antenna_m,
            settled("antenna_sigma_m").real,
            complex(*mount_m[:2]),
            0.3,
            "{v.real:.2f} m forward and {v.imag:.2f} m left, ± {s:.2f} m",
            "measure it from the base frame",
            {"vehicle.antenna_m": (round(antenna_m.real, 2), round(antenna_m.imag, 2), mount_m[2])},
        ),
    ]
    return [one for one in found if np.isfinite(one.value) and np.isfinite(one.sigma)]
