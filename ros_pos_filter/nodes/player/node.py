"""The player node: any readable recording to `fix`, `imu/data`, `odom`, transforms and /clock."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from ros_pos_filter.cli.read_options import read_options
from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.nodes.common.base import LATCHED, BaseNode
from ros_pos_filter.nodes.common.command import run_command
from ros_pos_filter.nodes.common.convert import set_stamp
from ros_pos_filter.nodes.common.diagnostics import Report, has_found_publishers
from ros_pos_filter.nodes.common.process import run
from ros_pos_filter.nodes.common.transforms import TransformOutput
from ros_pos_filter.nodes.player.messages import BASE_FRAME, ODOM_FRAME, Messages, pose_at
from ros_pos_filter.nodes.player.schedule import FIX, IMU, ODOMETRY, schedule_of
from ros_pos_filter.pipeline.node_settings import PlayerSettings
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.values import Problem, Recording

_TICK_S = 0.02
_LONGEST_STEP_S = 0.1  # After a stall the playing slips, so that no burst overfills a queue.
_SETTLE_S = 1.0  # For DDS to connect before the first message, and to deliver the last.
_DELIVERY_S = 10.0  # The longest wait, at the end, for reliable subscribers to have everything.
_DEPTH = 4000
_OUTPUTS = {FIX: (NavSatFix, "fix"), IMU: (Imu, "imu/data"), ODOMETRY: (Odometry, "odom")}


class PlayerNode(BaseNode[PlayerSettings]):
    """`flags` overrule ROS parameters. Playing starts once the nodes in `wait_for` hear."""

    def __init__(
        self, recording: Recording, flags: dict[str, Any], wait_for: Sequence[str]
    ) -> None:
        super().__init__("player", lambda ros: PlayerSettings().updated({**ros, **flags}), ("",))
        if not (recording.fixes or recording.imu or recording.odometry):
            raise PosFilterError("the recording holds no fixes, IMU samples or odometry")
        self._messages, self._schedule = Messages(recording), schedule_of(recording)
        self._length_s = float(self._schedule.offset_s[-1])
        if self.settings.start_offset_s > self._length_s:
            raise PosFilterError(f"the start offset is past the end, at {self._length_s:.1f} s")
        present = {FIX: recording.fixes, IMU: recording.imu, ODOMETRY: recording.odometry}
        self._outputs = {s: self.output(*_OUTPUTS[s], depth=_DEPTH) for s in present if present[s]}
        self._odometry = recording.odometry
        self._transforms = TransformOutput(self) if recording.odometry else None
        self._clock_output = self.output(Clock, "/clock", depth=1)
        self._clock_message = Clock()
        if (mounting := self._messages.mounting()).transforms:
            self.create_publisher(TFMessage, "/tf_static", LATCHED).publish(mounting)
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
            delivered = all(p.wait_for_all_acked(Duration()) for p in self._outputs.values())
            self.finished = delivered or now_s > self._resume_s + _DELIVERY_S

    def _play(self, position_s: float) -> None:
        schedule = self._schedule
        self._position_s = min(position_s, self._length_s)
        set_stamp(self._clock_message.clock, schedule.clock_at(self._position_s))
        self._clock_output.publish(self._clock_message)
        due = slice(self._next, int(schedule.offset_s.searchsorted(position_s, "right")))
        for stream, row in zip(schedule.stream[due], schedule.row[due], strict=True):
            if (output := self._outputs[stream]).get_subscription_count():
                output.publish(self._messages.message(stream, row))
            if stream == ODOMETRY:
                self._broadcast(row)
        self._next = due.stop
        if self._next == len(schedule.row) and not self.settings.loop:
            self._resume_s = time.monotonic() + _SETTLE_S

    def _broadcast(self, row: int) -> None:
        if self._transforms and self._odometry and self.settings.publish_tf:
            pose = pose_at(self._odometry, row)
            if math.isfinite(pose.x_m + pose.y_m + pose.yaw_rad):  # tf2 logs an error for each NaN.
                frames = ODOM_FRAME, BASE_FRAME
                self._transforms.publish(pose.time_s, *frames, pose.position_m, pose.yaw_rad)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        own = f"{self.get_namespace()}/".lstrip("/")
        for name in list(self._awaited):
            statuses = [s for s in message.status if s.name.startswith(f"{own}{name}: ")]
            if statuses and all(has_found_publishers(status, self) for status in statuses):
                self._awaited.remove(name)
                self._resume_s = time.monotonic() + _SETTLE_S


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("inputs", nargs=-1, required=True, type=Path)
@click.option("--rate", type=float, help="Speed, as a multiple of real time.")
@click.option("--loop", is_flag=True, default=None, help="Start again at the end.")
@click.option(
    "--tf/--no-tf", "publish_tf", default=None, help="Broadcast odom to base_link, as by default."
)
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
    return run_command(_command, "player")
