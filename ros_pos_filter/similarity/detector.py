"""Peltola's comparison of the fixes' shape with the local track's."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.results import ShapeVerdict
from ros_pos_filter.values import LocalPose


@dataclass(frozen=True)
class SimilaritySettings(Group):
    section_lengths_m: tuple[float, ...] = parameter(
        (10.0, 20.0, 30.0), "Sections compared.", unit="m", limits=(2.0, 200.0)
    )


class ShapeDetector:
    def __init__(self, settings: SimilaritySettings) -> None:
        self._settings = settings

    def add(self, time_s: float, fix_m: complex, local: LocalPose | None) -> ShapeVerdict | None:
        return None
