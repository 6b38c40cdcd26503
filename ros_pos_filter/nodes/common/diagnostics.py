"""Publish a node's health on /diagnostics, and log its problems without flooding the log."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ros_pos_filter.values import Problem

_LOG_EVERY_S = 30.0
# With any other problem the node still gives useful output.
_ERRORS = ("all_fixes_refused", "no_position", "qos_mismatch", "wrong_type", "internal_error")
# As likely a healthy set-up as a fault, so it is logged once and raises no level.
_REMARKS = ("imu_gravity_negative", "clock_paused", "retired_parameter", "odometry_from_twist")
_SAID_BY_THE_NODE = ("clock_paused", "retired_parameter")  # Whichever of its parts have them.


@dataclass
class Report:
    """The state of one part of a node."""

    part: str
    values: dict[str, object] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    summary: str = "ok"  # Shown while there is no problem.
    stopped: bool = False  # Its problems leave the node with nothing to work on.

    @property
    def warnings(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.kind not in _REMARKS]

    @property
    def level(self) -> bytes:
        if not self.warnings:
            return DiagnosticStatus.OK
        if self.stopped or any(problem.kind in _ERRORS for problem in self.problems):
            return DiagnosticStatus.ERROR
        return DiagnosticStatus.WARN


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged_s: dict[tuple[str, str], float] = {}

    def publish(self, reports: Sequence[Report]) -> None:
        for report in reports:
            for problem in report.problems:
                self._log(report.part, problem)
        if self._publisher.get_subscription_count():
            message = DiagnosticArray(status=list(map(self._status, reports)))
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(message)

    def _status(self, report: Report) -> DiagnosticStatus:
        values = {**report.values, "problems": " ".join(p.kind for p in report.problems)}
        return DiagnosticStatus(
            level=report.level,
            name=f"{self._name}: {report.part}",
            message=" | ".join(p.message for p in report.problems) or report.summary,
            hardware_id="none",
            values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
        )

    def _log(self, part: str, problem: Problem) -> None:
        # rclpy throttles by line of code, which would let one problem hide all the others.
        now_s = time.monotonic()
        key = ("", problem.message) if problem.kind in _SAID_BY_THE_NODE else (part, problem.kind)
        if now_s - self._logged_s.get(key, -math.inf) >= _LOG_EVERY_S:
            line = f"{problem.kind}: {problem.message}"
            if problem.kind in _REMARKS:
                self._logged_s[key] = math.inf
                self._node.get_logger().info(line)
            else:
                self._logged_s[key] = now_s
                self._node.get_logger().warning(line)


def has_found_publishers(status: DiagnosticStatus, observer: Node) -> bool:
    """Whether a reported input knows every publisher that the observer knows.

    Discovery can take seconds longer one way than the other, and until a best-effort subscriber
    has found a publisher, it loses what that one sends.
    """
    values = {pair.key: pair.value for pair in status.values}
    if not ("topic" in values and values.get("publishers", "").isdigit()):
        return True
    return int(values["publishers"]) >= observer.count_publishers(values["topic"])


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.{3 if abs(value) >= 0.1 else 5}f}" if math.isfinite(value) else "unknown"
    return str(value)
