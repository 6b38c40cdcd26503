"""Turn serialised NavSatFix, Imu and Odometry messages into a stream's rows."""

from __future__ import annotations

import functools
import math
from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ros_pos_filter.recordings.sources import Source
from ros_pos_filter.recordings.streams import FIX_COLUMNS, Findings, Kind, Stream
from ros_pos_filter.recordings.text import counted, listed, shown
from ros_pos_filter.values import Floats, Problem

BATCH_MESSAGES = 2048
_ABSENT = -1.0  # In the first element of an Imu covariance.
# Imu is a header and then 37 doubles: each of these, followed by its covariance of nine.
_ORIENTATION, _TURNING, _ACCELERATION, _IMU_DOUBLES = 0, 13, 25, 37
_UNITS = {"fixes": "deg", "imu": "m/s2, rad/s", "odometry": "m, rad"}


@functools.cache
def standard_types(ros1: bool) -> Typestore:
    """The three messages have the same layout in every distribution, so a bag need not say it."""
    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)


class TopicDecoder:
    """Collects one topic's messages in order of arrival."""

    def __init__(self, kind: Kind, topic: str) -> None:
        self.kind, self.topic = kind, topic
        self._width = {"fixes": len(FIX_COLUMNS), "imu": 7, "odometry": 4}[kind]
        self._values = array("d")  # It grows in place, where a list of batches needs a copy.
        self._latencies_s: list[float] = []
        self._frames: set[str] = set()
        self._unreadable = self._unstamped = self._zero_quaternions = 0

    def add(self, messages: Sequence[bytes], received_ns: Sequence[int], ros1: bool) -> None:
        received_s = np.array(received_ns, dtype=float) / 1e9
        rows = self._imu_in_bulk(messages, ros1) if self.kind == "imu" else None
        if rows is None:
            decoded = [self._decode(message, ros1) for message in messages]
            received_s = received_s[[row is not None for row in decoded]]
            self._unreadable += len(decoded) - len(received_s)
            if not len(received_s):
                return
            rows = np.array([row for row in decoded if row is not None], dtype=float)
        if self.kind == "imu":
            rows = self._imu_rows(rows)
        unstamped = rows[:, 0] == 0
        self._unstamped += int(unstamped.sum())
        if not unstamped.all():
            self._latencies_s.append(float(np.median((received_s - rows[:, 0])[~unstamped])))
        rows[unstamped, 0] = received_s[unstamped]
        if self.kind == "fixes":
            rows[:, -1] = received_s
        self._values.frombytes(rows.tobytes())

    def finish(self, source: Source, found: Findings) -> None:
        if self._unreadable:
            lost = counted(self._unreadable, "message")
            found.note("rows_dropped", self.topic, f"dropped {lost} that could not be decoded")
        if self._unstamped:
            message = "had a zero stamp and took the time of recording; mend the driver"
            found.note(
                "zero_stamps", self.topic, f"{counted(self._unstamped, 'message')} {message}"
            )
        if len(self._frames) > 1:
            frames = listed(sorted(map(shown, self._frames)))
            message = f"has the frames {frames}, so several publishers; give each its own topic"
            found.note("several_publishers", self.topic, message)
        if self._zero_quaternions:
            count = counted(self._zero_quaternions, "message")
            message = f"{self.topic}: the orientation is all zeros in {count}; it is never used"
            found.remarks.append(Problem("zero_quaternion", message))
        if self._values:
            rows = np.frombuffer(self._values).reshape(-1, self._width)
            latency_s = float(np.median(self._latencies_s)) if self._latencies_s else math.nan
            stream = Stream(self.kind, source, rows, _UNITS[self.kind], self.topic, latency_s)
            found.streams.append(stream)

    def _decode(self, data: bytes, ros1: bool) -> list[float] | None:
        store = standard_types(ros1)
        name, values = DECODERS[self.kind]
        try:
            message: Any = (store.deserialize_ros1 if ros1 else store.deserialize_cdr)(data, name)
        except Exception:  # A short message fails in struct, numpy or an assert.
            return None
        self._add_frame(message.header.frame_id)
        return [message.header.stamp.sec + message.header.stamp.nanosec / 1e9, *values(message)]

    def _add_frame(self, frame: str) -> None:
        if len(self._frames) < 16:
            self._frames.add(frame)

    def _imu_in_bulk(self, messages: Sequence[bytes], ros1: bool) -> Floats | None:
        """Decode a batch as one array, if its messages have the same length and frame.

        rosbags takes longer over an IMU's messages than the whole correction does. In both
        serialisations the stamp is at byte 4, and the frame's length at byte 12.
        """
        first = messages[0]
        frame_end = 16 + int.from_bytes(first[12:16], "little")
        start = frame_end if ros1 else frame_end + (4 - frame_end) % 8
        end = start + 8 * _IMU_DOUBLES
        if not end <= len(first) < end + 8 or len(set(map(len, messages))) > 1:
            return None
        table = np.frombuffer(b"".join(messages), np.uint8).reshape(len(messages), -1)
        little_endian = ros1 or (table[:, :2] == (0, 1)).all()
        if not little_endian or (table[:, 12:frame_end] != table[0, 12:frame_end]).any():
            return None
        self._add_frame(bytes(first[16:frame_end]).rstrip(b"\0").decode(errors="replace"))
        stamps = table[:, 4:12].copy().view("<i4")
        time_s = stamps[:, 0] + stamps[:, 1].astype(np.uint32) / 1e9
        return np.column_stack([time_s, table[:, start:end].copy().view("<f8")])

    def _imu_rows(self, decoded: Floats) -> Floats:
        fields = decoded[:, 1:]
        stated = fields[:, _ORIENTATION + 4] != _ABSENT
        self._zero_quaternions += int((stated & ~fields[:, :4].any(axis=1)).sum())
        vectors = [
            np.where(fields[:, [at + 3]] == _ABSENT, np.nan, fields[:, at : at + 3])
            for at in (_ACCELERATION, _TURNING)
        ]
        return np.column_stack([decoded[:, 0], *vectors])


def _fix_values(fix: Any) -> list[float]:
    variances_m2 = fix.position_covariance[[0, 4, 8]].tolist()
    sigmas_m = [math.sqrt(each) if each >= 0 else math.nan for each in variances_m2]
    place = [fix.latitude, fix.longitude, fix.altitude]
    return [*place, *sigmas_m, fix.status.status, fix.status.service, math.nan]


def _imu_values(imu: Any) -> list[float]:
    turn, rate, push = imu.orientation, imu.angular_velocity, imu.linear_acceleration
    return [
        *(turn.x, turn.y, turn.z, turn.w, *imu.orientation_covariance),
        *(rate.x, rate.y, rate.z, *imu.angular_velocity_covariance),
        *(push.x, push.y, push.z, *imu.linear_acceleration_covariance),
    ]


def _odometry_values(odometry: Any) -> list[float]:
    place, q = odometry.pose.pose.position, odometry.pose.pose.orientation
    yaw_rad = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return [place.x, place.y, yaw_rad]


DECODERS: dict[Kind, tuple[str, Callable[[Any], list[float]]]] = {
    "fixes": ("sensor_msgs/msg/NavSatFix", _fix_values),
    "imu": ("sensor_msgs/msg/Imu", _imu_values),
    "odometry": ("nav_msgs/msg/Odometry", _odometry_values),
}
