"""The latched topic that says whether a robot may be sent to a goal."""

from __future__ import annotations

import math

from std_msgs.msg import Bool

from ros_pos_filter.localiser.map_frame import MapPose
from ros_pos_filter.nodes.common.base import LATCHED, BaseNode
from ros_pos_filter.pipeline.settings import Settings


class Readiness:
    """True once position and heading are known, and have reached the future-dated transform."""

    def __init__(self, node: BaseNode[Settings]) -> None:
        self.ready = False
        self._node = node
        self._known_since_s = math.nan
        self._publisher = node.create_publisher(Bool, "~/ready", LATCHED)
        self._publisher.publish(Bool(data=False))

    def update(self, pose: MapPose | None, time_s: float) -> None:
        if pose is None or not pose.heading_known:
            self._known_since_s = math.nan
        elif not self._known_since_s <= time_s:
            self._known_since_s = time_s
        ready = bool(time_s - self._known_since_s >= self._node.settings.node.transform_lead_s)
        if ready != self.ready:
            self.ready = ready
            self._publisher.publish(Bool(data=ready))
