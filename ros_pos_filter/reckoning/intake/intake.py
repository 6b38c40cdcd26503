"""Make raw inertial samples fit for a tracker, and name whatever was wrong with them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ros_pos_filter.reckoning.intake.faults import MAX_RATE_HZ, Faults
from ros_pos_filter.reckoning.intake.stamps import MAX_INTERVAL_S, RunFinder
from ros_pos_filter.reckoning.intake.units import UnitFinder, Units
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.values import Floats, ImuBatch

_ABSURD_READING = 1e5  # Past any sensor's range in any unit.
_ABSURD_STAMP_S = 1e11


@dataclass(frozen=True, slots=True)
class Piece:
    """Samples in SI units, with rising stamps on the fixes' clock."""

    samples: ImuBatch
    has_gravity: bool
    gap_s: float | None  # The jump in time if the tracker must start afresh; 0 for new units.


class Intake:
    def __init__(self, settings: ReckoningSettings) -> None:
        self.faults = Faults()
        self._offset_s = settings.imu_time_offset_s
        self._run_finder = RunFinder(self.faults)
        self._unit_finder = UnitFinder(settings, self.faults)
        self._units: Units | None = None
        self._last_s = math.nan
        self._slot = math.nan
        self._rate_s, self._rate = -math.inf, np.full(3, np.nan)  # The last good gyroscope sample.

    def add(self, batch: ImuBatch) -> Iterator[Piece]:
        for run, new_run in self._run_finder.add(self._finite(batch)):
            if new_run:
                self._rate_s, self._slot = -math.inf, math.nan
            run = self._thinned(run)
            if not len(run):
                continue
            if (rates := self._mended_rates(run)) is not run.angular_velocity_rad_s:
                run = replace(run, angular_velocity_rad_s=rates)
            for raw, units in self._unit_finder.add(run, new_run):
                gap_s = None
                if new_run or units != self._units:
                    gap_s = float(raw.time_s[0] - self._last_s) if new_run and self._units else 0.0
                self._units, self._last_s, new_run = units, raw.time_s[-1], False
                samples = ImuBatch(
                    raw.time_s + self._offset_s,
                    raw.acceleration_m_s2 * units.acceleration,
                    raw.angular_velocity_rad_s * units.angular_velocity,
                    raw.orientation,
                )
                yield Piece(samples, units.has_gravity, gap_s)

    def _finite(self, batch: ImuBatch) -> ImuBatch:
        """Return a copy of the usable samples, so that the caller may reuse its arrays."""
        time_s, acceleration, orientation = batch.time_s, batch.acceleration_m_s2, batch.orientation
        if _all_under(acceleration, _ABSURD_READING) and _all_under(time_s, _ABSURD_STAMP_S):
            rates = batch.angular_velocity_rad_s.copy()
            orientation = None if orientation is None else orientation.copy()
            return ImuBatch(time_s.copy(), acceleration.copy(), rates, orientation)
        good = (np.abs(acceleration) < _ABSURD_READING).all(axis=1)
        kept = batch[good & (np.abs(time_s) < _ABSURD_STAMP_S)]
        self.faults.count("imu_not_finite", len(batch) - len(kept))
        return kept

    def _thinned(self, run: ImuBatch) -> ImuBatch:
        """Skip samples past twice the highest rate, which bounds both work and memory."""
        slots = np.floor(run.time_s * (2 * MAX_RATE_HZ))
        repeated, before, self._slot = slots[1:] == slots[:-1], self._slot, slots[-1]
        if slots[0] != before and not np.count_nonzero(repeated):
            return run
        return run[~np.append(slots[0] == before, repeated)]

    def _mended_rates(self, run: ImuBatch) -> Floats:
        """Let a good gyroscope sample stand in, briefly, for the bad ones after it."""
        rates = run.angular_velocity_rad_s
        if _all_under(rates, _ABSURD_READING):
            self._rate_s, self._rate = run.time_s[-1], rates[-1]
            return rates
        good = (np.abs(rates) < _ABSURD_READING).all(axis=1)
        source = np.maximum.accumulate(np.where(good, np.arange(1, len(run) + 1), 0))
        source_s = np.concatenate([[self._rate_s], run.time_s])[source]
        rates = np.vstack([self._rate, rates])[source]
        self._rate_s, self._rate = source_s[-1], rates[-1].copy()
        stale = run.time_s - source_s > MAX_INTERVAL_S
        rates[stale] = np.nan
        self.faults.count("imu_not_finite", int((~good & ~stale).sum()))
        return rates


def _all_under(values: Floats, limit: float) -> bool:
    return bool(np.count_nonzero(np.abs(values) < limit) == values.size)
