"""Take IMU messages in batches, at a fraction of the cost of a callback for each.

rclpy spends far longer waking up and building a Python message than the filter spends on the
sample. So the executor does not watch this topic: a timer empties its queue, and reads the seven
numbers that matter straight from the serialised bytes.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu

from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.convert import seconds
from ros_pos_filter.nodes.common.inputs import Input
from ros_pos_filter.nodes.common.throttle import MAX_IMU_RATE_HZ
from ros_pos_filter.values import ImuBatch

# The stamp, then the gyroscope and the accelerometer, each followed by its first covariance.
Row = tuple[float, ...]

_DEPTH = 2000
_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEADER = struct.Struct("<4xiII")  # Seconds, nanoseconds and the length of frame_id.
_BODY = struct.Struct("<104x4d64x4d64x")  # It skips the orientation and most covariances.
_ABSENT = -1.0
_IDLE_SPINS = 2  # One idle spin may only be ending the executor's turn.


class _Unwatched(ReentrantCallbackGroup):
    """Executors leave this group's subscriptions alone unless `watched` is set."""

    watched = False

    def can_execute(self, entity: object) -> bool:
        return self.watched


class _OneTopicExecutor(SingleThreadedExecutor):
    """Waits on one subscription alone, since every timer and service adds to a message's cost."""

    def __init__(self, node: Node, subscription: object) -> None:
        super().__init__(context=node.context)
        self._only_node, self._only_subscription = node, subscription

    def get_nodes(self) -> list[Node]:
        return [self._only_node]

    def can_execute(self, entity: Any) -> bool:
        return entity is self._only_subscription


class ImuInput(Input):
    """It drains the queue through rclpy's handle, or failing that through a small executor."""

    def __init__(self, node: BaseNode, topic: str, drain: bool) -> None:
        self.draining = drain
        self._group = _Unwatched()
        self._rows: list[Row] = []
        self._taken_s = node.now_s()
        super().__init__(
            node,
            Imu,
            topic,
            self._rows.append,
            MAX_IMU_RATE_HZ,
            depth=_DEPTH,
            raw=True,
            callback_group=self._group,
        )
        self._executor = _OneTopicExecutor(node, self._subscription)

    def take(self) -> ImuBatch | None:
        """Return the samples that have come since the last call."""
        if self.draining:
            self._drain()
        if not self.draining:
            self._spin()
        since_s, self._taken_s = self._taken_s, self._node.now_s()
        if not self._rows:
            return None
        rows = np.array(self._rows)
        self._rows.clear()
        time_s, turning, acceleration = rows[:, 0], rows[:, 1:4], rows[:, 5:8]
        turning[rows[:, 4] == _ABSENT] = math.nan
        acceleration[rows[:, 8] == _ABSENT] = math.nan
        self._clock_offset_s = (float(time_s[-1]) or math.nan) - self._taken_s
        if not (time_s > 0).all():
            arrivals_s = np.linspace(since_s, self._taken_s, len(rows) + 1)[1:]
            time_s = np.array(list(map(self.stamp_or_arrival_s, time_s, arrivals_s)))
        return ImuBatch(time_s, acceleration, turning)

    def _drain(self) -> None:
        try:
            with self._subscription.handle:
                take = self._subscription.handle.take_message
                for _ in range(_DEPTH):  # A flood must not keep the node here.
                    if (taken := take(Imu, True)) is None:
                        break
                    self._receive(*taken)
        except (AttributeError, TypeError) as error:
            self._node.get_logger().info(f"using a callback for each IMU message: {error}")
            self.draining = False

    def _spin(self) -> None:
        limit, idle_spins = self._received + _DEPTH, 0
        self._group.watched = True
        try:
            while idle_spins < _IDLE_SPINS and (received := self._received) < limit:
                self._executor.spin_once(timeout_sec=0.0)
                idle_spins = idle_spins + 1 if self._received == received else 0
        finally:
            self._group.watched = False

    def _receive(self, message: Any, info: Mapping[str, Any]) -> None:
        row = imu_row(message)
        if self._admits(row[0], info):
            self._callback(row)


def imu_row(serialised: bytes) -> Row:
    """Return the numbers of a serialised `sensor_msgs/Imu` that dead reckoning needs."""
    try:
        if serialised[:2] == _LITTLE_ENDIAN_CDR:
            sec, nanosec, frame_length = _HEADER.unpack_from(serialised)
            end = _HEADER.size + frame_length
            start = end + (4 - end) % 8  # Doubles align to eight, after four bytes of prefix.
            return sec + nanosec * 1e-9, *_BODY.unpack_from(serialised, start)
        imu = deserialize_message(serialised, Imu)
    except (struct.error, RuntimeError):
        return (math.nan,) * 9  # The reckoner counts it among the bad samples.
    turning, acceleration = imu.angular_velocity, imu.linear_acceleration
    return (
        seconds(imu.header.stamp),
        *(turning.x, turning.y, turning.z, imu.angular_velocity_covariance[0]),
        *(acceleration.x, acceleration.y, acceleration.z, imu.linear_acceleration_covariance[0]),
    )
