"""Send GPS waypoints to Nav2, once the filter knows the robot's position and heading."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from rclpy.action import ActionClient
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.frames import rotation_of_yaw
from ros_pos_filter.nodes.common.base import LATCHED
from ros_pos_filter.nodes.common.command import run_command
from ros_pos_filter.nodes.common.process import on_signal, start_ros
from ros_pos_filter.nodes.waypoint_file import Waypoint, read_waypoints

_PERIOD_S = 0.1
_CREEP_SPEED_M_S = 0.5
_ANSWER_S = 5.0
_FAILED = 1


class WaypointSender(Node):
    """On a signal it stops the robot: Nav2 would otherwise drive on."""

    def __init__(self) -> None:
        super().__init__("send_waypoints")
        self._ready = self._has_fix = self._signalled = False
        self._commands = self.create_publisher(Twist, "cmd_vel", 1)
        self.create_subscription(Bool, "fusion/ready", self._on_ready, LATCHED)
        self.create_subscription(NavSatFix, "fix/corrected", self._on_fix, 1)
        on_signal(lambda number, frame: setattr(self, "_signalled", True))

    def wait_until_ready(self, creep_m: float) -> None:
        """Drive straight ahead for up to `creep_m`, since the heading comes from motion."""
        self.get_logger().info("waiting for fusion/ready: a position, and a heading")
        if creep_m > 0:
            self._wait(lambda: self._has_fix and self._commands.get_subscription_count() > 0)
        if creep_m > 0 and not self._ready:
            forward = Twist()
            forward.linear.x = _CREEP_SPEED_M_S
            timer = self.create_timer(_PERIOD_S, lambda: self._commands.publish(forward))
            try:
                self._wait(lambda: self._ready, creep_m / _CREEP_SPEED_M_S)
            finally:
                timer.cancel()
                self._commands.publish(Twist())
            if not self._wait(lambda: self._ready, _ANSWER_S):
                self.get_logger().warning(f"not ready after {creep_m:g} m; drive on by hand")
        self._wait(lambda: self._ready)

    def follow(self, action: Any, waypoints: Sequence[Waypoint]) -> bool:
        """Return whether every waypoint was reached."""
        client = ActionClient(self, action, "follow_gps_waypoints")
        self.get_logger().info("waiting for Nav2")
        self._wait_for_nav2()
        self._wait(lambda: client.server_is_ready() and self._ready)
        sent = client.send_goal_async(action.Goal(gps_poses=list(map(_geo_pose, waypoints))))
        self.get_logger().info(f"sent {len(waypoints)} waypoints")
        try:
            self._wait(sent.done)
            if not sent.result().accepted:
                self.get_logger().error("Nav2 refused the goal")
                return False
            ended = sent.result().get_result_async()
            self._wait(ended.done)
        except KeyboardInterrupt:
            rclpy.spin_until_future_complete(self, sent, timeout_sec=_ANSWER_S)
            if sent.done() and sent.result().accepted:
                cancelled = sent.result().cancel_goal_async()
                rclpy.spin_until_future_complete(self, cancelled, timeout_sec=_ANSWER_S)
            raise
        missed = [waypoint.index + 1 for waypoint in ended.result().result.missed_waypoints]
        if ended.result().status == GoalStatus.STATUS_SUCCEEDED and not missed:
            self.get_logger().info("reached every waypoint")
            return True
        self.get_logger().error(f"Nav2 did not finish the route; missed waypoints: {missed}")
        return False

    def _wait_for_nav2(self) -> None:
        """Its action server is there before it is active, and would refuse the goal."""
        client = self.create_client(Trigger, "lifecycle_manager_navigation/is_active")
        self._wait(client.service_is_ready)
        while True:
            answer = client.call_async(Trigger.Request())
            if self._wait(answer.done, _ANSWER_S) and answer.result().success:
                return
            self._wait(lambda: False, 1.0)

    def _wait(self, condition: Callable[[], bool], timeout_s: float = float("inf")) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while not condition() and time.monotonic() < deadline_s:
            rclpy.spin_once(self, timeout_sec=_PERIOD_S)
            if self._signalled:
                raise KeyboardInterrupt
        return condition()

    def _on_ready(self, message: Bool) -> None:
        self._ready = message.data

    def _on_fix(self, message: NavSatFix) -> None:
        self._has_fix = message.status.status != message.status.STATUS_NO_FIX


def _geo_pose(waypoint: Waypoint) -> Any:
    from geographic_msgs.msg import GeoPose  # It comes with Nav2.

    pose = GeoPose()
    pose.position.latitude, pose.position.longitude = waypoint[:2]
    turn = pose.orientation
    turn.w, turn.x, turn.y, turn.z = rotation_of_yaw(waypoint.yaw_rad)
    return pose


def _gps_action() -> Any:
    try:
        from nav2_msgs.action import FollowGPSWaypoints
    except ImportError:
        raise PosFilterError("GPS waypoints need Nav2, of Jazzy or later") from None
    return FollowGPSWaypoints


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("file", type=Path)
@click.option(
    "--creep-m",
    type=click.FloatRange(0.0, 100.0),
    default=0.0,
    help="To find the heading, drive straight ahead for up to this many metres, at 0.5 m/s. "
    "Nothing looks for obstacles meanwhile.",
)
def _command(file: Path, creep_m: float) -> int:
    """Have Nav2 follow the GPS waypoints in FILE. The exit status is 1 if it misses any."""
    waypoints, action = read_waypoints(file), _gps_action()
    start_ros()
    sender = WaypointSender()
    try:
        sender.wait_until_ready(creep_m)
        return 0 if sender.follow(action, waypoints) else _FAILED
    except KeyboardInterrupt:
        return 0
    finally:
        on_signal(signal.SIG_IGN)
        sender.destroy_node()
        rclpy.shutdown()


def main() -> int:
    return run_command(_command, "send_waypoints")
