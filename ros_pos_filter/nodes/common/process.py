"""Run nodes as a process: a user's mistake is one line and status 2, a signal is status 0."""

from __future__ import annotations

import re
import signal
import sys
from collections.abc import Callable, Sequence

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.pipeline.node_settings import USER_ERROR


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
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    # Every node has a timer on the steady clock, so no wait outlasts a signal for long.
    while not signals and not any(node.finished for node in nodes):
        try:
            executor.spin_once()
        except UnicodeDecodeError:  # Raised before any callback sees the message.
            nodes[0].get_logger().warning(
                "dropped a message with a frame_id that is not UTF-8", throttle_duration_sec=30.0
            )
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
