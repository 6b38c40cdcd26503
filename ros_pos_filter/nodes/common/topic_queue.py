"""A subscription whose queue is emptied in one go, at a fraction of the cost of callbacks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.common.base import BaseNode

Taken = tuple[Any, Mapping[str, Any]]  # A message, and what the middleware knows of its journey.

_IDLE_SPINS = 2  # One idle spin may only be ending the executor's turn.
_HAS_MESSAGE_INFO = hasattr(Subscription, "CallbackType")  # Humble gives a callback none.


class _Gate(ReentrantCallbackGroup):
    """Executors leave this group's subscriptions alone unless it is open."""

    open = False

    def can_execute(self, entity: object) -> bool:
        return self.open


class _OneTopicExecutor(SingleThreadedExecutor):
    """Waits on one subscription alone, since every timer and service adds to a message's cost."""

    def __init__(self, node: Node, subscription: object) -> None:
        super().__init__(context=node.context)
        self._only_node, self._only_subscription = node, subscription

    def get_nodes(self) -> list[Node]:
        return [self._only_node]

    def can_execute(self, entity: Any) -> bool:
        return entity is self._only_subscription


class TopicQueue:
    """It is drained through rclpy's handle, or failing that through a small executor."""

    def __init__(
        self, node: BaseNode, message_type: type, topic: str, qos: QoSProfile, raw: bool
    ) -> None:
        self.draining: bool = node.settings.node.drain_imu
        self._node, self._message_type, self._depth, self._raw = node, message_type, qos.depth, raw
        self._gate = _Gate()
        self._wake: Callable[[], None] | None = None
        self._taken: list[Taken] = []
        self._executor: _OneTopicExecutor | None = None
        try:
            self.subscription = node.create_subscription(
                message_type,
                topic,
                self._receive if _HAS_MESSAGE_INFO else lambda message: self._receive(message, {}),
                qos,
                qos_overriding_options=QoSOverridingOptions.with_default_policies(),
                raw=raw,
                callback_group=self._gate,
            )
        except RuntimeError as error:
            raise PosFilterError(f"cannot subscribe to {topic}: {error}") from error

    def watch(self, wake: Callable[[], None] | None) -> None:
        """Have `wake` called as soon as a message comes. With None, messages wait for `take`."""
        self._wake, self._gate.open = wake, wake is not None

    def take(self) -> list[Taken]:
        """Return what has come, up to a queue's worth: a flood must not keep the node here."""
        try:
            if self.draining:
                self._drain()
            if not self.draining:
                self._spin()
        except UnicodeDecodeError:
            self._node.warn_of_undecodable_message()
        taken, self._taken = self._taken, []
        return taken

    def _drain(self) -> None:
        try:
            with self.subscription.handle:
                take = self.subscription.handle.take_message
                for _ in range(self._depth):
                    if (taken := take(self._message_type, self._raw)) is None:
                        break
                    self._taken.append(taken)
        except (AttributeError, TypeError) as error:
            self._node.get_logger().info(f"using a callback for each message: {error}")
            self.draining = False

    def _spin(self) -> None:
        self._executor = self._executor or _OneTopicExecutor(self._node, self.subscription)
        wake, idle_spins = self._wake, 0
        self._wake, self._gate.open = None, True
        try:
            while idle_spins < _IDLE_SPINS and (count := len(self._taken)) < self._depth:
                self._executor.spin_once(timeout_sec=0.0)
                idle_spins = idle_spins + 1 if len(self._taken) == count else 0
        finally:
            self.watch(wake)

    def _receive(self, message: Any, info: Mapping[str, Any]) -> None:
        self._taken.append((message, info))
        if self._wake is not None:
            self._node.guarded(self._wake)
