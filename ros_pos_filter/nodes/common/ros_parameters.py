"""Turn parameter declarations into ROS parameters, and ROS's overrides into checked changes."""

from __future__ import annotations

import array
from collections.abc import Iterable
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.parameters import Group, Spec
from ros_pos_filter.values import Problem

_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")


def changes_of(parameters: Iterable[Parameter]) -> dict[str, Any]:
    """Return values by dotted name, without those that rclpy gives to every node."""
    return {
        p.name: list(p.value) if isinstance(p.value, array.array) else p.value
        for p in parameters
        if p.name.split(".")[0] not in _ROS_OWN
    }


def take_overrides(node: Node, defaults: Group) -> tuple[dict[str, Any], list[Problem]]:
    """Return the known parameters that a node was started with, and name the unknown ones.

    An unknown one is not fatal, since a robot's `/**` section may be meant for other nodes. The
    node must have declared its overrides automatically: that is the public way to list them.
    """
    overrides = changes_of(node.get_parameters_by_prefix("").values())
    known = {name for name, _, _ in defaults.walk()}
    complaints = []
    for name in overrides:
        node.undeclare_parameter(name)
        if name not in known:
            try:
                defaults.updated({name: overrides[name]})
            except PosFilterError as error:  # It suggests the nearest name.
                complaints.append(f"ignoring {error}")
    problems = [Problem("unknown_parameter", "; ".join(complaints))] if complaints else []
    return {name: value for name, value in overrides.items() if name in known}, problems


def declare(node: Node, settings: Group, prefixes: tuple[str, ...]) -> None:
    """Declare the parameters whose names start with one of the prefixes."""
    declarations = [
        (name, list(value) if isinstance(value, tuple) else value, _descriptor(spec))
        for name, spec, value in settings.walk()
        if name.startswith(prefixes)
    ]
    node.declare_parameters("", declarations, ignore_override=True)


def _descriptor(spec: Spec) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=f"{spec.help} [{spec.unit}]" if spec.unit else spec.help,
        read_only=spec.read_only,
    )
    if spec.choices:
        descriptor.additional_constraints = f"one of {', '.join(spec.choices)}"
    if spec.limits is None:
        return descriptor
    low, high = spec.limits
    if isinstance(spec.default, int):
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    else:
        span = FloatingPointRange(from_value=float(low), to_value=float(high))
        descriptor.floating_point_range = [span]
        descriptor.dynamic_typing = True  # Or ROS would refuse 3 for 3.0.
    return descriptor
