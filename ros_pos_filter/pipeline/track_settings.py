"""The `track.*` parameters: how odometry, or a person's dead reckoning, is matched with fixes."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.parameters import Group, parameter


@dataclass(frozen=True)
class TrackSettings(Group):
    enabled: bool = parameter(
        True,
        "Use the odometry, a vehicle's IMU or a person's dead reckoning. When false, "
        "the fixes are used alone.",
    )
    use_covariance: bool = parameter(
        True,
        "Take the growth of the odometry's pose covariance, and the variance of its speed, as "
        "process noise. This suits the reckoning node; most wheel drivers publish a placeholder.",
    )
    lead_s: float = parameter(
        0.2,
        "Predict a person's dead reckoning this far ahead to a fix's stamp, so that the fix need "
        "not wait for it. A vehicle's odometry and IMU are always used up to the fix's stamp.",
        unit="s",
        limits=(0.0, 1.0),
    )
    max_wait_s: float = parameter(
        0.5,
        "The longest time for which a fix waits for late odometry or IMU samples.",
        unit="s",
        limits=(0.0, 5.0),
    )
    max_gap_s: float = parameter(
        1.5,
        "After a longer gap, the odometry is not used across that gap.",
        unit="s",
        limits=(1.1, 10.0),
    )
    time_offset_s: float = parameter(
        0.0,
        "This is added to the stamps of the odometry and IMU, to bring them to the fixes' clock.",
        unit="s",
        limits=(-4e9, 4e9),
    )
    max_clock_offset_s: float = parameter(
        5.0,
        "If fixes and odometry that arrive together differ by more in their stamps, "
        "the fixes are used alone.",
        unit="s",
        limits=(0.5, 60.0),
    )
