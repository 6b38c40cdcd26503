"""What a user can tell the readers, where a file leaves something open."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

TimeUnit = Literal["s", "ms", "us", "ns"]


@dataclass(frozen=True)
class ReadOptions:
    """Each field has a command-line flag of its name. None means "find it out from the file"."""

    fix_topic: str | None = None
    imu_topic: str | None = None
    odom_topic: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # Our name: the table's header.
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    time_unit: TimeUnit | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date: datetime.date | None = None  # The first day of a log that has only times of day.
    utc_offset: float | None = None  # Hours east of Greenwich, for times that name no zone.
    epoch: Literal["unix", "gps"] | None = None  # From which a table's numeric times count.
    provider: str | None = None  # Whose fixes to take from an Android log.

    def topic(self, kind: str) -> str | None:
        return {"fixes": self.fix_topic, "imu": self.imu_topic, "odometry": self.odom_topic}[kind]
