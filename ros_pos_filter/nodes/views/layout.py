"""What the markers and the rviz configuration must agree on. There is no ROS in it."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.pipeline.node_settings import NodeSettings
from ros_pos_filter.results import Action
from ros_pos_filter.values import Fix

Colour = tuple[float, float, float]

# Mostly Okabe and Ito's colours, which most colour-blind people can tell apart.
RAW: Colour = (0.6, 0.6, 0.6)
ODOMETRY: Colour = (0.8, 0.47, 0.65)
CORRECTED: Colour = (0.34, 0.71, 0.91)
ACTION_COLOURS: dict[Action, Colour] = {
    Action.ACCEPTED: (0.0, 0.62, 0.45),
    Action.DOWNWEIGHTED: (0.94, 0.89, 0.26),
    Action.REJECTED: (0.92, 0.33, 0.05),
    Action.RETRIEVED: (0.55, 0.45, 1.0),
    Action.INTERPOLATED: (0.9, 0.62, 0.0),
    Action.DEAD_RECKONED: (1.0, 1.0, 1.0),
}


_TRAVEL_SHOWN_S = 100.0
_SPANS_M = (50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0)


def view_span_for(fixes: Sequence[Fix]) -> float:
    """Return a round span, near the distance that the platform usually covers in 100 s."""
    places = [
        (f.time_s, f.latitude_deg, f.longitude_deg) for f in fixes if abs(f.latitude_deg) <= 90
    ]
    samples = places[:: max(len(places) // 50, 1)]
    speeds_m_s = [
        abs(displacement_m(*earlier[1:], *later[1:])) / (later[0] - earlier[0])
        for earlier, later in pairwise(samples)
        if later[0] > earlier[0]
    ]
    usual_m_s = statistics.median([speed for speed in speeds_m_s if speed >= 0] or [1.0])
    return min(_SPANS_M, key=lambda span_m: abs(span_m - usual_m_s * _TRAVEL_SHOWN_S))


def view_frame(namespace: str) -> str:
    """Return the frame that the camera follows. Robots that share /tf each have their own."""
    return f"{namespace.strip('/')}/pos_filter_view".lstrip("/")


def fit_rviz_config(config: dict[str, Any], settings: NodeSettings, namespace: str) -> None:
    """Change the content of `filter.rviz`, which suits the defaults, to suit these settings."""
    zoom = NodeSettings.view_span_m / settings.view_span_m
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = settings.map_frame
    camera = manager["Views"]["Current"]
    camera["Target Frame"] = view_frame(namespace)
    camera["Scale"] *= zoom
    for display in manager["Displays"]:
        if "Line Width" in display:
            display["Line Width"] /= zoom
        if "Cell Size" in display:
            while display["Cell Size"] * 30 < settings.view_span_m:
                display["Cell Size"] *= 10
            display["Name"] = f"Grid of {display['Cell Size']} m"
