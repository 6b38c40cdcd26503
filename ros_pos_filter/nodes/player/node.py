"""The player node: any readable recording to `fix`, `imu/data`, `odom` and /clock."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.utilities import remove_ros_args
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix

from ros_pos_filter.cli.read_options import read_options
from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.convert import filled
from ros_pos_filter.nodes.common.diagnostics import Report, has_found_publishers
from ros_pos_filter.nodes.common.process import run
from ros_pos_filter.nodes.player.schedule import FIX, IMU, ODOMETRY, schedule_of
from ros_pos_filter.pipeline.node_settings import USER_ERROR, PlayerSettings
from ros_pos_filter.recordings.message_fields import fix_fields, odometry_fields, stamp_fields
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.values import LocalPose, Problem, Recording

_TICK_S = 0.02
_LONGEST_STEP_S = 0.1  # After a stall the playing slips, so that no burst overfills a queue.
_SETTLE_S = 1.0  # For DDS to connect before the first message, and to deliver the last.
_OUTPUTS = {FIX: (NavSatFix, "fix"), IMU: (Imu, "imu/data"), ODOMETRY: (Odometry, "odom")}


class PlayerNode(BaseNode[PlayerSettings]):
    """`flags` overrule ROS parameters. Playing starts once the nodes in `wait_for` hear."""

    def __init__(
        self, recording: Recording, flags: dict[str, Any], wait_for: Sequence[str]
    ) -> None:
        super().__init__("player", lambda ros: PlayerSettings().updated({**ros, **flags}), ("",))
        if not (recording.fixes or recording.imu or recording.odometry):
            raise PosFilterError("the recording holds no fixes, IMU samples or odometry")
        self._recording, self._schedule = recording, schedule_of(recording)
        self._length_s = float(self._schedule.offset_s[-1])
        if self.settings.start_offset_s > self._length_s:
            raise PosFilterError(f"the start offset is past the end, at {self._length_s:.1f} s")
        present = {FIX: recording.fixes, IMU: recording.imu, ODOMETRY: recording.odometry}
        self._outputs = {s: self.output(*_OUTPUTS[s], depth=400) for s in present if present[s]}
        self._clock_output = self.output(Clock, "/clock", depth=1)
        self._imu = filled(Imu(), {"header": {"frame_id": "imu"}})
        self._imu.orientation_covariance[0] = -1.0
        self._awaited = set(wait_for)
        if wait_for:
            self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 20)
        self._ticked_s = time.monotonic()
        self._resume_s = self._ticked_s + _SETTLE_S
        for problem in recording.problems:
            self.get_logger().warning(problem.message)
        self.reset()
        self.every(_TICK_S, self._tick)

    def reset(self) -> None:
        self._position_s = self.settings.start_offset_s
        self._next = int(self._schedule.offset_s.searchsorted(self._position_s))

    def reconfigure(self, old: PlayerSettings) -> None:
        """Nothing to do: each tick reads the settings."""

    def reports(self) -> list[Report]:
        values = {"position_s": self._position_s, "length_s": self._length_s}
        report = Report("playback", {**values, "rate": self.settings.rate}, summary="playing")
        if self._awaited:
            report.summary = f"waiting for {', '.join(sorted(self._awaited))}"
            if time.monotonic() - self._resume_s > 10.0:
                message = f"{report.summary}; start them, or leave out --wait-for"
                report.problems.append(Problem("player_waiting", message))
        return [report]

    def _tick(self) -> None:
        now_s = time.monotonic()
        passed_s, self._ticked_s = min(now_s - self._ticked_s, _LONGEST_STEP_S), now_s
        if self._awaited or now_s < self._resume_s:
            return
        if self._next < len(self._schedule.row):
            self._play(self._position_s + passed_s * self.settings.rate)
        elif self.settings.loop:
            self.reset()
        else:
            self.finished = True

    def _play(self, position_s: float) -> None:
        schedule = self._schedule
        self._position_s = min(position_s, self._length_s)
        clock = {"clock": stamp_fields(schedule.clock_at(self._position_s))}
        self._clock_output.publish(filled(Clock(), clock))
        due = slice(self._next, int(schedule.offset_s.searchsorted(position_s, "right")))
        for stream, row in zip(schedule.stream[due], schedule.row[due], strict=True):
            self._outputs[stream].publish(self._message(stream, row))
        self._next = due.stop
        if self._next == len(schedule.row) and not self.settings.loop:
            self._resume_s = time.monotonic() + _SETTLE_S

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        own = f"{self.get_namespace()}/".lstrip("/")
        for name in list(self._awaited):
            statuses = [s for s in message.status if s.name.startswith(f"{own}{name}: ")]
            if statuses and all(has_found_publishers(status, self) for status in statuses):
                self._awaited.remove(name)
                self._resume_s = time.monotonic() + _SETTLE_S

    def _message(self, stream: int, row: int) -> Any:
        imu, odometry = self._recording.imu, self._recording.odometry
        if stream == IMU and imu:
            message = self._imu  # Reused: building one costs more than publishing it.
            stamp, a, g = (
                message.header.stamp,
                message.linear_acceleration,
                message.angular_velocity,
            )
            stamp.sec, stamp.nanosec = stamp_fields(float(imu.time_s[row])).values()
            a.x, a.y, a.z = imu.acceleration_m_s2[row].tolist()
            g.x, g.y, g.z = imu.angular_velocity_rad_s[row].tolist()
            message.angular_velocity_covariance[0] = -1.0 if math.isnan(g.x) else 0.0
            return message
        if stream == ODOMETRY and odometry:
            columns = odometry.time_s, odometry.x_m, odometry.y_m, odometry.yaw_rad
            pose = LocalPose(*(float(column[row]) for column in columns))
            return filled(Odometry(), odometry_fields(pose, "odom", "base_link"))
        return filled(NavSatFix(), fix_fields(self._recording.fixes[row], "gps"))


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("inputs", nargs=-1, required=True, type=Path)
@click.option("--rate", type=float, help="Speed, as a multiple of real time.")
@click.option("--loop", is_flag=True, default=None, help="Start again at the end.")
@click.option("--start-offset", "start_offset_s", type=float, help="Seconds to skip.")
@click.option(
    "--wait-for", multiple=True, metavar="NODE", help="Start once this node of the filter hears."
)
@read_options
def _command(
    inputs: tuple[Path, ...], wait_for: tuple[str, ...], options: ReadOptions, **flags: Any
) -> int:
    """Publish a recording, merged from INPUTS, with /clock."""
    given = {name: value for name, value in flags.items() if value is not None}
    return run(lambda: [PlayerNode(read_recording(inputs, options), given, wait_for)])


def main() -> int:
    try:
        return _command(remove_ros_args()[1:], "player", standalone_mode=False)
    except click.ClickException as error:
        print(f"error: {error.format_message()}", file=sys.stderr)
        return USER_ERROR
