"""Turn each epoch into what the model takes: the motion since the last, and the fix's quality."""

from __future__ import annotations

import cmath
import math
import statistics
from dataclasses import dataclass

from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.protocol import Epoch

QUIET_SCATTER_SHARE = 0.25  # Fixes that scatter by less of their claim are already smoothed.
_BENDS_NEEDED, _BENDS_KEPT = 6, 40
# For white noise of unit variance, minus the product of successive bends has this median.
_WHITE_MEDIAN = 5 / 3 * math.log(5 / 3)
_CLEAR_TURN_RAD_S = 0.1


@dataclass(slots=True)
class Reading:
    """Steps and velocities are in the carrier's own axes: forward + i left."""

    epoch: Epoch
    elapsed_s: float = 1.0
    age_s: float = 0.0

    tracked: bool = False
    trust: float = 0.0  # The share of this step's motion that the track sees.
    sight: float = 0.0  # The same over one second.
    hold: float = 0.0  # The same, leniently: whether it can tell a receiver's error from motion.
    step_m: complex = 0j
    lean_m: complex = 0j  # How far a leaning mast has the antenna from where it would be upright.
    velocity_m_s: complex = 0j
    track_turn_rad: float = 0.0
    moving_s: float = 0.0
    step_variance_m2: float = 0.0
    turn_variance_rad2: float = 0.0

    gyro_turn_rad: float | None = None
    force_m_s2: complex = 0j
    leak_m_s2: complex = 0j
    turned_rad: tuple[float, float] = (0.5, 0.5)  # Of late, by the gyroscope and by the wheels.

    fix_m: complex | None = None  # None if there is none, or it says nothing new.
    repeated: bool = False
    since_fix_s: float = 1.0
    claim_m: float = math.nan
    usual_claim_m: float = math.nan  # Follows a better claim at once, and a poorer one slowly.
    scatter_share: float = 0.0  # The white noise measured in the fixes, over their claim.
    recent_fixes: tuple[tuple[float, complex], ...] = ()
    bend: complex | None = None
    bend_products: tuple[float, ...] = ()

    @property
    def inertial(self) -> bool:
        """Whether a vehicle's IMU is all that tells of the motion."""
        return self.gyro_turn_rad is not None and not self.tracked

    @property
    def steered(self) -> bool:
        return self.tracked or self.gyro_turn_rad is not None

    @property
    def turning(self) -> bool:
        """Whether the track clearly turns. Noise on a straight would teach a turn scale of 0."""
        return abs(self.track_turn_rad) > _CLEAR_TURN_RAD_S * self.elapsed_s

    @property
    def gyro_contradicted(self) -> bool:
        """Whether no skid explains the wheels' turns: the gyroscope's unit or sign is wrong."""
        return not 1 / 4 < self.turned_rad[0] / self.turned_rad[1] < 4


def read(epoch: Epoch, last: Reading | None, setup: Setup) -> Reading:
    reading = Reading(epoch, scatter_share=QUIET_SCATTER_SHARE)
    if last is not None:
        reading.elapsed_s = elapsed_s = epoch.time_s - last.epoch.time_s
        reading.age_s = last.age_s + elapsed_s
        reading.since_fix_s = elapsed_s + (last.since_fix_s if last.fix_m is None else 0.0)
        reading.usual_claim_m, reading.scatter_share = last.usual_claim_m, last.scatter_share
        reading.recent_fixes, reading.bend = last.recent_fixes, last.bend
        reading.bend_products, reading.turned_rad = last.bend_products, last.turned_rad
        _read_track(reading, last, setup)
        _read_inertia(reading, last, setup)
    _read_fix(reading, setup)
    return reading


