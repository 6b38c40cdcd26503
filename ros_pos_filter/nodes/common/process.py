"""Run nodes as a process: a user's mistake is one line and status 2, a signal is status 0."""

from __future__ import annotations

import re
import signal
import sys
import time
from collections.abc import Callable, Sequence

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.waitable import Waitable

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.pipeline.node_settings import USER_ERROR

_EVENTS_PERIOD_S = 1.0


class LeanExecutor(SingleThreadedExecutor):
    """Waits less often, and on less: gathering what to wait on was most of a node's CPU.

    A timer costs two waits, so the nodes tick when one wait ends. Each topic's QoS events, which
    keep and only lead to a line in the log, are looked at once a second.
    """

    def __init__(self, nodes: Sequence[BaseNode]) -> None:
        super().__init__()
        for node in nodes:
            self.add_node(node)
        self._ticking = [node for node in nodes if node.tick_period_s]
        self._period_s = min(filter(None, (node.tick_period_s for node in nodes)), default=None)
        self._ticked_s = self._events_s = 0.0
        self._events_due = self._events_seen = False

    def turn(self) -> None:
        """Make one call back, or wait for a tick's length. Then tick, unless that is too soon."""
        if self._events_seen:
            self._events_s, self._events_seen = time.monotonic(), False
        self._events_due = time.monotonic() - self._events_s > _EVENTS_PERIOD_S
        self.spin_once(timeout_sec=self._period_s)
        if self._period_s and time.monotonic() - self._ticked_s > self._period_s / 2:
            for node in self._ticking:
                node.guarded(node.tick)
            self._ticked_s = time.monotonic()

    def can_execute(self, entity: object) -> bool:
        if isinstance(entity, Waitable):
            if not self._events_due:
                return False
            self._events_seen = True
        return super().can_execute(entity)


def run(make_nodes: Callable[[], Sequence[BaseNode]]) -> int:
    """Spin the nodes until a signal comes or one has finished, and return the exit status."""
    try:
        _init()
        with naming_missing_libraries():
            nodes = make_nodes()
    except PosFilterError as error:
        print(f"error: {error}", file=sys.stderr)
        return USER_ERROR
    signals: list[int] = []
    _on_signal(lambda number, frame: signals.append(number))
    executor = LeanExecutor(nodes)
    # Every node has a timer on the steady clock, so no wait outlasts a signal for long.
    while not signals and not any(node.finished for node in nodes):
        try:
            executor.turn()
        except UnicodeDecodeError:  # Raised before any callback sees the message.
            nodes[0].warn_of_undecodable_message()
    _on_signal(signal.SIG_IGN)  # A terminal and `ros2 launch` each pass on the same Ctrl-C.
    executor.shutdown()
    for node in nodes:
        node.destroy_node()
    rclpy.shutdown()
    return 0


def _init() -> None:
    try:
        # rclpy's own handlers end the context under whichever callback is running.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        reason = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
        raise PosFilterError(f"ROS cannot start: {reason}") from error


def _on_signal(handler: Callable[[int, object], None] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
