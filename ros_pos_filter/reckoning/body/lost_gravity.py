"""Find which way is up from the gait, where the driver has taken gravity out."""

from __future__ import annotations

import numpy as np

from ros_pos_filter.reckoning.body.cadence import cadence_scores, step_phasors
from ros_pos_filter.reckoning.rotation import Vector
from ros_pos_filter.values import Floats

_AXIS_MEMORY = 0.6
_SKEW_MEMORY = 0.97


class UpFinder:
    """The body bounces most along the vertical, and its heel strikes jolt it upwards."""

    def __init__(self) -> None:
        self.up: Vector = (0.0, 0.0, 1.0)  # In the device's axes.
        self._scatter = np.zeros((3, 3))
        self._skew = np.zeros(3)

    def update(self, acceleration_m_s2: Floats) -> None:
        phasors = step_phasors(acceleration_m_s2)
        strongest = phasors[cadence_scores(np.linalg.norm(phasors, axis=1)).argmax()]
        self._scatter = _AXIS_MEMORY * self._scatter + np.outer(strongest, strongest.conj()).real
        axis = np.linalg.eigh(self._scatter)[1][:, -1]

        centred = acceleration_m_s2 - acceleration_m_s2.mean(axis=0)
        along = centred @ axis
        skew = axis * (along**3).mean() / (along.std() ** 3 + 0.1)
        self._skew = _SKEW_MEMORY * self._skew + skew
        # The old answer has a vote, so that a weak skew does not flip it to and fro.
        x, y, z = axis if (self._skew + 0.3 * np.array(self.up)) @ axis >= 0 else -axis
        self.up = float(x), float(y), float(z)
