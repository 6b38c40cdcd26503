"""The parameters of dead reckoning."""

from __future__ import annotations

from dataclasses import dataclass, field

from ros_pos_filter.parameters import Group, parameter

SCALE_LIMITS = (0.3, 3.0)


@dataclass(frozen=True)
class StrideSettings(Group):
    """The length of a body's step. `benchmarks/reckoning/stride.py` fits the defaults."""

    scale: float = parameter(
        1.0,
        "The walker's own factor on every step's length; `pos-filter train` fits it.",
        limits=SCALE_LIMITS,
    )
    length_m: float = parameter(
        0.716, "A step's length at 1.8 Hz and a bounce of 2 m/s².", unit="m", limits=(0.1, 2.0)
    )
    cadence_exponent: float = parameter(
        0.359, "How a step's length grows with steps per second.", limits=(-2.0, 2.0)
    )
    bounce_exponent: float = parameter(
        0.118, "How a step's length grows with the vertical acceleration.", limits=(-2.0, 2.0)
    )
    slowing_exponent: float = parameter(
        0.594,
        "How a step shortens as its bounce falls below that of the steps before.",
        limits=(0.0, 2.0),
    )
    turn_shortening: float = parameter(
        1.942, "How a step shortens with the angle that it turns.", unit="1/rad", limits=(0.0, 5.0)
    )


@dataclass(frozen=True)
class ReckoningSettings(Group):
    """Where the IMU is worn, how to read it, and the walker's stride."""

    mount: str = parameter(
        "body",
        "Where the IMU is: anywhere on the body, or fixed to a foot.",
        choices=("body", "foot"),
        read_only=True,
    )
    acceleration_unit: str = parameter(
        "auto",
        "The accelerometer's unit; auto tells them apart by the size of gravity.",
        choices=("auto", "m/s2", "g"),
        read_only=True,
    )
    acceleration_negated: bool = parameter(
        False,
        "Set this if the accelerometer reads gravity downwards at rest, against REP 145. "
        "Otherwise left and right are exchanged.",
        read_only=True,
    )
    angular_velocity_unit: str = parameter(
        "auto",
        "The gyroscope's unit; auto tells them apart once the device moves.",
        choices=("auto", "rad/s", "deg/s"),
        read_only=True,
    )
    imu_time_offset_s: float = parameter(
        0.0,
        "This is added to every IMU stamp, to bring it onto the fixes' clock.",
        unit="s",
        limits=(-1e10, 1e10),
        read_only=True,
    )
    step_peak_m_s2: float = parameter(
        0.1,
        "How far the filtered vertical acceleration must rise and fall in a body's step.",
        unit="m/s²",
        limits=(0.05, 5.0),
    )
    stance_rate_rad_s: float = parameter(
        0.4,
        "A foot that turns slower than this is on the ground; a fast gait raises the limit.",
        unit="rad/s",
        limits=(0.05, 3.0),
    )
    stride: StrideSettings = field(default_factory=StrideSettings)
