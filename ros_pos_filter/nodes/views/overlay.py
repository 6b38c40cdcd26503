"""The status lines and the legend. rviz has no overlay, so they ride on the camera's frame."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection

from visualization_msgs.msg import Marker

from ros_pos_filter.localiser.map_frame import MapPose
from ros_pos_filter.nodes.views.layout import ACTION_COLOURS, CORRECTED, ODOMETRY, RAW, Colour
from ros_pos_filter.nodes.views.markers import marker, pose_at, semi_axes_m
from ros_pos_filter.results import Action, Mode
from ros_pos_filter.values import Problem

_WHITE: Colour = (1.0, 1.0, 1.0)
_AMBER: Colour = (1.0, 0.75, 0.3)
_BACKING: Colour = (0.06, 0.065, 0.075)
_PATHS = {"corrected": CORRECTED, "raw fixes": RAW, "odometry": ODOMETRY}
_LINE_LENGTH = 84
# In shares of the view's span, from its centre.
_STATUS_Y, _WARNING_Y, _LEGEND_Y = 0.455, 0.405, -0.465
_LARGE_TEXT, _SMALL_TEXT, _LEGEND_STEP = 0.032, 0.023, 0.145
_HEIGHT_M = 200.0  # Above every other marker, and below rviz's camera.


def status_markers(
    mode: Mode, pose: MapPose | None, warning: Problem | None, span_m: float
) -> list[Marker]:
    parts = [f"Mode: {mode.value}"]
    if pose is None:
        parts.append("no position")
    else:
        radius_m, _ = semi_axes_m(pose)
        parts.append(f"95 % within {radius_m:.{1 if radius_m >= 1 else 2}f} m")
        heading = f"+/- {math.degrees(pose.yaw_sigma_rad):.1f} deg"
        parts += [f"heading {heading}"] if pose.heading_known else []
    cause = f"{warning.kind}: {warning.message.split(';')[0]}" if warning else ""
    lines = textwrap.fill(cause, _LINE_LENGTH, max_lines=2)
    bottom = _WARNING_Y - 1.5 * _SMALL_TEXT if warning else _STATUS_Y - _LARGE_TEXT
    return [
        _backing("status_backing", bottom, 0.51, span_m),
        _text("status", 0, "  |  ".join(parts), _WHITE, _STATUS_Y * 1j, _LARGE_TEXT, span_m),
        _text("warning", 0, lines, _AMBER, _WARNING_Y * 1j, _SMALL_TEXT, span_m),
    ]


def legend_markers(shown: Collection[Action], span_m: float) -> list[Marker]:
    """Return a swatch and a name for each path, and for each action that is in the picture."""
    entries = [(name, colour, Marker.CUBE, True) for name, colour in _PATHS.items()]
    entries += [
        (action.value.replace("_", " "), colour, Marker.CYLINDER, action in shown)
        for action, colour in ACTION_COLOURS.items()
    ]
    count = sum(visible for *_, visible in entries)
    place = complex(-(count - 1) / 2 * _LEGEND_STEP, _LEGEND_Y)
    markers = [_backing("legend_backing", -0.51, _LEGEND_Y + 0.045, span_m)]
    for index, (name, colour, shape, visible) in enumerate(entries):
        width, height = (0.05, 0.004) if shape == Marker.CUBE else (0.012, 0.012)
        swatch = marker(
            *("legend", shape, colour),
            id=2 * index,
            action=Marker.ADD if visible else Marker.DELETE,
            pose=pose_at((place + 0.026j) * span_m, _HEIGHT_M),
            scale={"x": width * span_m, "y": height * span_m, "z": 0.01},
        )
        words = name if visible else ""
        label = _text("legend", 2 * index + 1, words, colour, place, _SMALL_TEXT, span_m)
        markers += [swatch, label]
        place += _LEGEND_STEP * visible
    return markers


def _backing(name: str, bottom: float, top: float, span_m: float) -> Marker:
    """Return a dark band, which keeps text legible where a path runs under it."""
    return marker(
        *(name, Marker.CUBE, _BACKING),
        pose=pose_at(0.5j * (bottom + top) * span_m, _HEIGHT_M / 2),
        scale={"x": 1.5 * span_m, "y": (top - bottom) * span_m, "z": 0.01},
    )


def _text(
    name: str, number: int, words: str, colour: Colour, place: complex, size: float, span_m: float
) -> Marker:
    return marker(
        *(name, Marker.TEXT_VIEW_FACING, colour),
        id=number,
        action=Marker.ADD if words else Marker.DELETE,
        text=words.encode("ascii", "replace").decode(),  # rviz's font has nothing else.
        pose=pose_at(place * span_m, _HEIGHT_M),
        scale={"x": 0.5 * size * span_m, "z": size * span_m},  # A space's width, a line's height.
    )
