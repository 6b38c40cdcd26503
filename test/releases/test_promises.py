"""Programs written for release 181bc4e keep working, and what it stored still opens whole."""

import csv
import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from rosbags.highlevel import AnyReader

import ros_pos_filter as rpf
from ros_pos_filter.cli.main import run
from ros_pos_filter.geodesy import Plane

HERE = Path(__file__).parent
RELEASE = HERE / "181bc4e"
WALK = [RELEASE / "walk" / "fix.csv", RELEASE / "walk" / "imu.csv.gz"]
PROFILES = ["handheld", "foot", "wheeled", "gnss_only"]


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def columns(path, *names):
    return np.array([[float(row[name]) for name in names] for row in rows(path)])


def test_every_flag_name_argument_and_parameter_is_still_there():
    now = set(runpy.run_path(str(HERE / "surface.py"))["surface"]())
    assert [f for f in (RELEASE / "surface.txt").read_text().splitlines() if f not in now] == []


@pytest.mark.parametrize("released", sorted(RELEASE.glob("msg/*.msg")), ids=lambda p: p.stem)
def test_a_released_message_never_changes(released):
    def fields(path):
        lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
        return [line for line in lines if line]

    assert fields(HERE.parents[1] / "msg" / released.name) == fields(released)


def test_the_released_examples_run(tmp_path, monkeypatch, capsys):
    shutil.copytree(RELEASE / "walk", tmp_path / "walk", ignore=shutil.ignore_patterns("truth*"))
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", (RELEASE / "library.md").read_text(), re.S):
        exec(example, {})
    assert (tmp_path / "corrected.gpx").read_text().count("<trkpt") == 31
    assert capsys.readouterr().out.count("accepted") == 29


@pytest.mark.parametrize("profile", PROFILES)
def test_a_file_that_sets_every_parameter_loads_whole(profile):
    path = RELEASE / "parameters" / f"{profile}.yaml"
    written = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    settings = rpf.settings_for(profile, rpf.read_parameter_file(path))
    assert len(written) > 80
    for name, value in written.items():
        loaded = settings
        for attribute in name.split("."):
            loaded = getattr(loaded, attribute)
        assert loaded == (tuple(value) if isinstance(value, list) else value), name


@pytest.mark.parametrize("name", ["handheld", "gnss_only", "trained"])
def test_a_released_parameter_file_still_removes_spikes(name, tmp_path):
    flags = ["--params", RELEASE / "parameters" / f"{name}.yaml", "-o", tmp_path / "new.csv"]
    assert run(["correct", *map(str, WALK + flags)]) == 0
    new_m, true_m = (
        Plane(52.0, 5.0).project_all(*columns(path, "latitude", "longitude").T.copy())
        for path in (tmp_path / "new.csv", RELEASE / "walk" / "truth.csv")
    )
    assert np.abs(new_m - true_m).max() < 5.0  # The spikes are 15 m and more.


def test_a_trained_file_keeps_its_values():
    changes = rpf.read_parameter_file(RELEASE / "parameters" / "trained.yaml")
    settings = rpf.settings_for(changes=changes)
    assert settings.reckoning.stride.scale == 1.0152
    assert settings.similarity.thresholds.hausdorff_m == (1.54, 1.93, 2.29)


@pytest.mark.parametrize(
    "name", ["corrected.csv", "corrected.gpx", "corrected.mcap", "corrected_bag"]
)
def test_a_released_output_opens_whole(name):
    source = RELEASE / ("walk/fix.csv" if name.endswith(("mcap", "bag")) else "corrected.csv")
    read = [
        (f.time_s, f.latitude_deg, f.longitude_deg)
        for f in rpf.read_recording([RELEASE / name]).fixes
    ]
    np.testing.assert_allclose(read, columns(source, "time", "latitude", "longitude"), 0, 1e-8)


def test_a_released_bag_is_copied_with_every_message_of_ours(tmp_path):
    def counts(path):
        with AnyReader([path]) as bag:
            for connection, _, data in bag.messages():
                bag.deserialize(data, connection.msgtype)
            return {(c.topic, c.msgtype): c.msgcount for c in bag.connections}

    old, new = RELEASE / "corrected_bag", tmp_path / "again"
    assert run(["correct", str(old), "--keep-topics", "-o", str(new)]) == 0
    assert counts(old).keys() <= counts(new).keys()
    assert counts(new)["/step", "ros_pos_filter/msg/Step"] == 47


@pytest.mark.parametrize(
    ("command", "name"), [("correct", "corrected.csv"), ("reckon", "steps.csv")]
)
def test_a_table_begins_with_the_released_columns(command, name, tmp_path):
    assert run([command, *map(str, WALK), "-o", str(tmp_path / name)]) == 0
    old, new = (list(rows(folder / name)[0]) for folder in (RELEASE, tmp_path))
    assert new[: len(old)] == old


def test_the_figures_keep_their_keys(tmp_path):
    def keys(value, path=""):
        if isinstance(value, list):
            return {key for inner in value for key in keys(inner, path)}
        if isinstance(value, dict):
            return {path}.union(*(keys(inner, f"{path}.{key}") for key, inner in value.items()))
        return {path}

    new = tmp_path / "figures.json"
    assert run(["evaluate", str(RELEASE / "walk"), "--smoothed", "--json", str(new)]) == 0
    old, now = (keys(json.loads(path.read_text())) for path in (RELEASE / new.name, new))
    assert old - now == set()
