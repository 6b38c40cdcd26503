"""The parameters of the shape detector, and the measure that each name stands for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.similarity import measures

# By the paper's abbreviation: the function, and the field of `Thresholds` that goes with it.
MEASURES: dict[str, tuple[measures.Measure, str]] = {
    "tfd": (measures.turning_function_distance_rad, "turning_function_rad"),
    "3pad": (measures.three_point_angle_difference_rad, "three_point_angle_rad"),
    "3pc": (measures.three_point_decorrelation, "three_point_correlation"),
    "mpc": (measures.multi_point_decorrelation, "multi_point_correlation"),
    "ad": (measures.area_difference_m2, "area_m2"),
    "add": (measures.accumulated_distance_difference_m, "accumulated_distance_m"),
    "hd": (measures.hausdorff_distance_m, "hausdorff_m"),
    "mhd": (measures.modified_hausdorff_distance_m, "modified_hausdorff_m"),
}
THRESHOLD_LIMITS = (1e-9, 1e6)
# Of MHD, for `auto`. `python benchmarks/papers peltola-real` fits them on real phone walks.
REAL_THRESHOLDS_M = (0.82, 1.35, 1.78)
_LENGTHS_M = (10.0, 20.0, 30.0)


def _thresholds(defaults: tuple[float, ...], what: str, unit: str = "") -> tuple[float, ...]:
    help_text = f"The highest good {what}, for each section length."
    return parameter(defaults, help_text, unit=unit, limits=THRESHOLD_LIMITS)


@dataclass(frozen=True)
class Thresholds(Group):
    """Fitted by `training.thresholds.fit_simulated_thresholds` on 100 tracks, with seed 0."""

    turning_function_rad: tuple[float, ...] = _thresholds((0.338, 0.309, 0.293), "TFD", "rad")
    three_point_angle_rad: tuple[float, ...] = _thresholds((0.357, 0.245, 0.191), "3PAD", "rad")
    three_point_correlation: tuple[float, ...] = _thresholds((0.00629, 0.0026, 0.00181), "1 - 3PC")
    multi_point_correlation: tuple[float, ...] = _thresholds((0.00724, 0.0044, 0.00299), "1 - MPC")
    area_m2: tuple[float, ...] = _thresholds((5.47, 15.3, 28.3), "AD", "m²")
    accumulated_distance_m: tuple[float, ...] = _thresholds((10.9, 28.9, 45.8), "ADD", "m")
    hausdorff_m: tuple[float, ...] = _thresholds((1.74, 2.1, 2.42), "HD", "m")
    modified_hausdorff_m: tuple[float, ...] = _thresholds((0.629, 0.85, 0.976), "MHD", "m")


@dataclass(frozen=True)
class SimilaritySettings(Group):
    measure: str = parameter(
        "auto",
        "How the two tracks' shapes are compared. With two measures, either can find a fault. "
        "auto is MHD with thresholds fitted on real walks; under form-match, or once the lengths "
        "or HD's thresholds are changed, it is hd.",
        choices=("auto", *MEASURES, "3pad+add"),
    )
    section_lengths_m: tuple[float, ...] = parameter(
        _LENGTHS_M,
        "The distances over which shapes are compared. A fault in any section counts.",
        unit="m",
        limits=(2.0, 200.0),
    )
    judged_point: str = parameter(
        "middle",
        "The fix of a section to which its score applies. Older points are judged later.",
        choices=("newest", "middle", "oldest"),
    )
    learn_scale: bool = parameter(
        True,
        "Stretch the odometry to the fixes' usual scale before comparing. False compares "
        "rigidly, as Peltola et al. do.",
    )
    max_drift: float = parameter(
        0.1,
        "The verdict is distrusted when the odometry's own stated error over the longest "
        "section exceeds this share of its length.",
        limits=(0.0, 10.0),
    )
    mhd_directed: str = parameter(
        "mean",
        "MHD's summary of the distances from one track's points to the other track.",
        choices=tuple(measures.DIRECTED),
    )
    mhd_combined: str = parameter(
        "max", "How MHD joins its two directions.", choices=tuple(measures.COMBINED)
    )
    thresholds: Thresholds = field(default_factory=Thresholds)

    def check(self) -> None:
        count = len(self.section_lengths_m)
        if count > 8 or len(set(self.section_lengths_m)) < count:
            raise PosFilterError(
                "parameter similarity.section_lengths_m must hold at most 8 lengths, all different"
            )
        for name in self.chosen_measures():
            if len(self.thresholds_of(name)) != count:
                raise PosFilterError(
                    f"parameter similarity.thresholds.{MEASURES[name][1]} must hold one value for "
                    f"each of the {count} lengths in similarity.section_lengths_m"
                )

    def for_real_walks(self) -> SimilaritySettings:
        """Resolve `auto` to the measure that suits real walks, unless the user has tuned HD."""
        untouched = "auto", _LENGTHS_M, Thresholds().hausdorff_m
        if (self.measure, self.section_lengths_m, self.thresholds.hausdorff_m) != untouched:
            return self
        thresholds = replace(self.thresholds, modified_hausdorff_m=REAL_THRESHOLDS_M)
        return replace(
            self, measure="mhd", mhd_directed="mean", mhd_combined="min", thresholds=thresholds
        )

    def thresholds_of(self, name: str) -> tuple[float, ...]:
        return tuple(getattr(self.thresholds, MEASURES[name][1]))

    def chosen_measures(self) -> dict[str, measures.Measure]:
        """Return the measures by name. For `auto` it is HD, whose thresholds a user may train."""
        names = ["hd"] if self.measure == "auto" else self.measure.split("+")
        chosen = {name: MEASURES[name][0] for name in names}
        if "mhd" in chosen:
            chosen["mhd"] = partial(
                measures.modified_hausdorff_distance_m,
                directed=self.mhd_directed,
                combined=self.mhd_combined,
            )
        return chosen
