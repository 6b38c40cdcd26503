"""What comes out: verdicts on fixes and corrected positions. NaN always means "unknown"."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from math import nan

from ros_pos_filter.values import Fix, LocalPose


class Action(str, Enum):
    """What was done with a fix, or in place of one."""

    ACCEPTED = "accepted"  # Used at full weight.
    DOWNWEIGHTED = "downweighted"  # Suspect, and used with little weight.
    REJECTED = "rejected"  # Judged wrong; the position is an estimate.
    RETRIEVED = "retrieved"  # Rejected at first, then found good after all.
    INTERPOLATED = "interpolated"  # Rejected, and placed between its neighbours.
    INVALID = "invalid"  # Not a position at all.
    DROPPED = "dropped"  # Its stamp has no place in time, so it gets no corrected fix.
    DEAD_RECKONED = "dead_reckoned"  # No usable fix; carried on from the last ones.
    NO_FIX = "no_fix"  # No usable fix, and no position worth stating.


class Cause(str, Enum):
    """Why it was done."""

    NONE = "none"
    NOT_FINITE = "not_finite"
    OUT_OF_RANGE = "out_of_range"
    NULL_ISLAND = "null_island"
    NO_FIX_STATUS = "no_fix_status"
    NO_STAMP = "no_stamp"
    DUPLICATE_STAMP = "duplicate_stamp"
    LATE_STAMP = "late_stamp"
    SPEED = "speed"  # Beyond the moving significant interval.
    ACCELERATION = "acceleration"
    SHAPE = "shape"  # The fixes' shape is unlike the odometry's.
    SPIKE = "spike"  # Far from where the estimator expected it.
    MULTIPATH = "multipath"  # Part of a slow excursion from the odometry.
    RELOCATED = "relocated"  # The fixes stayed elsewhere, so the estimate moved to them.
    TRACK_DISAGREES = "track_disagrees"  # The odometry is wrong, so the fixes are used.
    DISAGREEMENT = "disagreement"  # Fixes and odometry disagree, and either may be wrong.
    OUTAGE = "outage"
    FROZEN = "frozen"  # Exactly the last position again, under a new stamp.
    POOR_CLAIM = "poor_claim"  # The reported accuracy is far poorer than the estimate's.


class Mode(str, Enum):
    """What a position rests on."""

    WAITING = "waiting"
    FIXES_ONLY = "fixes_only"
    FUSED = "fused"
    TRACK_DISTRUSTED = "track_distrusted"
    COASTING = "coasting"


@dataclass(frozen=True, slots=True)
class Verdict:
    """The detector's judgement of one fix. A revision replaces the one with the same stamp."""

    fix: Fix
    action: Action
    cause: Cause = Cause.NONE
    latitude_deg: float = nan  # The fix's own position, or the window's replacement for it.
    longitude_deg: float = nan
    revision: bool = False
    speed_m_s: float = nan
    mean_speed_m_s: float = nan
    speed_limit_m_s: float = nan  # The top of the moving significant interval.
    acceleration_m_s2: float = nan
    window_size: int = 0


@dataclass(frozen=True, slots=True)
class SectionScore:
    """How unlike the fixes and the odometry are, by one measure over one section."""

    measure: str
    length_m: float
    score: float
    threshold: float
    start_time_s: float  # The section runs from here to the newest fix.
    judged_time_s: float  # The stamp of the fix that this score speaks for.

    @property
    def anomalous(self) -> bool:
        return self.score > self.threshold


@dataclass(frozen=True, slots=True)
class ShapeVerdict:
    """The sections that end at one fix. It is anomalous if any of them is."""

    scores: tuple[SectionScore, ...]
    trusted: bool = True  # False while dead reckoning is too poor to judge by.

    @property
    def anomalous(self) -> bool:
        return self.trusted and any(score.anomalous for score in self.scores)


@dataclass(frozen=True, slots=True)
class BasePose:
    """Where the platform's base is, as against its antenna, and which way it faces."""

    offset_m: complex  # From the antenna to the base: east + i north.
    sigma_east_m: float
    sigma_north_m: float
    correlation: float
    heading_rad: float  # Anticlockwise from east. The best guess, however uncertain.
    heading_sigma_rad: float  # About 1.8, that of a whole circle, where nothing is known.
    speed_m_s: float  # Forwards.


@dataclass(frozen=True, slots=True)
class Calibration:
    """What the estimator has learned of its sensors. NaN where it does not apply."""

    scale: float = nan  # True distance over the odometry's.
    turn_scale: float = nan  # True turn over the wheels'.
    drift_rad_s: float = nan  # How much too fast the odometry's heading turns anticlockwise.
    fix_delay_s: float = nan  # How late the fixes are stamped.
    antenna_m: complex = complex(nan, nan)  # The lever arm: forward + i left.
    scale_sigma: float = nan
    turn_scale_sigma: float = nan
    drift_sigma_rad_s: float = nan
    fix_delay_sigma_s: float = nan
    antenna_sigma_m: float = nan
    fault_distance_m: float = nan  # The mean distance between the odometry's faults.


@dataclass(frozen=True, slots=True)
class Estimate:
    """One corrected position. Under `Action.NO_FIX`, and only then, the position is NaN."""

    time_s: float
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    sigma_east_m: float
    sigma_north_m: float
    action: Action
    cause: Cause
    mode: Mode
    correlation: float = 0.0  # Between the east and north errors.
    fix_weight: float = nan  # From 0, ignored, to 1, fully trusted.
    since_good_fix_s: float = nan
    heading_offset_rad: float = nan  # Turns the odometry's axes into east and north.
    scale: float = nan  # True distance over the odometry's distance.
    verdict: Verdict | None = None  # None where no fix came.
    local: LocalPose | None = None  # The odometry at this time, as the method saw it.
    shape: ShapeVerdict | None = None
    base: BasePose | None = None  # Only from `fused`, and only with odometry or an IMU.
    calibration: Calibration | None = None  # The same.
    sigma_up_m: float = nan  # The standard deviation of the altitude.
