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

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.pipeline.node_settings import USER_ERROR


class Spinner:
    """Runs the nodes' callbacks and ticks.

    Gathering what to wait on is most of a node's CPU. A timer costs two waits, so the nodes tick
    when one wait ends.
    """

    def __init__(self, nodes: Sequence[BaseNode]) -> None:
        self.executor = SingleThreadedExecutor()
        for node in nodes:
            self.executor.add_node(node)
        self._ticking = [node for node in nodes if node.tick_period_s]
        self._period_s = min(filter(None, (node.tick_period_s for node in nodes)), default=None)
        self._ticked_s = 0.0

    def turn(self) -> None:
        """Run one callback, or wait for a tick's length. Then tick, unless that is too soon."""
        self.executor.spin_once(timeout_sec=self._period_s)
        if self._period_s and time.monotonic() - self._ticked_s > self._period_s / 2:
            for node in self._ticking:
                node.guarded(node.tick)
            self._ticked_s = time.monotonic()


def run(make_nodes: Callable[[], Sequence[BaseNode]]) -> int:
    """Spin the nodes until a signal comes or one has finished, and return the exit status."""
    try:
        start_ros()
        with naming_missing_libraries():
            nodes = make_nodes()
    except PosFilterError as error:
        print(f"error: {error}", file=sys.stderr)
        return USER_ERROR
    signals: list[int] = []
    on_signal(lambda number, frame: signals.append(number))
    spinner = Spinner(nodes)
    # Every node has a timer on the steady clock, so no wait outlasts a signal for long.
    while not signals and not any(node.finished for node in nodes):
        spinner.turn()
    on_signal(signal.SIG_IGN)  # A terminal and `ros2 launch` each pass on the same Ctrl-C.
    spinner.executor.shutdown()
    for node in nodes:
        node.destroy_node()
    rclpy.shutdown()
    return 0


def start_ros() -> None:
    try:
        # rclpy's own handlers end the context under whichever callback is running.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        reason = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
        raise PosFilterError(f"ROS cannot start: {reason}") from error


def on_signal(handler: Callable[[int, object], None] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
