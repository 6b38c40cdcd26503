"""Read GPS waypoints, in the layout of Nav2's tutorial. There is no ROS in it."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import yaml

from ros_pos_filter.errors import PosFilterError


class Waypoint(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    yaw_rad: float


def read_waypoints(path: Path) -> list[Waypoint]:
    try:
        content = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise PosFilterError(f"cannot read {path}: {' '.join(str(error).split())}") from error
    entries = content.get("waypoints") if isinstance(content, dict) else None
    if not isinstance(entries, list) or not entries:
        raise PosFilterError(f"{path} has no list named waypoints")
    return [_waypoint(entry, f"waypoint {n} of {path}") for n, entry in enumerate(entries, 1)]


def _waypoint(entry: object, name: str) -> Waypoint:
    fields = {"yaw": 0.0, **entry} if isinstance(entry, dict) else {}
    try:
        waypoint = Waypoint(*(float(fields[key]) for key in ("latitude", "longitude", "yaw")))
    except (KeyError, TypeError, ValueError):
        raise PosFilterError(f"{name} needs numbers for latitude, longitude and any yaw") from None
    on_globe = abs(waypoint.latitude_deg) <= 90 and abs(waypoint.longitude_deg) <= 180
    if not (on_globe and math.isfinite(waypoint.yaw_rad)):
        raise PosFilterError(f"{name} is off the globe, or its yaw is not finite")
    return waypoint
