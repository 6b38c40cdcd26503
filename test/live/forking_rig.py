"""A rig that forks its nodes from one process with the imports done: they are most of a start."""

import atexit
import multiprocessing.forkserver
import os
import runpy
import subprocess
import sys
from pathlib import Path

from ros_pos_filter.testing.rig import Rig

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        *("__main__", __name__, "rosidl_generator_py"),
        *("ros_pos_filter.nodes.all_in_one", "ros_pos_filter.nodes.player.node"),
    ]
)


class ForkingRig(Rig):
    """With `forking` false, programs start and end just as a user's do."""

    forking = True

    def open_process(self, command, log_path):
        if self.forking and Path(command[0]).parent.name == "ros_pos_filter":
            return _Fork(command, log_path)
        return super().open_process(command, log_path)


class _Fork:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, command, log_path):
        log_path.touch()
        _start_server()
        self._process = _FORKS.Process(target=_run, args=(command, dict(os.environ), log_path))
        self._process.start()
        self.args, self.pid, self.kill = command, self._process.pid, self._process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)


def _start_server():
    """It imports from its working folder, and the checkout's root would hide the built package."""
    before = Path.cwd()
    os.chdir(Path(__file__).parent)
    try:
        multiprocessing.forkserver.ensure_running()
    finally:
        os.chdir(before)


def _run(command, environment, log_path):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(log_path.parent)
    with log_path.open("ab") as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
    sys.argv = list(command)
    runpy.run_path(command[0], run_name="__main__")


@atexit.register
def _stop_server():
    """Wait for it, so that the nodes' CPU time counts as the tests' own."""
    multiprocessing.forkserver._forkserver._stop()
