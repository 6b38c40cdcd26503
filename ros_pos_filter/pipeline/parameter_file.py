"""Read and write the ROS parameter files that the nodes and the command line share."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.parameters import Value
from ros_pos_filter.pipeline.settings import Settings

MAX_FILE_BYTES = 1_000_000
_SECTION = "ros__parameters"
_OUR_NODES = ("detector", "reckoning", "fusion", "*", "**")
# rclpy gives these to every node. They mean nothing offline.
_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")


class _Loader(yaml.SafeLoader):
    """Reads as ROS does: `1e-3` is a number, and aliases are refused. So are repeated keys."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS does not allow aliases in a parameter file")
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats {key.value}")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def read_parameter_file(path: Path | str) -> dict[str, Value]:
    """Return the checked parameters, by dotted name, that a file sets for our nodes.

    Sections of other nodes are passed over, so a robot's one big file will do.
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise PosFilterError(f"larger than the {MAX_FILE_BYTES:,} bytes of a parameter file")
        return _checked(yaml.load(content, _Loader))
    except OSError as error:
        raise PosFilterError(f"{path}: {error.strerror}") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        reason = " ".join(str(error).replace('in "<byte string>",', "at").split())
        raise PosFilterError(f"{path}: not a readable YAML file: {reason}") from error
    except PosFilterError as error:
        raise PosFilterError(f"{path}: {error}") from error


def parameter_file_text(changes: Mapping[str, Value], comment: str = "") -> str:
    """Return a file that sets parameters, given by dotted name, for every node."""
    tree: dict[str, Any] = {}
    for name, value in changes.items():
        *groups, last = name.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[last] = [float(v) for v in value] if isinstance(value, tuple | list) else value
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    return heading + yaml.safe_dump({"/**": {_SECTION: tree}}, sort_keys=False)


def _checked(document: object) -> dict[str, Value]:
    sections = [s for s in _sections(document, "") if s[0].split("/")[-1] in _OUR_NODES]
    if not sections:
        raise PosFilterError(
            f"no '{_SECTION}:' section under '/**', 'detector', 'reckoning' or 'fusion'"
        )
    changes: dict[str, object] = {}
    set_by: dict[str, str] = {}
    # As in ROS, a node's own section overrules a wildcard's.
    for node, section in sorted(sections, key=lambda s: not s[0].endswith("*")):
        for name, value in _flattened(section, ""):
            if name.split(".")[0] in _ROS_OWN:
                continue
            rival = set_by.get(name, "*")
            if not rival.endswith("*") and changes[name] != value:
                raise PosFilterError(f"{rival} and {node} set {name} differently; keep one")
            changes[name], set_by[name] = value, node
    specs = {name: spec for name, spec, _ in Settings().walk()}
    Settings().updated({name: 0 for name in changes if name not in specs})  # Names the stranger.
    return {name: specs[name].checked(name, value) for name, value in changes.items()}


def _sections(branch: object, node: str) -> Iterator[tuple[str, Mapping[object, object]]]:
    """Yield each node's full name and its parameters, through any nesting of namespaces."""
    if not isinstance(branch, dict):
        if node:
            raise PosFilterError(f"'{node}' stands outside every '{_SECTION}:' section")
        return
    for key, inner in branch.items():
        if key != _SECTION:
            yield from _sections(inner, f"{node}/{key}" if node else str(key))
        elif isinstance(inner, dict | None):
            yield node, inner or {}
        else:
            raise PosFilterError(f"'{_SECTION}:' of {node} must hold 'name: value' lines")


def _flattened(branch: Mapping[object, object], prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in branch.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
