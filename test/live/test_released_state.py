"""A robot that ran release 7c55800 keeps its topics and its saved state after an upgrade."""

import importlib.util
import json
import math
import os
import time
from pathlib import Path

import pytest
from bench import LATCHED, Bench, carried, odometry_message, pose_of
from sensor_msgs.msg import NavSatFix
from test_released_topics import graph
from tf2_msgs.msg import TFMessage

RELEASE = Path(__file__).parents[1] / "releases" / "7c55800"


def test_the_released_state_is_taken_up_and_a_robots_topics_are_there(rig):
    saved = json.loads((RELEASE / "state.json").read_text())
    saved["owner"]["boot"] = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    saved["written_s"] = time.time()
    path = rig.folder / "ros_pos_filter" / f"domain_{os.environ['ROS_DOMAIN_ID']}.fusion.json"
    path.parent.mkdir()
    path.write_text(json.dumps(saved))

    bench = Bench(rig)
    transforms, datums = rig.listen(TFMessage, "/tf"), rig.listen(NavSatFix, "datum", LATCHED)
    bench.start("fusion", profile="wheeled")
    bench.drive(31, 31)
    rig.wait(lambda: transforms and datums, "the transform and the datum")
    assert [datums[0].latitude, datums[0].longitude] == saved["state"]["map"]["datum_deg"]
    at_m, yaw_rad = carried(transforms[-1].transforms[0], pose_of(odometry_message(31)))
    assert (at_m, yaw_rad) == (pytest.approx(45j, abs=0.5), pytest.approx(math.pi / 2, abs=0.05))

    released = set((RELEASE / "topics_wheeled.txt").read_text().splitlines())
    if importlib.util.find_spec("robot_localization") is None:
        released = {line for line in released if "robot_localization" not in line}
    rig.wait(lambda: released <= graph(rig), "the released graph")
