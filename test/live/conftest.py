"""These tests start the installed executables and talk to them over DDS: use scripts/test."""

import importlib.util

import pytest

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["*"]
else:
    collect_ignore = ["launch_tests"]


@pytest.fixture
def rig():
    """A private DDS domain. No node started in it may log a traceback."""
    from forking_rig import ForkingRig

    with ForkingRig() as rig:
        yield rig
        for running in rig.started:
            assert "Traceback" not in running.log, running.log
