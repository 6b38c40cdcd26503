"""Run a node's command line: a user's mistake is one line and status 2."""

from __future__ import annotations

import sys

import click
from rclpy.utilities import remove_ros_args

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.pipeline.node_settings import USER_ERROR


def run_command(command: click.Command, name: str) -> int:
    try:
        return command(remove_ros_args()[1:], name, standalone_mode=False)
    except click.ClickException as error:
        print(f"error: {error.format_message()}", file=sys.stderr)
    except PosFilterError as error:
        print(f"error: {error}", file=sys.stderr)
    return USER_ERROR
