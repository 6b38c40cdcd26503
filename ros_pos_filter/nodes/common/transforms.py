"""Broadcast transforms in the plane."""

from __future__ import annotations

from geometry_msgs.msg import TransformStamped
from tf2_msgs.msg import TFMessage

from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.convert import set_planar_pose, set_stamp


class TransformOutput:
    def __init__(self, node: BaseNode) -> None:
        self._publisher = node.output(TFMessage, "/tf")
        self.topic: str = self._publisher.topic_name
        self._link = TransformStamped()  # Reused, since building one costs more than sending it.
        self._message = TFMessage(transforms=[self._link])
        self._pose = 0j, 0.0

    def publish(
        self, time_s: float, parent: str, child: str, at_m: complex, yaw_rad: float
    ) -> None:
        if self._publisher.get_subscription_count():
            link = self._link
            link.header.frame_id, link.child_frame_id = parent, child
            set_stamp(link.header.stamp, time_s)
            if self._pose != (at_m, yaw_rad):
                self._pose = at_m, yaw_rad
                set_planar_pose(link.transform.translation, link.transform.rotation, at_m, yaw_rad)
            self._publisher.publish(self._message)
