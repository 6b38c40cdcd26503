"""What a localiser keeps on disk, so that its successor can carry on where it stopped."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_FORMAT = 1
_LARGEST_BYTES = 100_000
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class OtherRunError(ValueError):
    """The state is sound, but not that of a run which has only just stopped."""


class StateFile:
    """It gives a state back only to the same `owner`, since the same boot, while it is fresh.

    The boot counts because a computer with no clock battery wakes at the time that it stopped.
    """

    def __init__(self, path: Path, owner: Mapping[str, object], max_age_s: float) -> None:
        self.path, self._max_age_s = path, max_age_s
        self._owner = {**owner, "format": _FORMAT, "boot": _boot()}

    def write(self, stamp_s: float, state: Mapping[str, Any]) -> None:
        """Replace the file in one step. `stamp_s` is the sensors' time. It may raise `OSError`."""
        whole = {"owner": self._owner, "written_s": time.time(), "stamp_s": stamp_s, "state": state}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_suffix(".draft")
        draft.write_text(json.dumps(whole), encoding="utf-8")
        draft.replace(self.path)

    def delete(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()

    def read(self) -> tuple[float, dict[str, Any]] | None:
        """Return the stamp and the state, or None with no file. `ValueError` says why not."""
        try:
            with self.path.open("rb") as file:
                whole = json.loads(file.read(_LARGEST_BYTES))
            differing = [name for name, own in self._owner.items() if whole["owner"][name] != own]
            age_s = time.time() - whole["written_s"]
            saved = float(whole["stamp_s"]), dict(whole["state"])
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ValueError(f"it cannot be read ({error!r})") from error
        if differing:
            raise OtherRunError(f"the state was saved under another {' and '.join(differing)}")
        if not 0 <= age_s <= self._max_age_s:
            raise OtherRunError(f"the saved state is {age_s:.0f} s old")
        return saved

    def continues(self, saved_stamp_s: float, stamp_s: float) -> bool:
        """Whether a message's stamp follows on from a state's. A bag played again does not."""
        return 0 < stamp_s - saved_stamp_s <= self._max_age_s


def default_folder() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "ros_pos_filter"


def _boot() -> str:
    try:
        return _BOOT_ID.read_text().strip()
    except OSError:
        return ""
