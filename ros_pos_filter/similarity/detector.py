"""Find slow multipath: stretches where the fixes' shape is unlike the odometry's."""

from __future__ import annotations

from ros_pos_filter.results import SectionScore, ShapeVerdict
from ros_pos_filter.similarity.sections import Section, SectionCutter
from ros_pos_filter.similarity.settings import SimilaritySettings
from ros_pos_filter.values import LocalPose

__all__ = ["ShapeDetector", "SimilaritySettings"]


class ShapeDetector:
    """Peltola et al.'s detector, with their proposals of an older judged point and of distrust."""

    def __init__(self, settings: SimilaritySettings, as_published: bool = False) -> None:
        """`as_published` keeps the measure `auto` to HD, on which form matching was tuned."""
        self._settings = settings = settings if as_published else settings.for_real_walks()
        self._cutter = SectionCutter(settings.section_lengths_m, settings.learn_scale)
        self._measures = settings.chosen_measures()
        self._thresholds = {
            name: dict(zip(settings.section_lengths_m, settings.thresholds_of(name), strict=True))
            for name in self._measures
        }

    def add(self, time_s: float, fix_m: complex, local: LocalPose | None) -> ShapeVerdict | None:
        """Score the sections that end at this fix; None until one is complete.

        `local` is the odometry at the fix's time. None breaks the track.
        """
        sections = self._cutter.add(time_s, fix_m, local)
        if not sections:
            return None
        scores = tuple(
            SectionScore(
                name,
                section.length_m,
                measure(section.fixes_m, section.local_m),
                self._thresholds[name][section.length_m],
                section.start_time_s,
                self._judged_time_s(section),
            )
            for name, measure in self._measures.items()
            for section in sections
        )
        longest = max(sections, key=lambda section: section.length_m)
        return ShapeVerdict(scores, longest.drift_m <= self._settings.max_drift * longest.length_m)

    def _judged_time_s(self, section: Section) -> float:
        if self._settings.judged_point == "newest":
            return section.end_time_s
        if self._settings.judged_point == "middle":
            return section.middle_time_s
        return section.start_time_s
