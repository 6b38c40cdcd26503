"""Paths and markers for rviz. Each is built only while someone subscribes to it."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from visualization_msgs.msg import Marker, MarkerArray

from ros_pos_filter.geodesy import Plane
from ros_pos_filter.localiser.map_frame import MapPose
from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.convert import filled, set_stamp
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.recordings.message_fields import header_fields, pose_fields
from ros_pos_filter.results import Action, Estimate

_SIGMAS_AT_95 = math.sqrt(-2 * math.log(0.05))
_PERIOD_S = 0.5
_DOT_M = 0.6
_ARROW_M = 5.0
_FARTHEST_M = 1e7
# Okabe and Ito's colours, which most colour-blind people can tell apart.
_COLOURS = {
    Action.ACCEPTED: (0.0, 0.62, 0.45),
    Action.DOWNWEIGHTED: (0.94, 0.89, 0.26),
    Action.REJECTED: (0.84, 0.37, 0.0),
    Action.RETRIEVED: (0.34, 0.71, 0.91),
    Action.INTERPOLATED: (0.9, 0.62, 0.0),
    Action.DEAD_RECKONED: (0.8, 0.47, 0.65),
}
_ELLIPSE_COLOUR = {"r": 0.0, "g": 0.45, "b": 0.7, "a": 0.35}


class _Dot(NamedTuple):
    time_s: float
    action: Action
    corrected_m: complex
    raw_m: complex | None
    local_m: complex | None


class Views:
    def __init__(self, node: BaseNode[Settings]) -> None:
        self._node = node
        self._frame = node.settings.node.map_frame
        self._views: list[tuple[Any, Callable[[], Any]]] = [
            (node.output(Path, "path/raw", depth=1), self._raw_path),
            (node.output(Path, "path/reckoned", depth=1), self._reckoned_path),
            (node.output(Path, "path/corrected", depth=1), self._corrected_path),
            (node.output(MarkerArray, "markers", depth=1), self._markers),
        ]
        self._dots: deque[_Dot] = deque()
        self._pose: MapPose | None = None
        self._odom: tuple[complex, float] | None = None
        self._published_s = -math.inf
        self._shown_to: dict[int, int] = {}  # How many subscribers have each view as it is now.
        # Reused, since building one costs more than filling it.
        self._poses: list[PoseStamped] = []

    def clear(self) -> None:
        self._dots.clear()

    def add(self, estimate: Estimate, pose: MapPose, plane: Plane) -> None:
        raw_m = None
        if estimate.verdict is not None and estimate.action is not Action.DEAD_RECKONED:
            fix = estimate.verdict.fix
            raw_m = plane.project(fix.latitude_deg, fix.longitude_deg)
            raw_m = raw_m if abs(raw_m) < _FARTHEST_M else None
        local_m = estimate.local.position_m if estimate.local else None
        self._dots.append(_Dot(estimate.time_s, estimate.action, pose.position_m, raw_m, local_m))
        while len(self._dots) > self._node.settings.node.path_length:
            self._dots.popleft()
        self._pose = pose
        self._shown_to.clear()

    def publish(self, odom: tuple[complex, float] | None, now_s: float) -> None:
        """Now and then, publish each view that has changed, or that has a new subscriber."""
        if now_s - self._published_s < _PERIOD_S:
            return
        self._odom, self._published_s = odom, now_s
        for index, (publisher, build) in enumerate(self._views):
            subscribers = publisher.get_subscription_count()
            if self._dots and subscribers > self._shown_to.get(index, 0):
                publisher.publish(build())
            self._shown_to[index] = subscribers

    def _raw_path(self) -> Path:
        return self._path([(dot.time_s, dot.raw_m) for dot in self._dots if dot.raw_m is not None])

    def _corrected_path(self) -> Path:
        return self._path([(dot.time_s, dot.corrected_m) for dot in self._dots])

    def _reckoned_path(self) -> Path:
        """The local track since its last break, unbent, where map to odom puts it now."""
        origin_m, turn_rad = self._odom or (self._dots[0].corrected_m, 0.0)
        points = []
        for dot in reversed(self._dots):
            if dot.local_m is None:
                break
            points.append((dot.time_s, origin_m + dot.local_m * cmath.rect(1.0, turn_rad)))
        return self._path(points[::-1])

    def _path(self, points: Sequence[tuple[float, complex]]) -> Path:
        while len(self._poses) < len(points):
            self._poses.append(filled(PoseStamped(), {"header": {"frame_id": self._frame}}))
        for pose, (time_s, point_m) in zip(self._poses, points, strict=False):
            set_stamp(pose.header.stamp, time_s)
            pose.pose.position.x, pose.pose.position.y = point_m.real, point_m.imag
        return filled(Path(), {"header": self._header(), "poses": self._poses[: len(points)]})

    def _markers(self) -> MarkerArray:
        markers = [self._dots_of(action) for action in _COLOURS]
        if self._pose:
            markers += [self._ellipse(self._pose), self._arrow(self._pose)]
        return MarkerArray(markers=markers)

    def _dots_of(self, action: Action) -> Marker:
        places_m = (
            dot.corrected_m if dot.raw_m is None else dot.raw_m
            for dot in self._dots
            if dot.action is action
        )
        points = [Point(x=place_m.real, y=place_m.imag) for place_m in places_m]
        fields = {
            "header": self._header(),
            "ns": action.value,
            "type": Marker.SPHERE_LIST,
            "action": Marker.ADD if points else Marker.DELETE,  # rviz complains of an empty list.
            "scale": dict.fromkeys("xyz", _DOT_M),
            "color": dict(zip("rgba", (*_COLOURS[action], 1.0), strict=True)),
            "points": points,
        }
        return filled(Marker(), fields)

    def _ellipse(self, pose: MapPose) -> Marker:
        stretch_m2, double_angle_rad = cmath.polar(pose.stretch_m2)
        long_m, short_m = (
            2 * _SIGMAS_AT_95 * math.sqrt(max(pose.variance_m2 + sign * stretch_m2, 1e-6))
            for sign in (1, -1)
        )
        fields = {
            "header": self._header(),
            "ns": "ellipse_95",
            "type": Marker.CYLINDER,
            "pose": pose_fields(pose.position_m, double_angle_rad / 2),
            "scale": {"x": long_m, "y": short_m, "z": 0.01},
            "color": _ELLIPSE_COLOUR,
        }
        return filled(Marker(), fields)

    def _arrow(self, pose: MapPose) -> Marker:
        fields = {
            "header": self._header(),
            "ns": "heading",
            "type": Marker.ARROW,
            "action": Marker.ADD if pose.heading_known else Marker.DELETE,
            "pose": pose_fields(pose.position_m, pose.yaw_rad),
            "scale": {"x": _ARROW_M, "y": _ARROW_M / 6, "z": _ARROW_M / 6},
            "color": dict.fromkeys("rgba", 1.0),
        }
        return filled(Marker(), fields)

    def _header(self) -> dict[str, Any]:
        return header_fields(self._dots[-1].time_s, self._frame)
