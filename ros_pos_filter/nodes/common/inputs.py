"""A subscription that sheds excess load, keeps its own figures and explains its own silence."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, QoSProfile, ReliabilityPolicy, qos_check_compatible
from sensor_msgs.msg import Imu, NavSatFix

from ros_pos_filter.nodes.common.base import QUEUE_DEPTH, BaseNode
from ros_pos_filter.nodes.common.convert import seconds
from ros_pos_filter.nodes.common.diagnostics import Report
from ros_pos_filter.nodes.common.serialised import imu_sample, odometry_sample
from ros_pos_filter.nodes.common.throttle import (
    MAX_FIX_RATE_HZ,
    MAX_IMU_RATE_HZ,
    MAX_ODOMETRY_RATE_HZ,
    Throttle,
)
from ros_pos_filter.nodes.common.topic_queue import TopicQueue
from ros_pos_filter.values import Problem

_PROBLEM_SHOWN_S = 5.0
_LONGEST_BATCH_S = 1.0  # Samples that come after a longer silence were not made all through it.
_PAUSED = Problem(
    "clock_paused", "/clock stands still, so nothing is expected; resume the bag or the simulator"
)


def fix_input(node: BaseNode) -> Input:
    return Input(node, NavSatFix, "fix", MAX_FIX_RATE_HZ)


def imu_input(node: BaseNode) -> Input:
    return Input(node, Imu, "imu/data", MAX_IMU_RATE_HZ, depth=2000, read=imu_sample)


def odometry_input(node: BaseNode) -> Input:
    return Input(node, Odometry, "odom", MAX_ODOMETRY_RATE_HZ, depth=4000, read=odometry_sample)


class Input:
    """One input topic. It is best-effort unless asked, since that matches any publisher.

    `read` makes a sample from the serialised bytes. Without it, ROS's messages are given.
    """

    def __init__(
        self,
        node: BaseNode,
        message_type: Any,
        topic: str,
        max_rate_hz: float,
        *,
        reliable: bool = False,
        depth: int = QUEUE_DEPTH,
        read: Callable[[bytes], Any] | None = None,
    ) -> None:
        self.received = 0
        self.newest_stamp_s = math.nan
        self._node, self._part, self._read = node, topic, read
        self._type_name = f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"
        self._throttle = Throttle(max_rate_hz)
        self._heard_s = self._reported_s = time.monotonic()
        self._taken_s = node.now_s()
        self._received_at_report = self._shed = self._lost = self._skipped = 0
        self._sequence = self._publishers = 0
        self._clock_offset_s = self._rate_hz = math.nan
        self._recent: dict[Problem, float] = {}
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=depth, reliability=policy)
        self.queue = TopicQueue(node, message_type, topic, qos, raw=read is not None)
        self.topic: str = self.queue.subscription.topic_name
        self._shedding = Problem(
            "too_fast",
            f"{self.topic} is above the supported {max_rate_hz:g} Hz, so it is thinned; "
            "lower the driver's rate",
        )
        self._unstamped = Problem(
            "zero_stamp",
            f"{self.topic} has zero stamps, so arrival times stand in; set them in the driver",
        )

    @property
    def age_s(self) -> float:
        """How long ago a message last came, or else the node started."""
        return time.monotonic() - self._heard_s

    def take(self) -> list[tuple[float, Any]]:
        """Return what has come since the last call, each after its time of arrival, or zero.

        Samples with a zero stamp are spread evenly over the time since that call.
        """
        taken = self.queue.take()
        if not taken:
            return []
        self._heard_s, now_s = time.monotonic(), self._node.now_s()
        span_s, self._taken_s = min(now_s - self._taken_s, _LONGEST_BATCH_S), now_s
        admitted = []
        for count, (message, info) in enumerate(taken, 1):
            item = self._read(message) if self._read else message
            stamp_s = item.stamp_s if self._read else seconds(item.header.stamp)
            if self._read and stamp_s <= 0:
                item = item._replace(stamp_s=now_s - span_s * (1 - count / len(taken)))
                self._recent[self._unstamped] = self._heard_s
            if self._admits(stamp_s, info):
                admitted.append((info.get("received_timestamp", 0) * 1e-9, item))
        self.newest_stamp_s = stamp_s
        self._clock_offset_s = (stamp_s or math.nan) - now_s
        return admitted

    def report(self, silence_s: float) -> Report:
        """Return the figures and problems. Call it at a steady pace: it measures the rate."""
        now_s = time.monotonic()
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        self._measure(now_s, len(publishers))
        problems = [p for p, seen_s in self._recent.items() if now_s - seen_s < _PROBLEM_SHOWN_S]
        silent = self.age_s > silence_s
        if silent:
            why = self._why_silent(publishers)
            # A stream is as quiet as the clock in a pause, and is given time after one.
            if why.kind == "silent_topic" and self._node.clock_running_s() <= silence_s:
                why, silent = _PAUSED, False
            problems.append(why)
        elif len(publishers) > 1:
            names = " and ".join(sorted(map(_node_name, publishers)))
            message = f"{self.topic} is published by {names}; stop or remap all but one"
            problems.append(Problem("several_publishers", message))
        values = {
            "topic": self.topic,
            "publishers": len(publishers),
            "rate_hz": self._rate_hz,
            "age_s": self.age_s if self.received else math.nan,
            "clock_offset_s": self._clock_offset_s,
            "received": self.received,
            "shed": self._shed,
            "lost": self._lost,
        }
        return Report(self._part, values, problems, "ok" if self.received else "waiting", silent)

    def _admits(self, stamp_s: float, info: Mapping[str, Any]) -> bool:
        self.received += 1
        sequence = info.get("publication_sequence_number") or 0
        if 0 < self._sequence < sequence:
            self._skipped += sequence - self._sequence - 1
        self._sequence = sequence
        if self._throttle.admits(stamp_s, self._heard_s):
            return True
        self._shed += 1
        self._recent[self._shedding] = self._heard_s
        return False

    def _measure(self, now_s: float, publishers: int) -> None:
        rate_hz = (self.received - self._received_at_report) / (now_s - self._reported_s)
        self._rate_hz = (self._rate_hz + rate_hz) / 2 if self._rate_hz > 0 else rate_hz
        self._received_at_report, self._reported_s = self.received, now_s
        # Each publisher counts for itself, so a gap means a loss only where there is just one.
        if self._skipped and publishers == 1 and self._publishers <= 1:
            self._lost += self._skipped
            message = (
                f"messages on {self.topic} were lost on the way or in a full queue; free the CPU, "
                "lower the rate, or set qos_overrides for a reliable subscription"
            )
            self._recent[Problem("messages_lost", message)] = now_s
        self._skipped, self._publishers = 0, publishers

    def _why_silent(self, publishers: list[Any]) -> Problem:
        if not publishers:
            message = f"nothing publishes {self.topic}; start its source, or remap {self._part}"
            return Problem("no_publisher", message)
        for publisher in publishers:
            source = f"{_node_name(publisher)} publishes {self.topic}"
            if publisher.topic_type != self._type_name:
                message = f"{source} as {publisher.topic_type}; remap to a {self._type_name} topic"
                return Problem("wrong_type", message)
            match, reason = qos_check_compatible(
                publisher.qos_profile, self.queue.subscription.qos_profile
            )
            if match == QoSCompatibility.ERROR:
                reason = reason.removeprefix("ERROR: ").split(";")[0]
                remedy = f"change qos_overrides.{self.topic}.subscription"
                return Problem("qos_mismatch", f"{source} with other QoS ({reason}); {remedy}")
        message = (
            f"{_node_name(publishers[0])} has sent nothing on {self.topic} for {self.age_s:.0f} s; "
            "check it and its sensor, or raise node.silence_s for a slow one"
        )
        return Problem("silent_topic", message)


def other_publishers(node: Node, topic: str) -> list[str]:
    """Return the names of the other nodes that publish a topic, given by its full name."""
    names = set(map(_node_name, node.get_publishers_info_by_topic(topic)))
    return sorted(names - {node.get_fully_qualified_name()})


def _node_name(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
