"""All three nodes in one process, which saves a small computer two interpreters' memory."""

from __future__ import annotations

from ros_pos_filter.nodes.common.base import BaseNode
from ros_pos_filter.nodes.common.process import run
from ros_pos_filter.nodes.detector import DetectorNode
from ros_pos_filter.nodes.fusion.node import FusionNode
from ros_pos_filter.nodes.reckoning import ReckoningNode
from ros_pos_filter.pipeline.node_settings import WALKING_PROFILES


def _nodes() -> list[BaseNode]:
    detector = DetectorNode()
    fusion = FusionNode(detector)
    walking = fusion.settings.profile in WALKING_PROFILES
    return [detector, *([ReckoningNode()] if walking else []), fusion]


def main() -> int:
    return run(_nodes)
