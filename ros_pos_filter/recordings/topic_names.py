"""What a topic's name says about it, in a bag or in a table that was exported from one."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ros_pos_filter.recordings.streams import Findings, Kind
from ros_pos_filter.recordings.text import listed

FLAGS: dict[Kind, str] = {"fixes": "--fix-topic", "imu": "--imu-topic", "odometry": "--odom-topic"}


def is_second_choice(topic: str) -> bool:
    """Whether it is by its name a filter's output, a reference or a minor sensor."""
    return bool(re.search(r"filtered|corrected|fused|truth|reference|rtk|camera|accel|gyro", topic))


def is_local(topic: str) -> bool:
    """Odometry made from the fixes is no witness to them, so it is read only on request."""
    return not re.search(
        r"gps|gnss|global|truth|utm|navsat|novatel|oem7|septentrio|ublox|fix_vel", topic
    )


def is_command(topic: str, message_type: str) -> bool:
    """Whether a twist is what the robot was told to do, and no measurement."""
    words = r"cmd|command|setpoint|target|desired|reference|teleop|joy"
    return "Twist" in message_type and bool(re.search(words, topic))


def note_choice(
    kind: Kind, best: str | None, topics: Sequence[str], name: str, found: Findings
) -> None:
    if others := listed([topic for topic in topics if topic != best]):
        took = f"took {best} and not {others}" if best else f"left {others}, as it rests on GNSS"
        found.note("topic_chosen", name, f"{took}; choose with {FLAGS[kind]}")
