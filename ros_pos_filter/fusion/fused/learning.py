"""Learn in each run how good this track and this receiver are, and how agile the mover is."""

from __future__ import annotations

import math
from typing import NamedTuple

from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup

_ROUGHNESS_LIMITS = 0.3, 300.0
_AGILITY_LIMITS_M2_S3 = 0.015, 10.0
_LEAST_ROCKING_RAD_S = 1e-4


class Learned(NamedTuple):
    agility_m2_s3: float
    roughness: float = 3.0  # Scales the track's variances, and its root the receiver's.
    disagreement: complex = 0j  # The recent surprises, summed so that a steady one stands out.
    tracked_s: float = 0.0
    untracked_s: float = 0.0
    wander_m2: float = 0.0  # How far the fixes have been from the estimate, on each axis.
    log_rocking: float = 0.0  # A vehicle's, on the move.
    rocked_s: float = 0.0
    forward_m: float = 0.0  # How much further it has gone forwards than backwards.

    def receiver_m2(self, reading: Reading, setup: Setup) -> tuple[float, float]:
        """Return the variances of a fix's white noise and of its bias.

        Only a track can tell the bias from motion, so without one it is left out.
        """
        constants, usual_m = setup.constants, reading.usual_claim_m
        sight = 1.0 if reading.inertial or not reading.age_s else reading.sight
        modelled_m = min(usual_m, constants.worst_claim_m)
        poorness = max(modelled_m / constants.typical_claim_m, 1.0)
        hidden_m2 = sight * (modelled_m * poorness) ** 2 * math.sqrt(self.roughness)
        white_m2 = (reading.scatter_share * usual_m) ** 2
        white_m2 += constants.white_share**2 * (hidden_m2 + (usual_m / 5) ** 2)
        if reading.fix_m is not None:
            # What a fix claims beyond the usual is an error that it shares with its neighbours.
            shared = max(constants.onset_s / reading.since_fix_s, 1.0)
            white_m2 += (reading.claim_m - usual_m) ** 2 * shared
        return white_m2, setup.settings.bias_share**2 * hidden_m2

    def floor_m2(self, reading: Reading, setup: Setup) -> float:
        """Return the variance of the receiver's error that no averaging removes."""
        claim_m = reading.usual_claim_m
        tracked_m = setup.settings.floor_share * claim_m * self.roughness**0.25
        precise_m = min(claim_m, setup.constants.precise_claim_m)
        tracked_m2 = max(tracked_m, precise_m) ** 2 + self.wander_m2
        return reading.sight * tracked_m2 + (1 - reading.sight) * claim_m**2

    def after_surprise(self, surprise: complex | None, reading: Reading, setup: Setup) -> Learned:
        """Take a fix's surprise in deviations, or None if the motion model has failed outright."""
        constants = setup.constants
        worst = constants.tail_freedom / 2
        disagreement, sudden, steady = self.disagreement, 2.0, 2.0
        if surprise is not None:
            sudden = min(abs(surprise) ** 2 / 2, worst)
            kept = math.exp(-reading.since_fix_s / constants.onset_s)
            clipped = surprise * math.sqrt(2 * sudden) / (abs(surprise) or 1.0)
            disagreement = kept * disagreement + math.sqrt(1 - kept**2) * clipped
            steady = min(abs(disagreement) ** 2 / 2, worst)
        span_s = min(reading.since_fix_s, constants.onset_s)
        tracked_s = span_s * reading.trust * bool(reading.step_m)
        untracked_s = span_s * (1 - reading.trust)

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
        rocked_s, change = (
            self.rocked_s + reading.elapsed_s,
            _log_rocking(reading) - self.log_rocking,
        )
        # It falls faster than it rises, to follow the smoothest driving and not the average.
        share = reading.elapsed_s / min(rocked_s, setup.constants.learning_s)
        log_rocking = self.log_rocking + min(share * (4 if change < 0 else 1), 1.0) * change
        forward_m = self.forward_m + speed_m_s * reading.elapsed_s
        return self._replace(log_rocking=log_rocking, rocked_s=rocked_s, forward_m=forward_m)

    def is_quiet(self, reading: Reading, setup: Setup) -> bool:
        """Whether the vehicle rocks much less than it has been seen to on the move."""
        limit = self.log_rocking + math.log(setup.constants.quiet_share)
        return self.rocked_s > setup.constants.onset_s and _log_rocking(reading) < limit


def _log_rocking(reading: Reading) -> float:
    assert reading.epoch.inertia is not None
    return math.log(reading.epoch.inertia.rocking_rad_s + _LEAST_ROCKING_RAD_S)


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
