"""The running nodes keep every topic, service and program of each release."""

import re
import subprocess
from pathlib import Path

from ament_index_python.packages import get_package_prefix

ROOT = Path(__file__).parents[2]
RELEASES = ROOT / "test" / "releases"
NODES = ("detector", "reckoning", "fusion")


def released_lines(name):
    return {line for path in RELEASES.glob(f"*/{name}") for line in path.read_text().splitlines()}


def graph(rig):
    listings = {
        "publishes": rig.node.get_publisher_names_and_types_by_node,
        "hears": rig.node.get_subscriber_names_and_types_by_node,
        "serves": rig.node.get_service_names_and_types_by_node,
    }
    return {
        f"{node} {verb} {name} {types[0]}"
        for node in set(NODES) & set(rig.node.get_node_names())
        for verb, listing in listings.items()
        for name, types in listing(node, "/")
    }


def test_every_released_topic_and_service_is_there(rig):
    released = released_lines("topics.txt")
    parameters = RELEASES / "181bc4e" / "parameters" / "handheld.yaml"
    running = [rig.start(node, "--ros-args", "--params-file", parameters, "--") for node in NODES]
    rig.wait_for_nodes(*NODES)
    try:
        rig.wait(lambda: released <= graph(rig), "the released graph")
    finally:
        assert released - graph(rig) == set()
    assert not any("unknown parameter" in each.log for each in running)


def test_every_released_program_flag_and_launch_argument_is_there():
    programs = Path(get_package_prefix("ros_pos_filter"), "lib", "ros_pos_filter")
    usage = subprocess.check_output([programs / "player", "--help"], text=True)
    found = {f"program {path.name}" for path in programs.iterdir()}
    found |= {f"player {flag}" for flag in re.findall(r"--[\w-]+", usage)}
    for path in (ROOT / "launch").glob("*.launch.py"):  # Read, since `launch` may be missing.
        found |= {f"{path.name} {name}" for name in re.findall(r'"(\w+)": ', path.read_text())}
    assert released_lines("programs.txt") - found == set()
