"""The form_match method."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.fusion.window import WindowMethod
from ros_pos_filter.parameters import Group


@dataclass(frozen=True)
class FormMatchSettings(Group):
    pass


class FormMatch(WindowMethod):
    def __init__(self, settings: FormMatchSettings) -> None:
        super().__init__()
        self._settings = settings
