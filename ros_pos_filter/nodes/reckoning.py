"""The reckoning node: `imu/data` in, the local track and each step out."""

from __future__ import annotations

from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from ros_pos_filter.msg import Step
from ros_pos_filter.nodes.common.base import BaseNode, filter_settings
from ros_pos_filter.nodes.common.convert import filled, transform_message
from ros_pos_filter.nodes.common.diagnostics import Report
from ros_pos_filter.nodes.common.imu_input import ImuInput
from ros_pos_filter.nodes.common.process import run
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.recordings.message_fields import odometry_fields, step_fields

PARAMETERS = (
    *("profile", "reckoning.", "node.silence_s", "node.drain_imu"),
    *("node.odom_frame", "node.base_frame", "node.publish_odom_tf"),
)
_BATCH_PERIOD_S = 0.05  # Well inside track.lead_s, so that no fix waits for a batch.


class ReckoningNode(BaseNode[Settings]):
    def __init__(self) -> None:
        super().__init__("reckoning", filter_settings, PARAMETERS)
        self._odometry = self.output(Odometry, "odom")
        self._steps = self.output(Step, "step")
        self._transforms = self.output(TFMessage, "/tf")
        self._imu = ImuInput(self, "imu/data", self.settings.node.drain_imu)
        self.reset()
        self.every(_BATCH_PERIOD_S, self._reckon)

    def reset(self) -> None:
        self._reckoner = Reckoner(self.settings.reckoning)
        self._step_count, self._distance_m = 0, 0.0

    def reconfigure(self, old: Settings) -> None:
        self._reckoner.configure(self.settings.reckoning)

    def reports(self) -> list[Report]:
        imu = self._imu.report(self.settings.node.silence_s)
        imu.values["draining"] = self._imu.draining
        imu.problems += self._reckoner.problems()
        return [imu, Report("track", {"steps": self._step_count, "distance_m": self._distance_m})]

    def _reckon(self) -> None:
        batch = self._imu.take()
        if batch is None:
            return
        reckoned, node = self._reckoner.add(batch), self.settings.node
        frames = node.odom_frame, node.base_frame
        for pose in reckoned.poses:
            self._odometry.publish(filled(Odometry(), odometry_fields(pose, *frames)))
            if node.publish_odom_tf:
                transform = transform_message(pose.time_s, *frames, pose.position_m, pose.yaw_rad)
                self._transforms.publish(transform)
        for step in reckoned.steps:
            self._steps.publish(filled(Step(), step_fields(step, node.odom_frame)))
            self._step_count += 1
            self._distance_m += step.length_m


def main() -> int:
    return run(lambda: [ReckoningNode()])
