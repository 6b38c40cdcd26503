"""Run the command in this process, in a folder of its own."""

from dataclasses import dataclass

import pytest

from ros_pos_filter.cli.main import run


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def pos_filter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        outcome = Outcome(run([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return call


@pytest.fixture(scope="session")
def walk(tmp_path_factory):
    """A simulated walk with multipath, spikes and an outage. No test may change it."""
    folder = tmp_path_factory.mktemp("recordings") / "walk"
    flags = ["--duration", "200", "--imu-rate", "50", "--outages", "1"]
    assert run(["simulate", "-o", str(folder), *flags]) == 0
    return folder


@pytest.fixture(scope="session")
def stroll(tmp_path_factory):
    """The same, too short to judge by: for tests of what goes where. No test may change it."""
    folder = tmp_path_factory.mktemp("recordings") / "stroll"
    flags = ["--duration", "40", "--imu-rate", "25", "--multipath", "0", "--spikes", "0.1"]
    assert run(["simulate", "-o", str(folder), *flags]) == 0
    return folder
