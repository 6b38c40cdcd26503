"""Refit the stride model; print its parameters, and its errors on people left out of the fit.

POS_FILTER_DATA names the folder that holds `recordings/`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from walks import Path2d, Walk, shape_error, walks

from ros_pos_filter.reckoning.settings import ReckoningSettings, StrideSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.values import Floats

TERMS = ("cadence_exponent", "bounce_exponent", "slowing_exponent", "turn_shortening")
_LEG_WEIGHT_PER_M = 0.025  # A leg wrong by 2 m counts as much as a whole walk wrong by 5 %.
_OUTLIER = 0.05


@dataclass(frozen=True)
class Example:
    """A walk of known length, or one through waypoints."""

    group: str  # The person; for waypoints the site, as its surveyors are not named.
    times_s: Floats
    headings_rad: Floats
    features: Floats  # A step's log length is these times the coefficients.
    length_m: float | None
    waypoints: Path2d | None

    def lengths_m(self, coefficients: Floats) -> Floats:
        return np.exp(self.features @ coefficients)

    def path(self, coefficients: Floats) -> Path2d:
        moves_m = self.lengths_m(coefficients) * np.exp(1j * self.headings_rad)
        return self.times_s, np.cumsum(moves_m)

    def residuals(self, coefficients: Floats) -> Floats:
        if self.waypoints is None:
            return np.log([self.lengths_m(coefficients).sum() / self.length_m])
        legs_m = np.diff(np.interp(self.waypoints[0], *self.path(coefficients)))
        return _LEG_WEIGHT_PER_M * (np.abs(legs_m) - np.abs(np.diff(self.waypoints[1])))


def example(walk: Walk) -> Example:
    # With one term at 1 and the others at 0, the reckoner's own log lengths are that feature.
    columns = []
    for term in TERMS:
        probe = {"length_m": 1.0, **{name: float(name == term) for name in TERMS}}
        steps = reckon(walk.imu, ReckoningSettings(stride=StrideSettings(**probe))).steps
        columns.append(np.log([step.length_m for step in steps]))
    measured = (walk.folder / "facts.json").exists()
    return Example(
        walk.folder.name.split("_")[0],
        np.array([step.end_time_s for step in steps]),
        np.array([step.heading_rad for step in steps]),
        np.column_stack([np.ones(len(steps)), *columns]),
        walk.fact("length_m") if measured else None,
        None if measured else walk.reference("waypoints.csv"),
    )


def fit(examples: Sequence[Example]) -> Floats:
    return least_squares(
        lambda coefficients: np.concatenate([one.residuals(coefficients) for one in examples]),
        np.zeros(1 + len(TERMS)),
        loss="soft_l1",
        f_scale=_OUTLIER,
    ).x


def main() -> None:
    examples = [example(walk) for walk in walks("stride_walks") + walks("waypoint_walks")]
    log_length, *terms = fit(examples)
    for name, value in zip(("length_m", *TERMS), (np.exp(log_length), *terms), strict=True):
        print(f"reckoning.stride.{name}: {value:.3f}")

    distances, per_step_m, shapes = [], [], []
    for group in sorted({one.group for one in examples}):
        coefficients = fit([one for one in examples if one.group != group])
        for one in (one for one in examples if one.group == group):
            if one.waypoints:
                shapes.append(shape_error(one.path(coefficients), one.waypoints))
            elif one.length_m:
                error_m = abs(one.lengths_m(coefficients).sum() - one.length_m)
                distances.append(error_m / one.length_m)
                per_step_m.append(error_m / len(one.times_s))
    print(
        f"# Left out in turn: distance {100 * np.mean(distances):.1f} % "
        f"({100 * np.mean(per_step_m):.1f} cm a step), shape {100 * np.mean(shapes):.1f} %"
    )


if __name__ == "__main__":
    main()
