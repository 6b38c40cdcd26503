"""Find a gross error in the wheels' scale, such as a wrong gear ratio or unit.

The filter learns a scale near 1. This compares the straight distances that fixes and odometry cover
in the same time, which needs no heading, and multiplies the odometry by any steady ratio.
"""

from __future__ import annotations

import cmath
import math
import statistics
from typing import NamedTuple

from ros_pos_filter.values import LocalPose

_CHORD_SIGMAS, _SHORTEST_CHORD_M = 2.5, 2.0
_CHORDS_NEEDED, _CHORDS_KEPT = 3, 41
_LARGEST_RATIO = 20.0  # Beyond this, one of the two has not moved at all.
_GROSS_ERROR = math.log(1.3)
_STEADY_SHARE = 2 / 3
_CLEAR_TURN_RAD = 0.5


class ScaleCheck(NamedTuple):
    scale: float  # By which the odometry's distances are multiplied.
    start_m: tuple[complex, complex] | None = None  # Of this chord: by fix, and by odometry.
    ratios: tuple[complex, ...] = ()  # Of each recent chord: by fix, over by odometry.
    fixes_have_turned: bool = False  # Against the odometry's direction.

    def after(self, fix_m: complex | None, pose: LocalPose | None, noise_m: float) -> ScaleCheck:
        if pose is None:
            return self._replace(start_m=None) if self.start_m else self
        if fix_m is None:
            return self
        here_m = fix_m, pose.position_m
        if self.start_m is None:
            return self._replace(start_m=here_m)
        by_fix_m, by_odometry_m = fix_m - self.start_m[0], pose.position_m - self.start_m[1]
        # Only the fixes end a chord, so a receiver that sticks spoils one chord and not many.
        if abs(by_fix_m) < max(_CHORD_SIGMAS * noise_m, _SHORTEST_CHORD_M):
            return self
        if not abs(by_fix_m) / _LARGEST_RATIO < abs(by_odometry_m) < abs(by_fix_m) * _LARGEST_RATIO:
            return self._replace(start_m=here_m)
        ratios = (*self.ratios[1 - _CHORDS_KEPT :], by_fix_m / by_odometry_m)
        turned = abs(cmath.phase(ratios[-1] / ratios[0])) > _CLEAR_TURN_RAD
        return ScaleCheck(self._scale_of(ratios), here_m, ratios, self.fixes_have_turned or turned)

    def _scale_of(self, ratios: tuple[complex, ...]) -> float:
        median = statistics.median(map(abs, ratios))
        if len(ratios) < _CHORDS_NEEDED or abs(math.log(median / self.scale)) < _GROSS_ERROR:
            return self.scale
        agreeing = sum(abs(math.log(abs(ratio) / median)) < _GROSS_ERROR for ratio in ratios)
        return median if agreeing >= _STEADY_SHARE * len(ratios) else self.scale
