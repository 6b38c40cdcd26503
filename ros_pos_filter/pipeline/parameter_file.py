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
        reason = _in_plain_words(error, content)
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


def _in_plain_words(error: Exception, content: bytes) -> str:
    """Name what an editor does not show, which the parser's own words leave a riddle."""
    if isinstance(error, yaml.reader.ReaderError) and error.encoding == "utf-8":
        line = content.count(b"\n", 0, error.position) + 1
        return f"line {line} is in another encoding; save the file as UTF-8, as ROS needs"
    if isinstance(error, yaml.MarkedYAMLError) and (mark := error.problem_mark):
        lines = [line.partition("#")[0] for line in str(mark.buffer).splitlines()[: mark.line + 1]]
        # A key that has lost the space after its colon is noticed only at the next key.
        for index in [index for index, line in enumerate(lines) if line.strip(" ")][:-3:-1]:
            for letter, name in (("\t", "a tab"), ("\xa0", "a no-break space")):
                if letter in lines[index]:
                    return f"line {index + 1} has {name}; use ordinary spaces"
    return " ".join(str(error).replace('in "<byte string>",', "at").split())


def _checked(document: object) -> dict[str, Value]:
    specs = {name: spec for name, spec, _ in Settings().walk()}
    sections = []
    for node, section in _sections(document, ""):
        values = [v for v in _flattened(section, "") if v[0].split(".")[0] not in _ROS_OWN]
        if node.split("/")[-1] in _OUR_NODES:
            sections.append((node, values))
        elif ours := [name for name, _ in values if "." in name and name in specs]:
            raise PosFilterError(
                f"{node} sets {ours[0]}, but is none of the filter's nodes; "
                "put it under '/**', 'detector', 'reckoning' or 'fusion'"
            )
    if not sections:
        raise PosFilterError(
            f"no '{_SECTION}:' section under '/**', 'detector', 'reckoning' or 'fusion'"
        )
    changes: dict[str, object] = {}
    set_by: dict[str, str] = {}
    for node, values in sorted(sections, key=lambda section: _rank(section[0])):
        for name, value in values:
            rival = set_by.get(name)
            if rival and _rank(rival) == _rank(node) and changes[name] != value:
                who = f"two lines of {node}" if rival == node else f"{rival} and {node}"
                raise PosFilterError(f"{who} set {name} differently; keep one")
            changes[name], set_by[name] = value, node
    Settings().updated({name: 0 for name in changes if name not in specs})  # Names the stranger.
    return {name: specs[name].checked(name, value) for name, value in changes.items()}


def _rank(node: str) -> int:
    """A node's own section overrules its namespace's, which overrules that of every node."""
    return bool(node.strip("/*")) + (not node.endswith("*"))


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
