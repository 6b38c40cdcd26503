"""A simulated outing, whose arrays a test may spoil before the library corrects it."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from ros_pos_filter import Fix, ImuBatch, OdometryBatch, Recording, correct, settings_for
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.values import Mounting

PLANE, START_S, RATE_HZ = Plane(47.0, 8.0), 1.7e9, 25
STAND = (3, 0, 0)


def slalom(speed_m_s, straight_s=15, bend_s=4, bends=4):
    """Stretches of (seconds, m/s, rad/s): straights joined by right angles, left and right."""
    rates = [(1, -1, -1, 1)[bend % 4] * np.pi / 2 / bend_s for bend in range(bends)]
    straight = (straight_s, speed_m_s, 0)
    return [STAND, straight, *(s for rate in rates for s in ((bend_s, speed_m_s, rate), straight))]


class Outing:
    def __init__(self, seed, stretches, fix_hz=1, sigma_m=2.0, antenna_m=0j, ramp_s=1):
        self.random = np.random.default_rng(seed)
        durations_s, *levels = zip(*stretches, strict=True)
        counts = [round(duration_s * RATE_HZ) for duration_s in durations_s]
        self.speed_m_s, self.rate_rad_s = (
            uniform_filter1d(np.repeat(level, counts).astype(float), round(ramp_s * RATE_HZ))
            for level in levels
        )
        self.time_s = np.arange(sum(counts)) / RATE_HZ
        self.base_m, self.yaw_rad = _travel(self.speed_m_s, self.rate_rad_s, seed + 0.5)
        self.antenna_m = self.base_m + antenna_m * np.exp(1j * self.yaw_rad)
        self.fix_s = np.arange(0.2, self.time_s[-1] - 0.5, 1 / fix_hz)
        self.true_m = np.interp(self.fix_s, self.time_s, self.antenna_m)
        self.fix_m = self.true_m + self.wander(0.8 * sigma_m, 60)
        self.fix_m += self.wander(min(sigma_m / 3, 0.1), 1e-3)
        self.sigma_m = np.full(len(self.fix_s), sigma_m)
        self.odometry = self.imu = None
        self.mounting = Mounting()

    def wander(self, sigma_m, memory_s):
        kept = np.exp(-(self.fix_s[1] - self.fix_s[0]) / memory_s)
        pushes = sigma_m * self.random.normal(size=(len(self.fix_s), 2)) @ [1, 1j]
        pushes[1:] *= np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], pushes)

    def during(self, start_s, end_s=np.inf):
        return (self.fix_s >= start_s) & (self.fix_s < end_s)

    def keeping(self, kept):
        for name in ("fix_s", "true_m", "fix_m", "sigma_m"):
            setattr(self, name, getattr(self, name)[kept])
        return self

    def with_wheels(self, speed_m_s=None, turn_factor=1.0, until_s=np.inf):
        speed_m_s = self.speed_m_s if speed_m_s is None else speed_m_s
        rough = self.random.normal(0, 0.01, (2, len(speed_m_s)))
        rate_rad_s = turn_factor * self.rate_rad_s + rough[0] * (abs(speed_m_s) > 0.01)
        place_m, yaw_rad = _travel(speed_m_s * (1.015 + rough[1]), rate_rad_s, 0.0)
        columns = START_S + self.time_s, place_m.real, place_m.imag, yaw_rad
        self.odometry = OdometryBatch(*(column[self.time_s < until_s] for column in columns))
        return self

    def with_imu(self, turned=None, bounce_m_s2=0.0, bias_rad_s=0.001):
        """`turned` takes the IMU's axes to the base's. It rocks while the platform moves."""
        force = np.gradient(self.speed_m_s) * RATE_HZ, self.speed_m_s * self.rate_rad_s
        force = np.column_stack([*force, np.full(len(self.time_s), 9.81) + bounce_m_s2])
        moving = (abs(self.speed_m_s) + abs(self.rate_rad_s) > 0.01)[:, None]
        rates = self.random.normal(size=force.shape) * (0.001 + moving * [0.02, 0.02, 0.0])
        rates[:, 2] += self.rate_rad_s + bias_rad_s
        force += self.random.normal(0, 0.02, force.shape)
        turned = np.eye(3) if turned is None else turned
        self.imu = ImuBatch(START_S + self.time_s, force @ turned, rates @ turned)
        return self

    def recording(self):
        columns = START_S + self.fix_s, *PLANE.unproject_all(self.fix_m), self.sigma_m
        fixes = [Fix(*row[:3], 0.0, row[3], row[3]) for row in np.column_stack(columns).tolist()]
        return Recording(fixes, self.imu, self.odometry, mounting=self.mounting)

    def run(self, live, profile=None, **changes):
        """Return the error at each fix. A parameter's dot is written as two underscores."""
        changes = {name.replace("__", "."): value for name, value in changes.items()}
        self.correction = correct(
            self.recording(), profile and settings_for(profile, changes), live=live
        )
        self.estimates = [e for e in self.correction.estimates if e.verdict]
        return abs(places_m(self.estimates) - self.true_m)

    def base_errors(self, estimates):
        """Return the errors of the base's place and of its heading."""
        times_s = [estimate.time_s - START_S for estimate in estimates]
        bases_m = places_m(estimates) + [estimate.base.offset_m for estimate in estimates]
        headings_rad = np.array([estimate.base.heading_rad for estimate in estimates])
        off_rad = headings_rad - np.interp(times_s, self.time_s, self.yaw_rad)
        off_m = bases_m - np.interp(times_s, self.time_s, self.base_m)
        return abs(off_m), abs(np.angle(np.exp(1j * off_rad)))

    def bridging(self):
        """Return the estimates made between fixes, and their errors."""
        estimates = [e for e in self.correction.estimates if not e.verdict]
        times_s = [estimate.time_s - START_S for estimate in estimates]
        return estimates, abs(places_m(estimates) - np.interp(times_s, self.time_s, self.antenna_m))

    def problems(self):
        return {problem.kind for problem in self.correction.problems}


def places_m(estimates):
    return np.array([PLANE.project(e.latitude_deg, e.longitude_deg) for e in estimates])


def _travel(speed_m_s, rate_rad_s, start_rad):
    yaw_rad = start_rad + np.cumsum(rate_rad_s) / RATE_HZ
    return np.cumsum(speed_m_s * np.exp(1j * yaw_rad)) / RATE_HZ, yaw_rad
