"""The least_squares method."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.fusion.window import WindowMethod
from ros_pos_filter.parameters import Group


@dataclass(frozen=True)
class LeastSquaresSettings(Group):
    pass


class LeastSquares(WindowMethod):
    def __init__(self, settings: LeastSquaresSettings) -> None:
        super().__init__()
        self._settings = settings
