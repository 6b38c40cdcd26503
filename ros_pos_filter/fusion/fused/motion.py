"""A constant-velocity Kalman filter and its smoother. Both axes share one 2 x 2 covariance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ros_pos_filter.values import Floats


class Motion(NamedTuple):
    position_m: complex
    velocity_m_s: complex
    position_m2: float
    both_m2_s: float
    velocity_m2_s2: float

    @property
    def covariance(self) -> Floats:
        return np.array([[self.position_m2, self.both_m2_s], [self.both_m2_s, self.velocity_m2_s2]])

    def predicted(self, span_s: float, agility_m2_s3: float, fading: float) -> Motion:
        """Move on under white acceleration, keeping the share `fading` of the velocity."""
        carried_m2_s = self.both_m2_s + span_s * self.velocity_m2_s2
        moved_m2 = self.position_m2 + span_s * (self.both_m2_s + carried_m2_s)
        # What fades from the mean is not known to be lost, so it joins the variance.
        faded_m2_s2 = (1 - fading**2) * abs(self.velocity_m_s) ** 2 / 2
        return Motion(
            self.position_m + span_s * self.velocity_m_s,
            fading * self.velocity_m_s,
            moved_m2 + agility_m2_s3 * span_s**3 / 3,
            fading * carried_m2_s + agility_m2_s3 * span_s**2 / 2,
            fading**2 * self.velocity_m2_s2 + agility_m2_s3 * span_s + faded_m2_s2,
        )

    def updated(self, fix_m: complex, variance_m2: float) -> Motion:
        spread_m2, innovation_m = self.position_m2 + variance_m2, fix_m - self.position_m
        gain, velocity_gain = self.position_m2 / spread_m2, self.both_m2_s / spread_m2
        return Motion(
            self.position_m + gain * innovation_m,
            self.velocity_m_s + velocity_gain * innovation_m,
            (1 - gain) * self.position_m2,
            (1 - gain) * self.both_m2_s,
            max(self.velocity_m2_s2 - velocity_gain * self.both_m2_s, 0.0),
        )

    def smoothed(self, predicted: Motion, later: Motion, span_s: float, fading: float) -> Motion:
        """Take one Rauch-Tung-Striebel step back from the next motion, predicted and smoothed."""
        _, _, position_m2, both_m2_s, velocity_m2_s2 = predicted
        determinant = position_m2 * velocity_m2_s2 - both_m2_s**2
        if not determinant > 0.0:
            return self
        inverse = np.array([[velocity_m2_s2, -both_m2_s], [-both_m2_s, position_m2]]) / determinant
        own = self.covariance
        gain = own @ [[1.0, 0.0], [span_s, fading]] @ inverse
        moved_m, sped_m_s = (gain @ [later[0] - predicted[0], later[1] - predicted[1]]).tolist()
        covariance = own + gain @ (later.covariance - predicted.covariance) @ gain.T
        (position_m2, both_m2_s), (_, velocity_m2_s2) = covariance.tolist()
        position_m, velocity_m_s = self.position_m + moved_m, self.velocity_m_s + sped_m_s
        return Motion(position_m, velocity_m_s, max(position_m2, 0.0), both_m2_s, velocity_m2_s2)
