"""A subscription that sheds excess load, keeps its own figures and explains its own silence."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.qos import QoSCompatibility, QoSProfile, ReliabilityPolicy, qos_check_compatible
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.common.arrival_order import ArrivalOrder
from ros_pos_filter.nodes.common.base import QUEUE_DEPTH, BaseNode
from ros_pos_filter.nodes.common.convert import seconds
from ros_pos_filter.nodes.common.diagnostics import Report
from ros_pos_filter.nodes.common.throttle import Throttle
from ros_pos_filter.values import Problem

_PROBLEM_SHOWN_S = 5.0
# Humble gives a callback no sequence numbers, so it cannot count lost messages.
_HAS_MESSAGE_INFO = hasattr(Subscription, "CallbackType")


class Input:
    """One input topic. It is best-effort unless asked, since that matches any publisher.

    Inputs that share an `order` are called back in order of arrival. `otherwise` is one more
    remedy for a topic that nothing publishes.
    """

    def __init__(
        self,
        node: BaseNode,
        message_type: Any,
        topic: str,
        callback: Callable[[Any], None],
        max_rate_hz: float,
        *,
        reliable: bool = False,
        depth: int = QUEUE_DEPTH,
        order: ArrivalOrder | None = None,
        otherwise: str = "",
        **options: Any,
    ) -> None:
        self._node, self._callback, self._part = node, callback, topic
        self._type_name = f"{message_type.__module__.split('.')[0]}/msg/{message_type.__name__}"
        self._order, self._otherwise = order, otherwise
        self._throttle = Throttle(max_rate_hz)
        self._heard_s = self._reported_s = time.monotonic()
        self._received = self._received_at_report = self._shed = self._lost = self._skipped = 0
        self._sequence = self._publishers = 0
        self._clock_offset_s = self._rate_hz = math.nan
        self._recent: dict[Problem, float] = {}
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        try:
            self._subscription = node.create_subscription(
                message_type,
                topic,
                self._receive if _HAS_MESSAGE_INFO else lambda message: self._receive(message, {}),
                QoSProfile(depth=depth, reliability=policy),
                qos_overriding_options=QoSOverridingOptions.with_default_policies(),
                **options,
            )
        except RuntimeError as error:
            raise PosFilterError(f"cannot subscribe to {topic}: {error}") from error
        self.topic: str = self._subscription.topic_name
        self._shedding = Problem(
            "too_fast",
            f"{self.topic} is above the supported {max_rate_hz:g} Hz, so it is thinned; "
            "lower the driver's rate",
        )

    @property
    def age_s(self) -> float:
        """How long ago a message last came, or else the node started."""
        return time.monotonic() - self._heard_s

    def stamp_or_arrival_s(self, stamp_s: float, arrival_s: float) -> float:
        """Return a stamp, or in place of a zero one the time of arrival, with a warning."""
        if stamp_s > 0:
            return stamp_s
        message = f"{self.topic} has zero stamps, so arrival times stand in; set them in the driver"
        self._recent[Problem("zero_stamp", message)] = time.monotonic()
        return arrival_s

    def report(self, silence_s: float) -> Report:
        """Return the figures and problems. Call it at a steady pace: it measures the rate."""
        now_s = time.monotonic()
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        self._measure(now_s, len(publishers))
        problems = [p for p, seen_s in self._recent.items() if now_s - seen_s < _PROBLEM_SHOWN_S]
        silent = self.age_s > silence_s
        if silent:
            problems.append(self._why_silent(publishers))
        elif len(publishers) > 1:
            names = " and ".join(sorted(map(_node_name, publishers)))
            message = f"{self.topic} is published by {names}; stop or remap all but one"
            problems.append(Problem("several_publishers", message))
        values = {
            "topic": self.topic,
            "publishers": len(publishers),
            "rate_hz": self._rate_hz,
            "age_s": self.age_s if self._received else math.nan,
            "clock_offset_s": self._clock_offset_s,
            "received": self._received,
            "shed": self._shed,
            "lost": self._lost,
        }
        return Report(self._part, values, problems, "ok" if self._received else "waiting", silent)

    def _receive(self, message: Any, info: Mapping[str, Any]) -> None:
        stamp_s = seconds(message.header.stamp)
        self._clock_offset_s = (stamp_s or math.nan) - self._node.now_s()
        if not self._admits(stamp_s, info):
            return
        call = functools.partial(self._node.guarded, self._callback, message)
        if self._order is None:
            call()
        else:
            now_s = time.time()  # The middleware's clock, where it gives a time of arrival.
            self._order.add(self, call, info.get("received_timestamp", 0) * 1e-9 or now_s, now_s)

    def _admits(self, stamp_s: float, info: Mapping[str, Any]) -> bool:
        self._heard_s = time.monotonic()
        self._received += 1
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
        rate_hz = (self._received - self._received_at_report) / (now_s - self._reported_s)
        self._rate_hz = (self._rate_hz + rate_hz) / 2 if self._rate_hz > 0 else rate_hz
        self._received_at_report, self._reported_s = self._received, now_s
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
            return Problem("no_publisher", "; ".join(filter(None, (message, self._otherwise))))
        for publisher in publishers:
            source = f"{_node_name(publisher)} publishes {self.topic}"
            if publisher.topic_type != self._type_name:
                message = f"{source} as {publisher.topic_type}; remap to a {self._type_name} topic"
                return Problem("wrong_type", message)
            match, reason = qos_check_compatible(
                publisher.qos_profile, self._subscription.qos_profile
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


def _node_name(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
