"""Declare a parameter once; validation, ROS descriptors and the reference derive from that.

A group of parameters is a frozen dataclass that inherits `Group`. Its fields are made with
`parameter`, or are groups themselves, which gives dotted names such as `window.significance`.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ros_pos_filter.errors import PosFilterError

Value = bool | int | float | str | tuple[float, ...]
_V = TypeVar("_V", bound=Value)
_G = TypeVar("_G", bound="Group")


@dataclass(frozen=True)
class Spec:
    """What is known of a parameter. Its type is that of its default."""

    default: Value
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None  # Inclusive; for a list, of each element.
    choices: tuple[str, ...] = ()
    read_only: bool = False  # A running node refuses to change it.
    retired: bool = False  # It has no effect, and is kept so that older files load.

    def checked(self, name: str, value: object) -> Value:
        """Return `value` in the parameter's own type, or say what is wrong with it."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise PosFilterError(f"parameter {name} must be true or false, not {value!r}")
            return value
        if isinstance(self.default, str):
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                wanted = f"one of {', '.join(self.choices)}" if self.choices else "text"
                raise PosFilterError(f"parameter {name} must be {wanted}, not {value!r}")
            return value
        if isinstance(self.default, tuple):
            if not isinstance(value, list | tuple) or not value:
                raise PosFilterError(f"parameter {name} must be a list of numbers, not {value!r}")
            return tuple(self._number(name, element) for element in value)
        number = self._number(name, value)
        if isinstance(self.default, int):
            if not number.is_integer():
                raise PosFilterError(f"parameter {name} must be a whole number, not {value!r}")
            return int(number)
        return number

    def _number(self, name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise PosFilterError(f"parameter {name} must be a number, not {value!r}")
        low, high = self.limits or (-math.inf, math.inf)
        if not low <= value <= high:
            span = f"{low:g} to {high:g} {self.unit}".strip()
            raise PosFilterError(f"parameter {name} must be from {span}, not {value!r}")
        return float(value)


def parameter(
    default: _V,
    help: str,
    *,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    read_only: bool = False,
    retired: bool = False,
) -> _V:
    """Declare a field of a `Group`. Every number needs `limits`."""
    spec = Spec(default, help, unit, limits, choices, read_only, retired)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Group:
    """Parameters that belong together. An instance is always valid."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if spec := field.metadata.get("spec"):
                value = spec.checked(field.name, getattr(self, field.name))
                object.__setattr__(self, field.name, value)
        self.check()

    def __deepcopy__(self: _G, memo: dict[int, object]) -> _G:
        return self  # It never changes.

    def check(self) -> None:
        """Raise `PosFilterError` if the parameters, each valid alone, contradict each other."""

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Spec, Value]]:
        """Yield each parameter's dotted name, declaration and present value."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Group):
                yield from value.walk(f"{prefix}{field.name}.")
            else:
                yield prefix + field.name, field.metadata["spec"], value

    def idle_changes(self) -> list[str]:
        """Return a line for each retired parameter that has been changed."""
        return [
            f"parameter {name} is retired and has no effect; remove it"
            for name, spec, value in self.walk()
            if spec.retired and value != spec.default
        ]

    def updated(self: _G, changes: Mapping[str, object]) -> _G:
        """Return a copy with parameters changed by dotted name."""
        specs = {name: spec for name, spec, _ in self.walk()}
        for name in changes:
            if name not in specs:
                close = difflib.get_close_matches(name, specs, n=1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise PosFilterError(f"unknown parameter {name}{hint}")
        return self._replaced({n: specs[n].checked(n, value) for n, value in changes.items()})

    def _replaced(self: _G, changes: Mapping[str, Value]) -> _G:
        own: dict[str, Any] = {}
        nested: dict[str, dict[str, Value]] = {}
        for name, value in changes.items():
            head, _, rest = name.partition(".")
            if rest:
                nested.setdefault(head, {})[rest] = value
            else:
                own[name] = value
        for head, inner in nested.items():
            own[head] = getattr(self, head)._replaced(inner)
        return dataclasses.replace(self, **own)
