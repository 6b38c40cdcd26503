"""Publish what stands in the `map` frame: the datum, odometry/global, map to odom and the views."""

from __future__ import annotations

import math

from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from tf2_msgs.msg import TFMessage

from ros_pos_filter.geodesy import Plane
from ros_pos_filter.localiser.map_frame import MapFrame, MapPose
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.convert import filled, transform_message
from ros_pos_filter.nodes.fusion.views import Views
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.recordings.message_fields import UNKNOWN_VARIANCE, fix_fields, odometry_fields
from ros_pos_filter.results import Estimate
from ros_pos_filter.values import Fix, LocalPose

_YAW_SIGMA_RAD = math.radians(15.0)  # Nominal: the methods state no doubt about their heading.
_TRANSFORM_PERIOD_S = 0.05
# Dated ahead, as AMCL's is, so that a look-up at the newest odometry's time need not wait.
_TRANSFORM_LEAD_S = 0.1
_VIEW_PERIOD_S = 0.5


class MapOutput:
    def __init__(self, node: BaseNode[Settings]) -> None:
        self._node = node
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._datum = node.create_publisher(NavSatFix, "datum", latched)
        self._odometry = node.output(Odometry, "odometry/global")
        self._transforms = node.output(TFMessage, "/tf")
        self._views = Views(node)
        self._local = Odometry()  # The newest.
        self._local_s = math.nan
        self._odom: tuple[complex, float] | None = None  # Outlasts a reset, so /tf has no gap.
        self._transform_s = -math.inf
        self.reset()
        node.every(_VIEW_PERIOD_S, lambda: self._views.publish(self._odom))

    def reset(self) -> None:
        self._map = MapFrame(self._node.settings.node.datum)
        self._views.clear()
        if self._map.plane is not None:
            self._publish_datum(self._map.plane, self._node.now_s())

    def add_estimate(self, estimate: Estimate, stamp: object) -> None:
        plane = self._map.plane
        pose = self._map.place(estimate)
        if pose is None or self._map.plane is None:
            return
        if self._map.plane is not plane:
            self._views.clear()
            self._publish_datum(self._map.plane, estimate.time_s)
        self._odom = self._map.odom or self._odom
        self._views.add(estimate, pose, self._map.plane)
        if self._odometry.get_subscription_count():
            message = self._global_odometry(pose, estimate.time_s)
            message.header.stamp = stamp
            self._odometry.publish(message)

    def add_odometry(self, message: Odometry, pose: LocalPose) -> None:
        """Keep map to odom as fresh as the odometry below it, and in that odometry's frames."""
        node, time_s = self._node.settings.node, pose.time_s
        self._local, self._local_s = message, time_s
        self._map.add_pose(pose)
        self._odom = self._map.odom or self._odom
        frames = node.map_frame, message.header.frame_id or node.odom_frame
        due = not 0 <= time_s - self._transform_s < _TRANSFORM_PERIOD_S
        if due and node.publish_tf and self._odom and frames[0] != frames[1]:
            self._transform_s = time_s
            dated_s = time_s + _TRANSFORM_LEAD_S
            self._transforms.publish(transform_message(dated_s, *frames, *self._odom))

    def _global_odometry(self, pose: MapPose, time_s: float) -> Odometry:
        node, track = self._node.settings.node, self._node.settings.track
        yaw_rad2 = _YAW_SIGMA_RAD**2 if pose.heading_known else UNKNOWN_VARIANCE
        at_m = pose.position_m
        planar = LocalPose(time_s, at_m.real, at_m.imag, pose.yaw_rad, 0.0, yaw_rad2)
        child_frame = self._local.child_frame_id or node.base_frame
        message = filled(Odometry(), odometry_fields(planar, node.map_frame, child_frame))
        if abs(self._local_s + track.time_offset_s - time_s) < track.max_gap_s:
            message.twist = self._local.twist  # It is in the child frame, which the two share.
        xx_m2, xy_m2, yy_m2 = pose.covariance_m2
        message.pose.covariance[[0, 1, 6, 7]] = xx_m2, xy_m2, xy_m2, yy_m2
        return message

    def _publish_datum(self, plane: Plane, time_s: float) -> None:
        datum = Fix(time_s, plane.latitude_deg, plane.longitude_deg)
        fields = fix_fields(datum, self._node.settings.node.map_frame)
        self._datum.publish(filled(NavSatFix(), fields))
