"""A whole simulated outing: fixes, IMU, odometry, and the truth."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Plane, Points
from ros_pos_filter.simulation.gait import body_motion, foot_motion
from ros_pos_filter.simulation.robot import Robot, robot_motion
from ros_pos_filter.simulation.route import Route
from ros_pos_filter.simulation.sensors import fix_errors_m, sense_imu, sense_odometry
from ros_pos_filter.values import Fix, Floats, ImuBatch, Recording

MOUNTS = ("body", "foot", "wheels")
MAX_SAMPLES = 40_000_000  # A day at 400 Hz fits, in about 2.5 GB.
MAX_FIXES = 2_000_000
MAX_DURATION_S = 172_800.0
_ALTITUDE_M = 50.0


@dataclass(frozen=True, eq=False)
class SimulatedWalk:
    """A recording with no faults in it, and what really happened."""

    recording: Recording
    truth: list[Fix]  # Where the antenna was at the stamps of the fixes.
    truth_m: Points  # The same places in `plane`, whose origin is where the route starts.
    plane: Plane
    distance_m: float
    step_count: int  # Of both feet; 0 on wheels.
    route: Route  # Of the base, in `plane`, by seconds from the start.


def simulate_walk(
    seed: int = 0,
    duration_s: float = 120.0,
    imu_rate_hz: float = 100.0,
    fix_rate_hz: float = 1.0,
    mount: str = "body",
    *,
    origin_deg: tuple[float, float] = (52.0, 5.0),
    start_time_s: float = 1_700_000_000.0,
    step_length_m: float = 0.7,
    cadence_hz: float = 1.8,
    stops: bool = True,
    fix_sigma_m: float = 1.5,
    fix_noise_m: float = 0.15,
    gyro_bias_rad_s: float = 0.001,
    sensor_noise: float = 1.0,
    odometry_rate_hz: float = 20.0,
    robot: Robot | None = None,
    stop_s: float = 8.0,
) -> SimulatedWalk:
    """Simulate an outing that opens with three seconds of standing.

    `mount` is "body" or "foot" for a walker with an IMU, or "wheels" for a `robot`, which backs
    up after each stop and by default has odometry alone. The speed is `step_length_m` times
    `cadence_hz`. Fixes have a slow error of `fix_sigma_m` and white noise of `fix_noise_m` on each
    axis, and state their sum. `sensor_noise` scales the noise of the IMU and the wheels. A seed
    gives the same route at any rate, and a longer duration carries that route on. A stop lasts
    `stop_s` on average.
    """
    if mount not in MOUNTS:
        raise PosFilterError(f"the mount must be one of {', '.join(MOUNTS)}, not {mount!r}")
    if not (abs(origin_deg[0]) <= 90 and abs(origin_deg[1]) <= 180):
        raise PosFilterError(f"the origin {origin_deg} is not a latitude and a longitude")
    if not 0 < duration_s <= MAX_DURATION_S:
        raise PosFilterError(f"the duration must be above 0 and at most {MAX_DURATION_S:g} s")
    if not (step_length_m > 0 and cadence_hz > 0 and stop_s > 0):
        raise PosFilterError(
            "the step length, the cadence and the length of a stop must be above 0"
        )
    wheels = mount == "wheels"
    fix_times_s = _times_s(duration_s, fix_rate_hz, MAX_FIXES, "fixes")
    robot = (robot or Robot()) if wheels else Robot(odometry=False, imu=True)
    for_route, for_sensor, for_fixes, for_robots_imu = (
        np.random.default_rng([seed, part]) for part in range(4)
    )
    route = Route(
        for_route,
        duration_s,
        step_length_m * cadence_hz,
        stops=stops,
        reverses=wheels,
        stop_s=stop_s,
    )

    imu = odometry = None
    if robot.odometry:
        times_s = _times_s(duration_s, odometry_rate_hz, MAX_SAMPLES, "samples")
        odometry = sense_odometry(
            route, times_s, start_time_s, for_sensor, gyro_bias_rad_s, sensor_noise, robot.skid
        )
    if robot.imu:
        times_s = _times_s(duration_s, imu_rate_hz, MAX_SAMPLES, "samples")
        gait = partial(foot_motion if mount == "foot" else body_motion, route, cadence_hz)
        motion = partial(robot_motion, route) if wheels else gait
        random = for_robots_imu if wheels else for_sensor
        readings = sense_imu(motion, times_s, random, gyro_bias_rad_s, sensor_noise)
        imu = ImuBatch(start_time_s + times_s, *readings)

    plane = Plane(*origin_deg)
    truth_m = robot.antenna_track_m(route, fix_times_s)
    seen_m = robot.antenna_track_m(route, fix_times_s - robot.fix_delay_s)
    noise = (for_fixes.normal(size=(len(truth_m), 2, 2)) @ np.array([1.0, 1j])).T
    errors_m = fix_errors_m(noise, fix_rate_hz, fix_sigma_m, fix_noise_m)
    stamps_s = start_time_s + fix_times_s
    fixes = _fixes(plane, stamps_s, seen_m + errors_m, math.hypot(fix_sigma_m, fix_noise_m))
    path_m = route.position_m(np.linspace(0.0, duration_s, math.ceil(duration_s * 10) + 1))
    distance_m = float(np.abs(np.diff(path_m)).sum())
    return SimulatedWalk(
        Recording(fixes, imu, odometry),
        _fixes(plane, stamps_s, truth_m, math.nan),
        truth_m,
        plane,
        distance_m,
        0 if wheels else round(distance_m / step_length_m),
        route,
    )


def _times_s(duration_s: float, rate_hz: float, most: int, what: str) -> Floats:
    if not rate_hz > 0:
        raise PosFilterError(f"the rate of {what} must be above 0, not {rate_hz:g}")
    if duration_s * rate_hz > most:
        raise PosFilterError(
            f"{duration_s:g} s at {rate_hz:g} Hz is more than the limit of {most:,} {what}"
        )
    return np.arange(math.floor(duration_s * rate_hz) + 1, dtype=np.float64) / rate_hz


def _fixes(plane: Plane, times_s: Floats, points_m: Points, sigma_m: float) -> list[Fix]:
    rows = np.column_stack([times_s, *plane.unproject_all(points_m)]).tolist()
    return [
        Fix(time_s, latitude_deg, longitude_deg, _ALTITUDE_M, sigma_m, sigma_m, 2 * sigma_m)
        for time_s, latitude_deg, longitude_deg in rows
    ]
