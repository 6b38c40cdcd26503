"""`fromLL` and `toLL`, with robot_localization's types, which Nav2's GPS waypoints need."""

from __future__ import annotations

import math
from typing import Any

from rclpy.node import Node

from ros_pos_filter.geodesy import Plane


class GeoServices:
    """Neither answer can say "unknown", so they are offered only once there is a datum."""

    def __init__(self, node: Node) -> None:
        self.altitude_m = 0.0  # The map is flat, so every point of it is given this one.
        self._node = node
        self._services: list[Any] = []
        self._plane = Plane(0.0, 0.0)

    def offer(self, plane: Plane | None) -> None:
        """Answer about this plane from now on. With None, leave the names to another node."""
        if plane is None:
            while self._services:
                self._node.destroy_service(self._services.pop())
            return
        self._plane = plane
        if self._services:
            return
        try:
            from robot_localization.srv import FromLL, ToLL
        except ImportError:
            self._node.get_logger().info(
                "fromLL and toLL are not offered: robot_localization is not installed", once=True
            )
            return
        self._services = [
            self._node.create_service(FromLL, "fromLL", self._from_ll),
            self._node.create_service(ToLL, "toLL", self._to_ll),
        ]

    def _from_ll(self, request: Any, response: Any) -> Any:
        point_m = self._plane.project(request.ll_point.latitude, request.ll_point.longitude)
        response.map_point.x, response.map_point.y = _finite(point_m.real, point_m.imag)
        return response

    def _to_ll(self, request: Any, response: Any) -> Any:
        place = self._plane.unproject(complex(request.map_point.x, request.map_point.y))
        response.ll_point.latitude, response.ll_point.longitude = _finite(*place)
        response.ll_point.altitude = self.altitude_m
        return response


def _finite(first: float, second: float) -> tuple[float, float]:
    return (first, second) if math.isfinite(first + second) else (math.nan, math.nan)
