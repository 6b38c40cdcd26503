"""Song and Lee's moving window."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.parameters import Group, parameter
from ros_pos_filter.results import Action, Verdict
from ros_pos_filter.values import Fix


@dataclass(frozen=True)
class WindowSettings(Group):
    significance: float = parameter(
        0.95, "Share of true speeds taken as good.", limits=(0.5, 0.9999)
    )
    error_tolerance_m: float = parameter(2.0, "Harmless hop.", unit="m", limits=(0.0, 1000.0))
    min_speed_m_s: float = parameter(2.0, "Harmless speed.", unit="m/s", limits=(0.01, 1000.0))
    max_speed_m_s: float = parameter(528.0, "Impossible speed.", unit="m/s", limits=(1.0, 1e4))
    max_acceleration_m_s2: float = parameter(
        10.8, "Impossible acceleration.", unit="m/s²", limits=(0.1, 1000.0)
    )


class MovingWindow:
    def __init__(self, settings: WindowSettings) -> None:
        self._settings = settings

    def add(self, fix: Fix) -> list[Verdict]:
        return [
            Verdict(
                fix, Action.ACCEPTED, latitude_deg=fix.latitude_deg, longitude_deg=fix.longitude_deg
            )
        ]
