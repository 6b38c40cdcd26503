"""List what a program can rely on, one fact a line. A later release may only add lines.

To freeze a release, keep in test/releases/NAME/surface.txt the lines that no earlier one has.
"""

import dataclasses
import enum
import inspect
import typing

import click

import ros_pos_filter
from ros_pos_filter.cli.main import commands

_UNLISTED = ("Settings", "PosFilterError")  # The parameters are listed by name instead.


def surface():
    facts = list(_flags(commands, "pos-filter"))
    for name in ros_pos_filter.__all__:
        facts.append(f"name {name}")
        if name not in _UNLISTED:
            facts += _members(getattr(ros_pos_filter, name), name)
    for name, spec, value in ros_pos_filter.Settings().walk():
        facts.append(f"parameter {name} is a {type(value).__name__}")
        facts += [f"parameter {name} takes {choice}" for choice in spec.choices]
        facts += [] if spec.read_only else [f"parameter {name} can be set on a running node"]
    return facts


def _flags(command, path):
    for flag in command.params:
        values = 0 if getattr(flag, "is_flag", False) else flag.nargs
        for spelling in flag.opts + flag.secondary_opts:
            yield f"{path} {spelling} takes {values} values"
            yield from (f"{path} {spelling} {word}" for word in getattr(flag.type, "choices", ()))
            yield from [f"{path} {spelling} can be repeated"] * flag.multiple
    yield f"{path} needs {[flag.opts[-1] for flag in command.params if flag.required]}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _flags(command.get_command(context, name), f"{path} {name}")


def _members(thing, name):
    if isinstance(thing, enum.EnumMeta):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
        return
    yield from _arguments(thing, name)
    if dataclasses.is_dataclass(thing):
        yield from _fields(thing, name)
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        if isinstance(value, property) and not member.startswith("_"):
            yield f"{name}.{member}"
        elif inspect.isfunction(value) and not member.startswith("_"):
            yield from _arguments(value, f"{name}.{member}")


def _fields(holder, name):
    """A type that has no public name, such as that of `Estimate.base`, is listed by its path."""
    hints = typing.get_type_hints(holder)
    for field in dataclasses.fields(holder):
        yield f"{name}.{field.name}"
        for inner in typing.get_args(hints[field.name]) or [hints[field.name]]:
            if dataclasses.is_dataclass(inner) and inner.__name__ not in ros_pos_filter.__all__:
                yield from _fields(inner, f"{name}.{field.name}")


def _arguments(function, name):
    arguments = inspect.signature(function).parameters.values()
    for place, argument in enumerate(arguments):
        where = "by name" if argument.kind is argument.KEYWORD_ONLY else f"in place {place}"
        yield f"{name}() takes {argument.name} {where}"
    yield f"{name}() needs {[a.name for a in arguments if a.default is a.empty]}"


if __name__ == "__main__":
    print(*surface(), sep="\n")
