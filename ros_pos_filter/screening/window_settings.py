"""The parameters of both moving windows. The defaults are Song and Lee's, where they give one."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.parameters import Group, parameter


@dataclass(frozen=True)
class WindowSettings(Group):
    significance: float = parameter(
        0.95,
        "The share of true speeds that the significant interval should hold. A lower share "
        "rejects more fixes.",
        limits=(0.5, 0.9999),
    )
    error_tolerance_m: float = parameter(
        2.0,
        "A step this long between two fixes is never an error. Song and Lee list 1 to 3 m with "
        "SBAS, 3 to 5 m for differential GPS and 15 m for plain GPS.",
        unit="m",
        limits=(0.0, 1000.0),
    )
    min_speed_m_s: float = parameter(
        2.0,
        "A speed this low is never an error. It is also the least spread assumed of speeds.",
        unit="m/s",
        limits=(0.01, 1000.0),
    )
    max_speed_m_s: float = parameter(
        528.0,
        "A higher speed is impossible. Song and Lee list 3 on foot, 33 by bicycle, 93 by car, "
        "160 by train and 528 by air.",
        unit="m/s",
        limits=(1.0, 10000.0),
    )
    max_acceleration_m_s2: float = parameter(
        10.8, "A higher acceleration is impossible.", unit="m/s²", limits=(0.1, 1000.0)
    )
    initial_size: int = parameter(
        5, "The number of speeds in the window while all is well.", limits=(2, 100)
    )
    max_size: int = parameter(
        10, "The number of speeds in the window after a run of errors.", limits=(2, 100)
    )
    max_refusal_s: float = parameter(
        3.5,
        "After rejecting every fix for this long, the window starts afresh where the fixes are.",
        unit="s",
        limits=(0.0, 600.0),
    )
    calibration: bool = parameter(
        True, "Cap a speed at the 99.5 % point before it enters the window."
    )
    acceleration_restriction: bool = parameter(
        True, "Replace an impossible fix at once by going on at the window's mean velocity."
    )
    speed_estimation: bool = parameter(
        True, "Interpolate a rejected fix's speed when the next fix comes."
    )
    position_estimation: bool = parameter(
        True, "Interpolate a rejected fix's position when the next fix comes."
    )
    backtracking: bool = parameter(
        True, "Retrieve a rejected fix when later fixes show that its speed was real."
    )
    size_adjustment: bool = parameter(
        True, "Grow the window with each error, and shrink it with each good fix."
    )

    def check(self) -> None:
        if self.initial_size > self.max_size:
            raise PosFilterError(
                f"parameter window.initial_size ({self.initial_size}) must not exceed "
                f"window.max_size ({self.max_size})"
            )
