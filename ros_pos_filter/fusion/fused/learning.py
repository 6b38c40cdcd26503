"""Learn in each run how good this track and this receiver are, and how agile the mover is."""

from __future__ import annotations

import math
from typing import NamedTuple

from ros_pos_filter.fusion.fused.constants import Constants
from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup

_ROUGHNESS_LIMITS = 0.3, 300.0
_AGILITY_LIMITS_M2_S3 = 0.015, 10.0
_LEAST_ROCKING_RAD_S = 1e-4
_LEAST_WHITE_SHARE = 0.03
_PRECISE_CLAIM_M = 0.05  # A claim up to this is never too modest.


class Learned(NamedTuple):
    agility_m2_s3: float
    roughness: float  # Scales the variances of the track and of the receiver.
    log_rocking: float  # A vehicle's, on the move.
    disagreement: complex = 0j  # The recent surprises, summed so that a steady one stands out.
    tracked_s: float = 0.0
    untracked_s: float = 0.0
    wander_m2: float = 0.0  # How far the fixes have been from the estimate, on each axis.
    # Live, what looks like the receiver's bias may yet prove the track's error. This is left in.
    hedge_m: complex = 0j
    rocked_s: float = 0.0
    # How much further it has gone forwards than backwards; infinite once its front is known.
    forward_m: float = 0.0

    @staticmethod
    def at_first(constants: Constants) -> Learned:
        rocking = math.log(constants.rocking_rad_s)
        return Learned(constants.agility_m2_s3, constants.roughness, rocking)

    @property
    def faces_backwards(self) -> bool:
        """An IMU in an unknown mounting cannot tell front from back, so the usual way decides."""
        return self.forward_m < 0

    def receiver_m2(self, reading: Reading, setup: Setup) -> tuple[float, float]:
        """Return the variances of a fix's white noise and of its bias.

        Only a track can tell the bias from motion, so without one it is left out.
        """
        constants, usual_m = setup.constants, reading.usual_claim_m
        hold = 1.0 if reading.inertial or not reading.age_s else reading.hold
        modelled_m = min(usual_m, constants.worst_claim_m) * poorness(reading, constants)
        hidden_m2 = hold * modelled_m**2 * self.roughness
        white_m2 = (reading.scatter_share**2 + _LEAST_WHITE_SHARE**2) * usual_m**2
        white_m2 += setup.settings.scatter_share**2 * hidden_m2
        if reading.fix_m is not None:
            # What a fix claims beyond the usual is an error that it shares with its neighbours.
            shared = max(constants.onset_s / reading.since_fix_s, 1.0)
            white_m2 += constants.excess_weight * (reading.claim_m - usual_m) ** 2 * shared
        return white_m2, setup.settings.bias_share**2 * hidden_m2

    def floor_m2(self, reading: Reading, setup: Setup) -> float:
        """Return the variance of the receiver's error that no averaging removes."""
        claim_m = reading.usual_claim_m
        tracked_m = setup.settings.floor_share * claim_m * self.roughness**0.25
        tracked_m2 = max(tracked_m, min(claim_m, _PRECISE_CLAIM_M)) ** 2 + self.wander_m2
        return reading.hold * tracked_m2 + (1 - reading.hold) * claim_m**2

    def after_surprise(self, surprise: complex | None, reading: Reading, setup: Setup) -> Learned:
        """Take a fix's surprise in deviations, or None if the motion model has failed outright."""
        constants = setup.constants
        worst = constants.tail_freedom / 2
        disagreement, sudden, steady = self.disagreement, 2.0, 1.0
        if surprise is not None:
            sudden = min(abs(surprise) ** 2 / 2, worst)
            kept = math.exp(-reading.since_fix_s / constants.onset_s)
            clipped = surprise * math.sqrt(2 * sudden) / (abs(surprise) or 1.0)
            disagreement = kept * disagreement + math.sqrt(1 - kept**2) * clipped
            steady = min(abs(disagreement) ** 2 / 2, worst)
        span_s = min(reading.since_fix_s, constants.onset_s)
        trust = 1.0 if surprise is not None and self.is_quiet(reading, setup) else reading.trust
        # Agreement at a standstill says nothing for the track.
        tracked_s = span_s * trust * (bool(reading.step_m) or steady > 1)
        untracked_s = span_s * (1 - trust)
        if reading.inertial and not trust:  # What an IMU learned at a stop fades on the move.
            tracked_s, steady = span_s, constants.roughness / self.roughness

        def moved(value: float, ratio: float, new_s: float, old_s: float) -> float:
            memory_s = min(constants.brief_s + old_s + new_s, constants.learning_s)
            return value * math.exp((ratio - 1) * new_s / memory_s)

        roughness = moved(self.roughness, steady, tracked_s, self.tracked_s)
        agility_m2_s3 = moved(self.agility_m2_s3, sudden, untracked_s, self.untracked_s)
        return self._replace(
            agility_m2_s3=_within(agility_m2_s3, _AGILITY_LIMITS_M2_S3),
            roughness=_within(roughness, _ROUGHNESS_LIMITS),
            disagreement=disagreement,
            tracked_s=self.tracked_s + tracked_s,
            untracked_s=self.untracked_s + untracked_s,
        )

    def after_wander(self, off_m: complex, reading: Reading, setup: Setup) -> Learned:
        off_m2 = min(abs(off_m) ** 2 / 2, (3 * reading.usual_claim_m) ** 2)
        share = min(reading.since_fix_s, setup.constants.onset_s) / setup.constants.learning_s
        return self._replace(wander_m2=self.wander_m2 + share * (off_m2 - self.wander_m2))

    def after_driving(self, speed_m_s: float, reading: Reading, setup: Setup) -> Learned:
        """Take an epoch in which a vehicle is surely on the move."""
        constants, rocked_s = setup.constants, self.rocked_s + reading.elapsed_s
        change = _log_rocking(reading) - self.log_rocking
        # It falls faster than it rises, to follow the smoothest driving and not the average.
        share = reading.elapsed_s / min(constants.onset_s + rocked_s, constants.learning_s)
        log_rocking = self.log_rocking + min(share * (4 if change < 0 else 1), 1.0) * change
        forward_m = self.forward_m + speed_m_s * reading.elapsed_s
        return self._replace(log_rocking=log_rocking, rocked_s=rocked_s, forward_m=forward_m)

    def is_quiet(self, reading: Reading, setup: Setup) -> bool:
        """Whether a vehicle with only an IMU rocks much less than it does on the move."""
        limit = self.log_rocking + math.log(setup.constants.quiet_share)
        return reading.inertial and _log_rocking(reading) < limit


def poorness(reading: Reading, constants: Constants) -> float:
    """Past a typical claim, a receiver's error grows faster than it admits, and lasts longer."""
    return max(min(reading.usual_claim_m, constants.worst_claim_m) / constants.typical_claim_m, 1.0)


def _log_rocking(reading: Reading) -> float:
    assert reading.epoch.inertia is not None
    return math.log(reading.epoch.inertia.rocking_rad_s + _LEAST_ROCKING_RAD_S)


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
