"""Whether one set of errors is really smaller than another at the same times, or only by chance.

Neighbouring errors are alike, so a thousand fixes are not a thousand trials. The trial is a block:
one outage, or a stretch longer than a receiver's error usually lasts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from ros_pos_filter.values import Floats

LEAST_BLOCKS = 4
FAIRLY_SURE, SURE = 0.05, 0.005  # The chance of such a lead, if there were really none.
_LEAST_BLOCKS_TO_BE_SURE = 10
_SAME_SHARE, _SAME_M = 0.03, 0.01


@dataclass(frozen=True)
class PairedTest:
    before_m: float  # Mean errors.
    after_m: float
    blocks: int
    won: int  # Blocks with less error after than before.
    standard_error_m: float  # Of the gain.

    @classmethod
    def of(cls, before_m: Floats, after_m: Floats, block: NDArray[np.intp]) -> PairedTest:
        """Compare errors in pairs. `block` numbers the block of each pair."""
        block = np.unique(block, return_inverse=True)[1]
        gains_m = before_m - after_m
        excess_m = np.bincount(block, gains_m - gains_m.mean())
        count = len(excess_m)
        spread_m = math.sqrt(np.sum(excess_m**2) * count / (count - 1)) if count > 1 else math.inf
        won = int(np.sum(np.bincount(block, gains_m) > 0))
        return cls(float(before_m.mean()), float(after_m.mean()), count, won, spread_m / len(block))

    @property
    def gain_m(self) -> float:
        return self.before_m - self.after_m

    @property
    def chance(self) -> float:
        """One-sided, by Student's t over the blocks."""
        if self.blocks < LEAST_BLOCKS:
            return 0.5
        lead = abs(self.gain_m) / max(self.standard_error_m, 1e-9)
        return float(stdtr(self.blocks - 1, -lead))

    @property
    def margin_m(self) -> float:
        """Half the width of the gain's 90 % interval."""
        if self.blocks < LEAST_BLOCKS:
            return math.inf
        return float(stdtrit(self.blocks - 1, 1 - FAIRLY_SURE)) * self.standard_error_m

    @property
    def negligible_m(self) -> float:
        return _SAME_SHARE * self.before_m + _SAME_M

    @property
    def tone(self) -> str:
        """One of "better", "worse", "same", and "unclear" for a lead that chance could give."""
        if abs(self.gain_m) <= self.negligible_m:
            return "same"
        if self.chance > FAIRLY_SURE:
            return "unclear"
        return "better" if self.gain_m > 0 else "worse"

    @property
    def sure(self) -> bool:
        return self.chance <= SURE and self.blocks >= _LEAST_BLOCKS_TO_BE_SURE