def _read_track(reading: Reading, last: Reading, setup: Setup) -> None:
    now, before, elapsed_s = reading.epoch.local, last.epoch.local, reading.elapsed_s
    if now is None or before is None:
        return
    reading.tracked = True
    moved_m = now.position_m - before.position_m
    reading.step_m = moved_m * cmath.rect(setup.known.scale, -before.yaw_rad)
    reading.track_turn_rad = turn_rad = now.yaw_rad - before.yaw_rad
    reading.velocity_m_s = reading.step_m * cmath.rect(1 / elapsed_s, -turn_rad / 2)
    reading.step_variance_m2 = max(now.position_variance_m2 - before.position_variance_m2, 0.0)
    reading.turn_variance_rad2 = max(now.yaw_variance_rad2 - before.yaw_variance_rad2, 0.0)
    unseen_m2_s2 = now.unseen_speed_m2_s2
    sure_per_s = (setup.constants.sure_speed_m2_s2 / max(unseen_m2_s2, 1e-6)) ** 2
    reading.trust, reading.sight = -math.expm1(-elapsed_s * sure_per_s), -math.expm1(-sure_per_s)
    reading.hold = -math.expm1(-sure_per_s * setup.constants.leniency**2)
    # A track's heading drifts only on the move, which is taken to be at half a metre a second.
    reading.moving_s = min(elapsed_s, 2 * (abs(moved_m) + math.sqrt(unseen_m2_s2) * elapsed_s))


def _read_inertia(reading: Reading, last: Reading, setup: Setup) -> None:
    now, before = reading.epoch.inertia, last.epoch.inertia
    if now is not None:
        reading.lean_m = now.lean * setup.mast_m
    if now is None or before is None or now.run != before.run:
        return
    turn_rad, wheels_rad = now.yaw_rad - before.yaw_rad, reading.track_turn_rad
    if reading.turning:
        # Forgets over several full circles, so that one spell of spinning wheels counts little.
        kept = math.exp(-abs(wheels_rad) / (4 * math.tau))
        by_gyro_rad, by_wheels_rad = reading.turned_rad
        by_gyro_rad = kept * by_gyro_rad + turn_rad * math.copysign(1.0, wheels_rad)
        reading.turned_rad = by_gyro_rad, kept * by_wheels_rad + abs(wheels_rad)
    if not reading.gyro_contradicted:
        reading.gyro_turn_rad = turn_rad
        reading.force_m_s2 = (now.push_m_s - before.push_m_s) / reading.elapsed_s
        reading.leak_m_s2 = now.leak_m_s2 - before.leak_m_s2


def _read_fix(reading: Reading, setup: Setup) -> None:
    fix, constants = reading.epoch.fix, setup.constants
    if fix is None:
        return
    reading.claim_m = claim_m = math.sqrt(fix.variance_m2)
    reading.repeated = bool(reading.recent_fixes) and fix.position_m == reading.recent_fixes[-1][1]
    # With no track to say otherwise, a repeat may be a receiver that holds still with its carrier.
    if reading.repeated and reading.sight > 0.5:
        return
    reading.fix_m = fix.position_m
    rise = math.exp(min(reading.since_fix_s, constants.onset_s) / constants.claim_rise_s)
    reading.usual_claim_m = min(claim_m, reading.usual_claim_m * rise)  # A first one is kept.
    if not reading.repeated:
        reading.recent_fixes = (*reading.recent_fixes[-2:], (reading.epoch.time_s, fix.position_m))
        if len(reading.recent_fixes) == 3:
            _measure_scatter(reading)


def _measure_scatter(reading: Reading) -> None:
    """Noise bends the fixes' path to and fro, while a real turn bends it the same way twice.

    So the product of successive bends shows the noise alone, and its median ignores spikes.
    """
    (first_s, first_m), (middle_s, middle_m), (last_s, last_m) = reading.recent_fixes
    share = (middle_s - first_s) / (last_s - first_s)
    bend = middle_m - first_m - share * (last_m - first_m)
    bend /= math.hypot(1.0, share, 1.0 - share) * reading.claim_m
    if reading.bend is not None:
        product = -(bend * reading.bend.conjugate()).real
        reading.bend_products = (*reading.bend_products[1 - _BENDS_KEPT :], product)
    reading.bend = bend
    if len(reading.bend_products) >= _BENDS_NEEDED:
        median = statistics.median_low(reading.bend_products)
        reading.scatter_share = math.sqrt(max(median, 0.0) / _WHITE_MEDIAN)
