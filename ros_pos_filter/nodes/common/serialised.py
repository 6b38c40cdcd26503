"""Read the few numbers that matter straight from the bytes of an IMU or odometry message.

rclpy spends far longer building such a message than the filter spends on it, and the limit of
`benchmarks/node_cpu.py` could not be kept.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import TwistStamped, TwistWithCovariance, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from ros_pos_filter.frames import yaw_rad_of
from ros_pos_filter.reckoning.vehicle.twist import Twist
from ros_pos_filter.recordings.message_fields import UNKNOWN_VARIANCE
from ros_pos_filter.values import ImuBatch, LocalPose

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}  # Plain CDR, which every ROS middleware gives.
_PREFIX = 4  # Alignment counts from after it.
_IMU_NUMBERS = "5d64x4d64x4d64x"  # Each field, with the first element of its covariance.
_POSE_NUMBERS = "7dd48xd216xd"  # The pose, and the variances of x, y and yaw.
_TWIST_NUMBERS = "2d24xd"  # The forward and lateral speeds, and the yaw rate.
_ODOMETRY_NUMBERS = f"{_POSE_NUMBERS}{_TWIST_NUMBERS}d280x"  # The last is the speed's variance.
_ABSENT = -1.0
_UNREADABLE = (KeyError, struct.error)


class ImuSample(NamedTuple):
    stamp_s: float
    frame: str
    # The orientation (x, y, z, w), gyroscope and accelerometer, each with its first covariance.
    numbers: tuple[float, ...]


class OdometrySample(NamedTuple):
    """An `Odometry`, or a stamped twist, which names only the base's frame and has no pose."""

    stamp_s: float
    frame: str
    child_frame: str
    velocity: tuple[float, ...]  # The forward and lateral speeds, and the yaw rate.
    pose_numbers: tuple[float, ...] | None
    message_type: Any
    serialised: bytes

    def pose(self) -> LocalPose | None:
        if self.pose_numbers is None:
            return None
        x_m, y_m, _, x, y, z, w, xx_m2, yy_m2, yaw_rad2, speed_m2_s2 = self.pose_numbers
        unseen_m2_s2 = speed_m2_s2 if 0 < speed_m2_s2 < UNKNOWN_VARIANCE else 0.0
        variances = (xx_m2 + yy_m2) / 2, yaw_rad2, unseen_m2_s2
        return LocalPose(self.stamp_s, x_m, y_m, yaw_rad_of((w, x, y, z)), *variances)

    def planar_twist(self) -> Twist:
        return Twist(self.stamp_s, *self.velocity)

    def twist(self) -> Any:
        """Return the whole `TwistWithCovariance`, or None if the message is unreadable."""
        try:
            twist = deserialize_message(self.serialised, self.message_type).twist
        except RuntimeError:
            return None
        return with_unknown_covariance(twist) if self.message_type is TwistStamped else twist


def with_unknown_covariance(twist: Any) -> TwistWithCovariance:
    message = TwistWithCovariance(twist=twist)
    message.covariance[::7] = UNKNOWN_VARIANCE
    return message


def imu_batch(samples: Sequence[ImuSample]) -> ImuBatch:
    """A field that the driver marks as absent is NaN, as is an orientation of zeros."""
    numbers = np.array([sample.numbers for sample in samples])
    orientation, turning, acceleration = numbers[:, [3, 0, 1, 2]], numbers[:, 5:8], numbers[:, 9:12]
    orientation[(numbers[:, 4] == _ABSENT) | ~orientation.any(axis=1)] = math.nan
    turning[numbers[:, 8] == _ABSENT] = math.nan
    acceleration[numbers[:, 12] == _ABSENT] = math.nan
    time_s = np.array([sample.stamp_s for sample in samples])
    return ImuBatch(time_s, acceleration, turning, orientation)


def imu_sample(serialised: bytes) -> ImuSample:
    """An unreadable message is all NaN, and is counted among the bad samples."""
    try:
        stamp_s, (frame,), numbers = _read(serialised, 1, _IMU_NUMBERS)
    except _UNREADABLE:
        return ImuSample(math.nan, "", (math.nan,) * 13)
    return ImuSample(stamp_s, frame, numbers)


def odometry_sample(serialised: bytes) -> OdometrySample:
    """An unreadable message has a NaN pose, which the filter passes over."""
    try:
        stamp_s, (frame, child_frame), numbers = _read(serialised, 2, _ODOMETRY_NUMBERS)
    except _UNREADABLE:
        stamp_s, frame, child_frame, numbers = math.nan, "", "", (math.nan,) * 14
    velocity, pose = numbers[10:13], (*numbers[:10], numbers[13])
    return OdometrySample(stamp_s, frame, child_frame, velocity, pose, Odometry, serialised)


def twist_sample(serialised: bytes, message_type: Any = TwistStamped) -> OdometrySample:
    """An unreadable message has a NaN twist, which the filter passes over."""
    try:
        stamp_s, (frame,), velocity = _read(serialised, 1, _TWIST_NUMBERS)
    except _UNREADABLE:
        stamp_s, frame, velocity = math.nan, "", (math.nan,) * 3
    return OdometrySample(stamp_s, "", frame, velocity, None, message_type, serialised)


def twist_with_covariance_sample(serialised: bytes) -> OdometrySample:
    return twist_sample(serialised, TwistWithCovarianceStamped)


def _read(serialised: bytes, names: int, layout: str) -> tuple[float, list[str], tuple[float, ...]]:
    """Return the stamp, the frames' names that follow it, and the numbers that follow those."""
    order = _BYTE_ORDERS[serialised[:2]]
    sec, nanosec = struct.unpack_from(order + "iI", serialised, _PREFIX)
    at, frames = _PREFIX + 8, []
    for _ in range(names):
        at += -at % 4
        (length,) = struct.unpack_from(order + "I", serialised, at)
        frames.append(serialised[at + 4 : at + 3 + length].decode(errors="replace"))
        at += 4 + length
    at += (_PREFIX - at) % 8
    return sec + nanosec * 1e-9, frames, struct.unpack_from(order + layout, serialised, at)
