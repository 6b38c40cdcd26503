"""A vehicle's calibration, from what the estimator has learned by the end of a drive."""

from __future__ import annotations

import cmath
from typing import NamedTuple

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Calibration
from ros_pos_filter.values import Problem, Progress, Recording


class _Wanted(NamedTuple):
    sigma_name: str
    largest_sigma: float  # Well under the uncertainty that learning starts with.
    needs: str


_WANTED = {
    "antenna_m": _Wanted("antenna_sigma_m", 0.08, "more turns and stops, or better fixes"),
    "fix_delay_s": _Wanted("fix_delay_sigma_s", 0.04, "more changes of speed, or better fixes"),
    "scale": _Wanted("scale_sigma", 0.02, "a longer drive"),
    "turn_scale": _Wanted("turn_scale_sigma", 0.03, "more turns"),
}
_RECORD_FACTOR = 2.0  # The distance between faults is written if it has changed by this much.


class VehicleFit(NamedTuple):
    values: dict[str, object]  # By parameter name: only those that the drive determined.
    remarks: list[str]  # How sure each value is, or why it was left out.
    problems: list[Problem]


def fit_vehicle(recording: Recording, settings: Settings, progress: Progress | None) -> VehicleFit:
    """Run the live filter, whose last estimate rests on the whole drive."""
    if not (recording.odometry or recording.imu):
        raise PosFilterError("there is no odometry and no IMU to calibrate")
    correction = correct(recording, settings, live=True, progress=progress)
    learned = [e.calibration for e in correction.estimates if e.calibration is not None]
    given = {
        "antenna_m": recording.mounting.antenna_m or any(settings.vehicle.antenna_m),
        "fix_delay_s": settings.vehicle.fix_delay_s,
    }
    fit = VehicleFit({}, [], correction.problems)
    for name, wanted in _WANTED.items():
        last = next((c for c in reversed(learned) if cmath.isfinite(getattr(c, name))), None)
        if given.get(name):
            fit.remarks.append(f"{name} is given already, by tf_static or a parameter")
        elif last is None:
            fit.remarks.append(f"{name} is left out: no stream that it belongs to could be used")
        elif not (sigma := getattr(last, wanted.sigma_name)) <= wanted.largest_sigma:
            fit.remarks.append(f"{name} is left out at ±{sigma:.2g}: it needs {wanted.needs}")
        else:
            value = getattr(last, name)
            fit.values[f"vehicle.{name}"] = (
                [round(value.real, 3), round(value.imag, 3), 0.0]
                if name == "antenna_m"
                else round(float(value), 4)
            )
            fit.remarks.append(f"{name} is known to ±{sigma:.2g}")
    _add_fault_distance(fit, learned, settings)
    if not fit.values:
        raise PosFilterError(f"the drive determines nothing new: {'; '.join(fit.remarks)}")
    return fit


def _add_fault_distance(fit: VehicleFit, learned: list[Calibration], settings: Settings) -> None:
    distances_m = [c.fault_distance_m for c in learned if cmath.isfinite(c.fault_distance_m)]
    if not distances_m:
        return
    distance_m = min(max(round(distances_m[-1]), 1), 1e6)
    if 1 / _RECORD_FACTOR < distance_m / settings.fused.odometry_fault_distance_m < _RECORD_FACTOR:
        fit.remarks.append("odometry_fault_distance_m is left out: it needs a longer drive")
    else:
        fit.values["fused.odometry_fault_distance_m"] = float(distance_m)
        fit.remarks.append(f"the odometry has about one fault in {distance_m:g} m")
