"""The glocal method."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.fusion.window import WindowMethod
from ros_pos_filter.parameters import Group


@dataclass(frozen=True)
class GlocalSettings(Group):
    pass


class Glocal(WindowMethod):
    def __init__(self, settings: GlocalSettings) -> None:
        super().__init__()
        self._settings = settings
