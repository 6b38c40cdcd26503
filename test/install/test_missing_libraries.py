"""After `rosdep install` alone, every command works or says in one line what to install."""

import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ros_pos_filter import errors
from ros_pos_filter.errors import FROM_APT, FROM_PIP, PosFilterError, naming_missing_libraries

ROOT = Path(__file__).parents[2]
ALWAYS_IMPORTED = {"click", "numpy", "pyproj", "yaml", "scipy"}


def advice(module):
    with pytest.raises(PosFilterError) as caught, naming_missing_libraries():
        raise ModuleNotFoundError(name=module)
    return str(caught.value).partition("run: ")[2]


def test_every_requirement_is_declared_to_rosdep_or_has_its_line():
    required = re.findall(r"^[\w-]+", (ROOT / "requirements/run.txt").read_text(), re.M)
    modules = {name.lower().replace("pyyaml", "yaml") for name in required}
    keys = [key.text for key in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")]
    declared = {key.removeprefix("python3-") for key in keys if key.startswith("python3-")}
    assert declared == ALWAYS_IMPORTED | set(FROM_APT)
    assert modules == declared | set(FROM_PIP)
    assert FROM_PIP["rosbags"] in (ROOT / "requirements/run.txt").read_text().splitlines()


def test_the_systems_python_gets_the_command_of_the_readme(monkeypatch):
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    monkeypatch.setattr(sys, "executable", "python3")
    monkeypatch.setattr(errors, "find_spec", lambda name: True)
    assert advice("rosbags.typesys") in (ROOT / "README.md").read_text().splitlines()
    assert advice("pynmea2") == "sudo apt install python3-nmea2"
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    assert advice("fitdecode").startswith("sudo apt install python3-pip && PIP_BREAK")


def test_a_virtual_environment_gets_its_own_pip(monkeypatch):
    monkeypatch.setattr(sys, "prefix", "/my robot")
    monkeypatch.setattr(sys, "executable", "/my robot/bin/python")
    assert advice("gpxpy.gpx") == "'/my robot/bin/python' -m pip install gpxpy"


def test_any_other_failed_import_stays_a_traceback():
    with pytest.raises(ImportError), naming_missing_libraries():
        import ros_pos_filter.no_such_module  # noqa: F401
