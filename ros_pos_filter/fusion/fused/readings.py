"""Turn epochs into what the filters use: the local track's step, and the fix's real noise."""

from __future__ import annotations

import copy
import math
import statistics
from collections import deque
from dataclasses import dataclass

from ros_pos_filter.fusion.protocol import Epoch, Observation

TYPICAL_SIGMA_M = 3.0  # A phone's claim under open sky, where the constants here were fitted.
QUIET_SHARE = 0.2  # A source that scatters by no more than this share of its claim is quiet.

_CLAIMS_KEPT = 3
_CLAIM_JITTER = 1.3
_BENDS_KEPT = 60
_BENDS_NEEDED = 8
# For white noise of unit variance, minus the product of successive bends has this median.
_WHITE_MEDIAN = 5 / 3 * math.log(5 / 3)


@dataclass(frozen=True, slots=True)
class Reading:
    time_s: float
    elapsed_s: float
    fix: Observation | None
    sigma_m: float  # What the receiver has lately claimed: the size of its slow error.
    noise_m: float  # Its measured scatter from fix to fix.
    noise_known: bool  # Until then the source is taken to be quiet.
    local_m: complex | None
    step_m: complex | None  # The local track's movement since the last reading.
    turn_rad: float
    step_variance_m2: float  # The local track's own doubt about that.
    turn_variance_rad2: float

    @property
    def poorness(self) -> float:
        """How many times worse than typical the claim is; 1 if it is typical or better."""
        return max(self.sigma_m / TYPICAL_SIGMA_M, 1.0)

    @property
    def white_variance_m2(self) -> float:
        """The scatter, and what one fix claims beyond its neighbours, as a network fix does."""
        claim_m = math.sqrt(self.fix.variance_m2) if self.fix else 0.0
        return self.noise_m**2 + max(claim_m - _CLAIM_JITTER * self.sigma_m, 0.0) ** 2


class Reader:
    def __init__(self) -> None:
        self._last: Epoch | None = None
        self._claims_m: deque[float] = deque(maxlen=_CLAIMS_KEPT)
        self._scatter = _Scatter()

    def copy(self) -> Reader:
        twin = copy.copy(self)
        twin._claims_m, twin._scatter = self._claims_m.copy(), copy.deepcopy(self._scatter)
        return twin

    def read(self, epoch: Epoch) -> Reading:
        last, self._last = self._last or epoch, epoch
        if epoch.fix:
            self._claims_m.append(math.sqrt(epoch.fix.variance_m2))
            self._scatter.add(epoch.time_s, epoch.fix.position_m)
        sigma_m, noise_m = statistics.median_low(self._claims_m), self._scatter.noise_m
        now, before = epoch.local, last.local if last is not epoch else None
        step_m, turn_rad, step_variance_m2, turn_variance_rad2 = None, 0.0, 0.0, 0.0
        if now and before:
            step_m = now.position_m - before.position_m
            turn_rad = math.remainder(now.yaw_rad - before.yaw_rad, math.tau)
            step_variance_m2 = max(now.position_variance_m2 - before.position_variance_m2, 0.0)
            turn_variance_rad2 = max(now.yaw_variance_rad2 - before.yaw_variance_rad2, 0.0)
        return Reading(
            epoch.time_s,
            epoch.time_s - last.time_s,
            epoch.fix,
            sigma_m,
            QUIET_SHARE * sigma_m if noise_m is None else noise_m,
            noise_m is not None,
            now.position_m if now else None,
            step_m,
            turn_rad,
            step_variance_m2,
            turn_variance_rad2,
        )


class _Scatter:
    """Measures white noise from the bends (second differences) of the fixes' path.

    Noise bends the path to and fro, while a real turn bends it the same way twice. So the
    product of successive bends shows the noise alone, and its median ignores spikes.
    """

    def __init__(self) -> None:
        self.noise_m: float | None = None
        self._points: deque[tuple[float, complex]] = deque(maxlen=3)
        self._bend_m: complex | None = None
        self._products_m2: deque[float] = deque(maxlen=_BENDS_KEPT)

    def add(self, time_s: float, position_m: complex) -> None:
        self._points.append((time_s, position_m))
        if len(self._points) < 3:
            return
        (first_s, first_m), (middle_s, middle_m), (last_s, last_m) = self._points
        share = (middle_s - first_s) / (last_s - first_s)
        bend_m = middle_m - first_m - share * (last_m - first_m)
        bend_m /= math.hypot(1.0, share, 1.0 - share)
        if self._bend_m is not None:
            self._products_m2.append(-(bend_m * self._bend_m.conjugate()).real)
        self._bend_m = bend_m
        if len(self._products_m2) >= _BENDS_NEEDED:
            median_m2 = statistics.median_low(self._products_m2)
            self.noise_m = math.sqrt(max(median_m2, 0.0) / _WHITE_MEDIAN)
