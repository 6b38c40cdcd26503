"""The one exception that the package raises on purpose, and a missing library turned into it."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

# The libraries that are imported only when used, by module. A test holds both tables against
# requirements/run.txt and package.xml.
FROM_APT = {
    "gpxpy": "python3-gpxpy",
    "jinja2": "python3-jinja2",
    "matplotlib": "python3-matplotlib",
    "pynmea2": "python3-nmea2",
    "tqdm": "python3-tqdm",
    "transforms3d": "python3-transforms3d",
}
FROM_PIP = {
    "backports": "backports.zstd",
    "fitdecode": "fitdecode",
    "lz4": "lz4",
    "rosbags": "rosbags~=0.11.0",
}
_WITH_ROSBAGS = ("backports", "lz4")  # It brings them along, for the Pythons that need them.


class PosFilterError(Exception):
    """A user's mistake or bad input. The message is one line that names the cause."""


@contextmanager
def naming_missing_libraries() -> Iterator[None]:
    """Turn the failed import of a known library into a line that says how to install it."""
    try:
        yield
    except ImportError as error:
        module = (error.name or "").partition(".")[0]
        if module not in FROM_APT and module not in FROM_PIP:
            raise
        name = "backports.zstd" if module == "backports" else module
        raise PosFilterError(
            f"this needs the Python library {name}, which is missing or of another version; "
            f"run: {_install_command(module)}"
        ) from error


def _install_command(module: str) -> str:
    """One command gets all that rosdep cannot, so that nobody is sent off twice."""
    wanted = [FROM_PIP[name] for name in FROM_PIP if name not in _WITH_ROSBAGS]
    pip = [sys.executable, "-m", "pip", "install"]
    if sys.prefix != sys.base_prefix:  # A virtual environment.
        return shlex.join(pip + ([module] if module in FROM_APT else wanted))
    if module in FROM_APT:
        return f"sudo apt install {FROM_APT[module]}"
    # Ubuntu 24.04 refuses pip without this consent, and 22.04's pip does not know it as a flag.
    command = f"PIP_BREAK_SYSTEM_PACKAGES=1 {shlex.join([*pip, '--user', *wanted])}"
    return command if find_spec("pip") else f"sudo apt install python3-pip && {command}"
