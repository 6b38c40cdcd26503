"""What the body-worn and the foot-mounted tracker have in common."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.values import Activity, ActivitySpell, ImuBatch, LocalPose, Step

GAITS = Activity.WALKING, Activity.RUNNING
UNSEEN_WALK_M2_S2 = 1.5  # The squared speed of a walk that may be going on with no steps found.
UNSEEN_FOR_S = 1.0  # The position's variance grows each second by this times the unseen speed.

_UNSEEN_SPEED_M_S = 1.0
_UNSEEN_TURN_RAD_S = 0.3
_LONGEST_GAP_S = 10.0  # After this the heading could be anything, so longer adds nothing.


@dataclass(frozen=True, slots=True)
class Reckoned:
    """The steps that some samples confirmed, and the live track through those samples."""

    steps: list[Step] = field(default_factory=list)
    poses: list[LocalPose] = field(default_factory=list)
    activities: list[ActivitySpell] = field(default_factory=list)  # Half a second each.


class Tracker(Protocol):
    """Takes finite samples in SI units whose stamps rise; only the gyroscope may be NaN."""

    def configure(self, settings: ReckoningSettings) -> None: ...

    def restart(self, gap_s: float, has_gravity: bool) -> None:
        """Go on from the same pose with samples that do not follow on from the last."""

    def add(self, batch: ImuBatch, found: Reckoned) -> None: ...

    def finish(self, found: Reckoned) -> None:
        """Hand over what was held back for samples that will not come."""


def gap_variances(gap_s: float) -> tuple[float, float]:
    """Return the variance that a gap in the samples adds to the position and to the yaw."""
    gap_s = min(abs(gap_s), _LONGEST_GAP_S)
    return (_UNSEEN_SPEED_M_S * gap_s) ** 2, (_UNSEEN_TURN_RAD_S * gap_s) ** 2
