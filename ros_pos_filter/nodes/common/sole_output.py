"""A publisher that gives way to any other node on its topic."""

from __future__ import annotations

import time
from typing import Any

from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.inputs import other_publishers
from ros_pos_filter.values import Problem

_DISCOVERY_S = 1.5  # For DDS to show who else is there.
_RESTART_S = 10.0  # A driver that has gone for less than this is probably only restarting.


class SoleOutput:
    def __init__(self, node: BaseNode, message_type: type, topic: str, remedy: str) -> None:
        self._node, self._remedy = node, remedy
        self._open = lambda: node.output(message_type, topic)
        self._publisher = self._open()
        self._topic: str = self._publisher.topic_name
        self._started_s = self._rivals_seen_s = time.monotonic()
        self._rivals: list[str] = []

    @property
    def discovering(self) -> bool:
        """Whether it is too early to tell that the topic is free."""
        return time.monotonic() - self._started_s < _DISCOVERY_S

    def acquire(self) -> bool:
        """Look for other publishers, and return whether there are none."""
        now_s = time.monotonic()
        crowded = self._node.count_publishers(self._topic) > (self._publisher is not None)
        if rivals := other_publishers(self._node, self._topic) if crowded else []:
            self._rivals, self._rivals_seen_s = rivals, now_s
            if self._publisher is not None:
                self._node.destroy_publisher(self._publisher)
                self._publisher = None
        elif self._publisher is None and now_s - self._rivals_seen_s > _RESTART_S:
            self._publisher = self._open()
        return self._publisher is not None

    def publish(self, message: Any) -> None:
        if self._publisher is not None:
            self._publisher.publish(message)

    def problems(self) -> list[Problem]:
        if self.acquire():
            return []
        cause = f"{' and '.join(self._rivals)} publishes {self._topic}, so this node does not"
        return [Problem("topic_taken", f"{cause}; {self._remedy}")]
