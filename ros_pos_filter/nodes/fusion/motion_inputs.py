"""The streams that tell of the platform's own motion, and where a robot has its sensors."""

from __future__ import annotations

from dataclasses import replace

from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from ros_pos_filter.frames import StaticFrames
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.convert import wxyz_of
from ros_pos_filter.nodes.common.diagnostics import Report
from ros_pos_filter.nodes.common.inputs import imu_input, odometry_input
from ros_pos_filter.nodes.common.serialised import OdometrySample
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.reckoning.vehicle.twist import TwistIntegrator
from ros_pos_filter.values import LocalPose, Mounting

_STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # As tf2's own.


class MotionInputs:
    """The odometry, and on a robot the IMU and /tf_static too."""

    def __init__(self, node: BaseNode[Settings]) -> None:
        self._node = node
        self.on_vehicle = node.settings.profile == "wheeled"
        self.odometry = odometry_input(node)
        self.inputs = [self.odometry, imu_input(node)] if self.on_vehicle else [self.odometry]
        self.integrator = TwistIntegrator()
        self.has_pose = False  # A position of zero may be the placeholder beside a twist.
        self._static = StaticFrames()
        self._mounting = Mounting()
        self._mounting_frames: tuple[str, str, str] | None = None
        if self.on_vehicle:
            node.create_subscription(TFMessage, "/tf_static", self._on_static, _STATIC_QOS)

    def pose_of(self, sample: OdometrySample) -> LocalPose:
        """Return the message's own pose or, where it has none, the integral of its twist."""
        own, integrator = sample.pose(), self.integrator
        pose = integrator.add(sample.planar_twist(), own)
        off_origin = own is not None and abs(own.position_m) > 0
        self.has_pose = integrator.has_own_pose or (off_origin and not integrator.integrating)
        return pose

    def mounting(self, base_frame: str, fix_frame: str, imu_frame: str) -> Mounting:
        """Return the same object for as long as the frames and the transforms stay the same."""
        frames = base_frame, fix_frame, imu_frame
        if frames != self._mounting_frames:
            self._mounting, self._mounting_frames = self._static.mounting(*frames), frames
        return self._mounting

    def reached_s(self, clock_s: float) -> float:
        """Hold a time of the fixes' clock back to the streams that are flowing, and merely behind.

        An outage that ran ahead of them would be reckoned from too little odometry.
        """
        settings = self._node.settings
        track = settings.track
        for source, added_s in zip(
            self.inputs, (0.0, settings.reckoning.imu_time_offset_s), strict=False
        ):
            stream_s = source.newest_stamp_s + added_s + track.time_offset_s
            flowing = track.enabled and source.age_s < track.max_wait_s
            if flowing and 0 < clock_s - stream_s < track.max_clock_offset_s:
                clock_s = stream_s
        return clock_s

    def reports(self) -> list[Report]:
        """Fixes flow without these, and a robot needs only one of the two."""
        reports = [source.report(self._node.settings.node.silence_s) for source in self.inputs]
        absent = [
            report
            for source, report in zip(self.inputs, reports, strict=True)
            if not source.received and any(p.kind == "no_publisher" for p in report.problems)
        ]
        for report in absent:
            if len(absent) < len(reports):
                report.problems, report.summary = [], "unused: nothing publishes it"
            report.problems = [
                replace(p, message=f"{p.message}; for fixes alone, use profile gnss_only")
                for p in report.problems
            ]
        if not self._turns_come_from_imu():
            reports[0].problems += self.integrator.problems()
        if self.on_vehicle:
            reports[-1].values["in_tf_static"] = self._mounting.imu_rotation is not None
        return [replace(report, stopped=False) for report in reports]

    def _turns_come_from_imu(self) -> bool:
        """Whether the odometry lacks a yaw rate, and a gyroscope makes up for that."""
        imu, silence_s = self.inputs[-1], self._node.settings.node.silence_s
        flowing = self.on_vehicle and imu.received > 0 and imu.age_s < silence_s
        return flowing and any(p.kind == "odometry_speed_only" for p in self.integrator.problems())

    def _on_static(self, message: TFMessage) -> None:
        for link in message.transforms:
            shift, turn = link.transform.translation, wxyz_of(link.transform.rotation)
            frames = link.header.frame_id, link.child_frame_id
            self._static.add(*frames, (shift.x, shift.y, shift.z), turn)
        self._mounting_frames = None
