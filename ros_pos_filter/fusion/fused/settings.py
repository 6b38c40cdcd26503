"""The parameters of the default estimator, and of the vehicle that carries the sensors."""

from __future__ import annotations

from dataclasses import dataclass

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.parameters import Group, parameter


@dataclass(frozen=True)
class FusedSettings(Group):
    """The noise figures are where learning starts: each run scales them to its own sensors."""

    along_noise_m: float = parameter(
        0.6,
        "The odometry's error along the way after one metre. It grows with the distance's root.",
        unit="m",
        limits=(0.001, 5.0),
    )
    across_noise_m: float = parameter(
        0.09, "The odometry's error across the way after one metre.", unit="m", limits=(0.001, 5.0)
    )
    heading_noise_rad: float = parameter(
        0.012, "How far the odometry's heading wanders in one metre.", unit="rad", limits=(0, 1)
    )
    turn_noise_rad: float = parameter(
        0.03,
        "How far the odometry's heading may be off after a turn of one radian.",
        unit="rad",
        limits=(0, 1),
    )
    gyro_bias_rad_s: float = parameter(
        0.0033,
        "How fast the odometry's heading may drift before that is learned.",
        unit="rad/s",
        limits=(0.0, 0.1),
    )
    scale_sigma: float = parameter(
        0.1, "How far the odometry's scale may be from 1 before it is learned.", limits=(0, 1)
    )
    scale_noise: float = parameter(
        0.0005, "How far the odometry's scale wanders in one metre.", limits=(0.0, 0.1)
    )
    bias_share: float = parameter(
        0.42, "The receiver's bias, over its reported standard deviation.", limits=(0.01, 10.0)
    )
    bias_time_s: float = parameter(
        6.0, "The correlation time of the receiver's bias.", unit="s", limits=(1.0, 3600.0)
    )
    scatter_share: float = parameter(
        0.05,
        "The white noise that the receiver's own smoothing hides, over its reported deviation.",
        limits=(0.0, 10.0),
    )
    floor_share: float = parameter(
        1.45,
        "The receiver's error that no averaging removes, over its reported deviation. It widens "
        "the stated covariance, and moves no position.",
        limits=(0.0, 10.0),
    )
    max_excursion_m: float = parameter(
        34.0,
        "The width of a large, brief swing of the fixes. An excursion that lasts may be about four "
        "times as wide before the odometry gets the blame.",
        unit="m",
        limits=(1.0, 1e4),
    )
    max_refusal_s: float = parameter(
        12.0,
        "How long fixes must hold together after a jump before the estimate moves to them.",
        unit="s",
        limits=(3.0, 60.0),
    )
    odometry_fault_distance_m: float = parameter(
        150.0,
        "How good the odometry is: the mean distance between its faults, such as wheel slip. From "
        "about 1000, it leads when it disagrees with the fixes. A vehicle learns it from here on.",
        unit="m",
        limits=(1.0, 1e6),
    )
    tolerance_m: float = parameter(
        1.0, "Has no effect: the tolerance is learned.", unit="m", limits=(0.1, 1e3), retired=True
    )


@dataclass(frozen=True)
class VehicleSettings(Group):
    """A vehicle's calibration, under profile `wheeled`. `pos-filter train` writes it."""

    antenna_m: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        "The lever arm from the base to the antenna (forward, left, up), where tf_static does not "
        "give it. With all three zero it is learned in turns.",
        unit="m",
        limits=(-50.0, 50.0),
    )
    fix_delay_s: float = parameter(
        0.0,
        "How late the fixes are stamped; corrected fixes are moved on by that. With zero it is "
        "learned, and moves only the base's pose.",
        unit="s",
        limits=(-2.0, 2.0),
    )
    scale: float = parameter(
        1.0, "True distance over the odometry's; learning starts here.", limits=(0.1, 10.0)
    )
    turn_scale: float = parameter(
        1.0, "True turn over the odometry's; learning starts here.", limits=(-10.0, 10.0)
    )
    use_imu_heading: bool = parameter(
        False,
        "Take the heading from the IMU's orientation (a compass or two antennas; east is zero) "
        "while the motion does not contradict it.",
    )
    imu_heading_sigma_rad: float = parameter(
        0.1, "How far that heading may be off.", unit="rad", limits=(0.001, 1.0)
    )

    def check(self) -> None:
        if len(self.antenna_m) != 3:
            raise PosFilterError("vehicle.antenna_m must be three numbers: forward, left and up")
