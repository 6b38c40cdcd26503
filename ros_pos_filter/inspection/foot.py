"""Tell whether an IMU is on a foot, which the commands never assume unasked."""

from __future__ import annotations

import numpy as np

from ros_pos_filter.recordings.streams import typical_step_s
from ros_pos_filter.values import ImuBatch

_MOST_INTERVALS = 2000  # Of a long recording, a sample this large is looked at.


def is_on_a_foot(imu: ImuBatch) -> bool:
    """While it walks, only a foot is nearly still for part of each second in which it swings."""
    step_s = typical_step_s(imu.time_s[:10_000])
    if not 1e-4 < step_s < 0.05 or len(imu) < (width := round(1.5 / step_s)):
        return False
    intervals = imu.angular_velocity_rad_s[: len(imu) // width * width].reshape(-1, width, 3)
    rates = np.nan_to_num(
        np.linalg.norm(intervals[:: 1 + len(intervals) // _MOST_INTERVALS], axis=2)
    )
    slow, fast = np.percentile(rates, (20, 95), axis=1)
    walking = fast > max(2.0, np.percentile(fast, 90) / 2)
    return bool(walking.sum() >= 5 and np.median(slow[walking] / fast[walking]) < 0.08)
