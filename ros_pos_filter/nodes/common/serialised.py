"""Read the few numbers that matter straight from the bytes of an `Imu` or an `Odometry`.

rclpy spends far longer building such a message than the filter spends on it.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from ros_pos_filter.frames import yaw_rad_of
from ros_pos_filter.recordings.message_fields import UNKNOWN_VARIANCE
from ros_pos_filter.values import ImuBatch, LocalPose

_BYTE_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}  # Plain CDR, which every ROS middleware gives.
_PREFIX = 4  # Alignment counts from after it.
_IMU_NUMBERS = "5d64x4d64x4d64x"  # Each field, with the first element of its covariance.
_ODOMETRY_NUMBERS = "7dd48xd216xd48xd280x"  # The pose; the variances of x, y, yaw and speed.
_ABSENT = -1.0
_UNREADABLE = (KeyError, struct.error)


class ImuSample(NamedTuple):
    stamp_s: float
    frame: str
    # The orientation (x, y, z, w), gyroscope and accelerometer, each with its first covariance.
    numbers: tuple[float, ...]


class OdometrySample(NamedTuple):
    stamp_s: float
    frame: str
    child_frame: str
    numbers: tuple[float, ...]
    serialised: bytes

    def pose(self) -> LocalPose:
        x_m, y_m, _, x, y, z, w, xx_m2, yy_m2, yaw_rad2, speed_m2_s2 = self.numbers
        unseen_m2_s2 = speed_m2_s2 if 0 < speed_m2_s2 < UNKNOWN_VARIANCE else 0.0
        doubts = (xx_m2 + yy_m2) / 2, yaw_rad2, unseen_m2_s2
        return LocalPose(self.stamp_s, x_m, y_m, yaw_rad_of((w, x, y, z)), *doubts)

    def twist(self) -> Any:
        try:
            return deserialize_message(self.serialised, Odometry).twist
        except (RuntimeError, UnicodeDecodeError):
            return None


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
        return OdometrySample(math.nan, "", "", (math.nan,) * 11, serialised)
    return OdometrySample(stamp_s, frame, child_frame, numbers, serialised)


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
