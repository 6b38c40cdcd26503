"""Publish odom to base_link for a robot that has no odometry, so that the chain is whole."""

from __future__ import annotations

from typing import Any, NamedTuple

from geometry_msgs.msg import TwistWithCovariance

from ros_pos_filter.localiser.own_track import OwnTrack
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.inputs import Input
from ros_pos_filter.nodes.fusion.map_output import MapOutput
from ros_pos_filter.pipeline.node_settings import WALKING_PROFILES
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.recordings.message_fields import UNKNOWN_VARIANCE
from ros_pos_filter.results import Estimate
from ros_pos_filter.values import Inertia, LocalPose


class _OwnSample(NamedTuple):
    """It stands in for a message of odometry."""

    stamp_s: float
    speed_m_s: float
    turn_rate_rad_s: float
    frame: str = ""
    child_frame: str = ""

    def twist(self) -> Any:
        message = TwistWithCovariance()
        message.twist.linear.x = float(self.speed_m_s)
        message.twist.angular.z = float(self.turn_rate_rad_s)
        message.covariance[::7] = UNKNOWN_VARIANCE
        return message


class TrackOutput:
    """Passes estimates on to the map, with a track of its own in them where that is wanted."""

    def __init__(self, node: BaseNode[Settings], odometry: Input, map_output: MapOutput) -> None:
        self._node, self._odometry, self._map_output = node, odometry, map_output
        self._own: OwnTrack | None = None

    @property
    def wanted(self) -> bool:
        settings = self._node.settings
        ours = settings.node.publish_odom_tf and settings.profile not in WALKING_PROFILES
        return ours and not self._odometry.received

    def resume(self, pose: LocalPose | None) -> None:
        """Go on from where an earlier run's track ended, so that the odom frame does not jump."""
        self._own = OwnTrack(pose)

    def add_inertia(self, inertia: Inertia | None) -> None:
        if self.wanted:
            self._publish(self._track().add_inertia(inertia))

    def add_estimate(self, estimate: Estimate, stamp: Any) -> None:
        pose = None
        if self.wanted:
            estimate, pose = self._track().add_estimate(estimate)
        self._map_output.add_estimate(estimate, stamp)
        self._publish(pose)

    def _track(self) -> OwnTrack:
        self._own = self._own or OwnTrack()
        return self._own

    def _publish(self, pose: LocalPose | None) -> None:
        if pose is not None:
            node, track = self._node.settings.node, self._track()
            frames = node.odom_frame, node.base_frame
            self._map_output.transforms.publish(pose.time_s, *frames, pose.position_m, pose.yaw_rad)
            sample = _OwnSample(pose.time_s, track.speed_m_s, track.turn_rate_rad_s)
            self._map_output.add_odometry(sample, pose)
