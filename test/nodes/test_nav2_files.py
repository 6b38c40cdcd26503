"""The shipped waypoints, the simulated robot's model and the fitting of the rviz configuration."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.geodesy import Plane
from ros_pos_filter.nodes.simulator.model import (
    ANTENNA_M,
    STEP_S,
    SimulatedRobot,
    SimulatorSettings,
)
from ros_pos_filter.nodes.views.layout import fit_rviz_config, view_frame, view_span_for
from ros_pos_filter.nodes.waypoint_file import read_waypoints
from ros_pos_filter.pipeline.node_settings import NodeSettings
from ros_pos_filter.pipeline.parameter_file import read_parameter_file
from ros_pos_filter.values import Fix

CONFIG = Path(__file__).parents[2] / "config"
PLANE = Plane(SimulatorSettings.latitude_deg, SimulatorSettings.longitude_deg)


def test_the_waypoints_are_a_square_about_the_datum_where_the_simulator_starts():
    changes = read_parameter_file(CONFIG / "nav2" / "filter.yaml")
    assert PLANE.project(
        changes["node.datum.latitude_deg"], changes["node.datum.longitude_deg"]
    ) == pytest.approx(0, abs=1e-3)
    corners_m = [
        PLANE.project(*each[:2]) for each in read_waypoints(CONFIG / "nav2/waypoints.yaml")
    ]
    assert corners_m == pytest.approx([30, 30 + 30j, 30j, 0], abs=0.02)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[", "cannot read"),
        ("waypoints: []", "no list named waypoints"),
        ("waypoints: [{latitude: 1, longitude: 2}, {lat: 1, lon: 2}]", "waypoint 2 of"),
        ("waypoints: [{latitude: 120, longitude: 2}]", "off the globe"),
        ("waypoints: [{latitude: .nan, longitude: 2}]", "off the globe"),
    ],
)
def test_a_bad_waypoint_file_is_refused_with_its_fault(tmp_path, text, named):
    (tmp_path / "route.yaml").write_text(text)
    with pytest.raises(PosFilterError, match=named):
        read_waypoints(tmp_path / "route.yaml")


def test_the_simulated_receiver_has_the_faults_that_were_asked_for():
    settings = SimulatorSettings(spike_share=0.1, outage_start_s=10.0, outage_s=20.0)
    robot, errors_m = SimulatedRobot(settings, 100.0), []
    for _ in range(round(60 / STEP_S)):
        robot.step(1.0, 0.1)
        if fix := robot.fix():
            antenna_m = robot.truth.position_m + ANTENNA_M * np.exp(1j * robot.truth.yaw_rad)
            errors_m.append(abs(PLANE.project(fix.latitude_deg, fix.longitude_deg) - antenna_m))
    errors_m = np.array(errors_m)
    assert abs(robot.truth.position_m - 10j) == pytest.approx(10, abs=0.6)  # A circle.
    assert len(errors_m) == pytest.approx(40 / STEP_S, abs=1)
    assert (errors_m > 10).mean() == pytest.approx(0.1, abs=0.03) and np.median(errors_m) < 0.08


def test_the_rviz_configuration_follows_the_frames_and_the_span():
    shipped, fitted = (yaml.safe_load((CONFIG / "filter.rviz").read_text()) for _ in range(2))
    fit_rviz_config(fitted, NodeSettings(), "")
    assert fitted == shipped
    fit_rviz_config(fitted, NodeSettings(map_frame="gnss_map", view_span_m=1000.0), "/car")
    before, after = (config["Visualization Manager"] for config in (shipped, fitted))
    assert after["Global Options"]["Fixed Frame"] == "gnss_map"
    assert after["Views"]["Current"]["Target Frame"] == view_frame("car") == "car/pos_filter_view"
    assert after["Views"]["Current"]["Scale"] == pytest.approx(
        before["Views"]["Current"]["Scale"] / 10
    )


@pytest.mark.parametrize(
    ("speed_m_s", "span_m"), [(0.3, 50), (1.3, 100), (12, 1000), (math.nan, 100)]
)
def test_a_replay_is_zoomed_to_the_platforms_speed(speed_m_s, span_m):
    fixes = [Fix(second, 52 + second * speed_m_s / 111_000, 5.0) for second in range(300)]
    assert view_span_for(fixes) == span_m
