"""The parameters of the default estimator. docs/fused.md says what the defaults were fitted on."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.parameters import Group, parameter


@dataclass(frozen=True)
class FusedSettings(Group):
    along_noise_m: float = parameter(
        0.6,
        "How far one metre of local track may be off, along the way. It adds up as a square root.",
        unit="m",
        limits=(0.001, 5.0),
    )
    across_noise_m: float = parameter(
        0.15, "The same, across the way.", unit="m", limits=(0.001, 5.0)
    )
    heading_noise_rad: float = parameter(
        0.012, "How far the local track's heading wanders in one metre.", unit="rad", limits=(0, 1)
    )
    turn_noise_rad: float = parameter(
        0.0,
        "How far its heading may be off after a turn of one radian. Raise it for skid steering.",
        unit="rad",
        limits=(0.0, 1.0),
    )
    gyro_bias_rad_s: float = parameter(
        0.002,
        "How fast the local track's heading may drift before that is learned.",
        unit="rad/s",
        limits=(0.0, 0.1),
    )
    scale_sigma: float = parameter(
        0.08, "How far the local track's scale may be from 1 before it is learned.", limits=(0, 1)
    )
    scale_noise: float = parameter(
        0.01, "How far that scale wanders in one metre.", limits=(0.0, 0.1)
    )
    bias_time_s: float = parameter(
        18.0, "How long the receiver's ordinary error lasts.", unit="s", limits=(1.0, 3600.0)
    )
    tolerance_m: float = parameter(
        1.0,
        "Fixes lose weight as they and their neighbours stray further from the estimate than "
        "this. It widens for fixes that claim little accuracy.",
        unit="m",
        limits=(0.1, 1000.0),
    )
    max_excursion_m: float = parameter(
        30.0,
        "The widest multipath. If the fixes stay further off, the local track is at fault.",
        unit="m",
        limits=(1.0, 1e4),
    )
    max_refusal_s: float = parameter(
        12.0,
        "How long fixes must hold together elsewhere before the estimate moves to them.",
        unit="s",
        limits=(3.0, 60.0),
    )
