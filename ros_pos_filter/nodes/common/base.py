"""What every node has: parameters, diagnostics, a reset service and recovery from its bugs."""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher, PublisherEventCallbacks  # In every distribution.
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from std_srvs.srv import Trigger

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.common.diagnostics import Diagnostics, Report
from ros_pos_filter.nodes.common.ros_parameters import changes_of, declare, take_overrides
from ros_pos_filter.parameters import Group
from ros_pos_filter.pipeline.settings import Settings, settings_for
from ros_pos_filter.values import Problem

_G = TypeVar("_G", bound=Group)

QUEUE_DEPTH = 1000
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_DIAGNOSTICS_PERIOD_S = 1.0
_FAILURE_SHOWN_S = 60.0


def filter_settings(changes: Mapping[str, Any]) -> Settings:
    """Return the defaults of the profile that the changes name, with the changes applied."""
    return settings_for(str(changes.get("profile", Settings.profile)), changes)


class BaseNode(Node, Generic[_G]):
    """`make_settings` builds the settings from changes by dotted name.

    All of them are checked at the start, so one file serves every node. Only those whose names
    start with one of `prefixes` are declared, so that none is offered that does nothing here.
    """

    tick_period_s: float | None = None  # About how often `tick` wants to be called.

    def __init__(
        self,
        name: str,
        make_settings: Callable[[Mapping[str, Any]], _G],
        prefixes: tuple[str, ...],
    ) -> None:
        try:
            super().__init__(name, automatically_declare_parameters_from_overrides=True)
        except (ParameterException, ValueError) as error:
            raise PosFilterError(f"{name} cannot take its parameters: {error}") from error
        overrides, self._parameter_problems = take_overrides(self, make_settings({}))
        self.settings = make_settings(overrides)
        self.finished = False
        declare(self, self.settings, prefixes)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._failure = Problem("internal_error", "")
        self._failed_s = -math.inf
        self._ros_time_s = 0.0
        self._paused_s = self._unstarted_s = -math.inf
        self._diagnostics = Diagnostics(self)
        self.every(_DIAGNOSTICS_PERIOD_S, self._publish_diagnostics)
        self.create_service(Trigger, "~/reset", self._on_reset)

    def reset(self) -> None:
        """Forget everything that came in."""
        raise NotImplementedError

    def recover(self) -> None:
        """Start afresh after a bug."""
        self.reset()

    def reconfigure(self, old: _G) -> None:
        """Take up `self.settings`, which have just changed."""
        raise NotImplementedError

    def tick(self) -> None:
        """Do what is due. This costs half of what a timer does, and keeps a looser pace."""

    def reports(self) -> list[Report]:
        """Return the state of each part. Called once a second."""
        raise NotImplementedError

    def now_s(self) -> float:
        """Return ROS time, which is zero until a simulated clock is heard."""
        return self.get_clock().now().nanoseconds * 1e-9

    def clock_running_s(self) -> float:
        """Return how long ago a simulated clock was last seen to stand still."""
        return time.monotonic() - self._paused_s

    def clock_waiting_s(self) -> float:
        """Return how long ago a simulated clock was last seen not to have started."""
        return time.monotonic() - self._unstarted_s

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """Call back on the steady clock, which runs on when simulated time stops."""
        self.create_timer(period_s, lambda: self.guarded(callback), clock=self._steady_clock)

    def output(self, message_type: type, topic: str, depth: int = QUEUE_DEPTH) -> Publisher:
        """Return a reliable publisher whose QoS the user may override."""
        try:
            return self.create_publisher(
                message_type,
                topic,
                QoSProfile(depth=depth),
                qos_overriding_options=QoSOverridingOptions.with_default_policies(),
                # They only log, as the subscriber's do, and add to the cost of every wait.
                event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
            )
        except RuntimeError as error:
            raise PosFilterError(f"cannot publish {topic}: {error}") from error

    def guarded(self, callback: Callable[..., None], *arguments: object) -> None:
        """Make a call. After a bug, a robot is better off with a fresh filter than with none."""
        try:
            callback(*arguments)
        except Exception as error:
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10.0)
            advice = "the node started afresh; please report the traceback in its log"
            self._failure = Problem("internal_error", f"{error!r}; {advice}")
            self._failed_s = time.monotonic()
            self.recover()

    def _publish_diagnostics(self) -> None:
        before_s, self._ros_time_s = self._ros_time_s, self.now_s()
        if before_s == self._ros_time_s > 0:
            self._paused_s = time.monotonic()
        elif self._ros_time_s == 0:
            self._unstarted_s = time.monotonic()
        own = Report("node", problems=list(self._parameter_problems))
        if time.monotonic() - self._failed_s < _FAILURE_SHOWN_S:
            own.problems.append(self._failure)
        self._diagnostics.publish([*self.reports(), own])

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        old = self.settings
        try:
            self.settings = old.updated(changes_of(parameters))
        except PosFilterError as error:
            return SetParametersResult(successful=False, reason=str(error))
        # Humble has no callback for after a change, and nothing can refuse it from here on.
        if self.settings != old:
            self.guarded(self.reconfigure, old)
        return SetParametersResult(successful=True)

    def _on_reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.reset()
        response.success, response.message = True, f"{self.get_name()} starts afresh"
        return response
