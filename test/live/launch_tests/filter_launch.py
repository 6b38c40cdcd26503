"""Run with: launch_test test/live/launch_tests/filter_launch.py"""

import os
import signal
import sys
import unittest
from pathlib import Path

import launch_testing
from rcl_interfaces.srv import GetParameters

sys.path.extend(map(str, Path(__file__).resolve().parents[:2]))

from bench import Bench, error_m, fix_message
from launched import RIG, launched

NODES = ("robot/detector", "robot/reckoning", "robot/fusion")
USERS_FILE = """
/robot/fusion:
  ros__parameters:
    profile: gnss_only
    similarity.section_lengths_m: [10, 20.5, 30]
    qos_overrides: {/robot/fix: {subscription: {depth: 77}}}
    screening: {default_sigma_m: 7}
"""


def generate_test_description():
    (RIG.folder / "mine.yaml").write_text(USERS_FILE)
    return launched(
        "filter.launch.py",
        profile="foot",
        params_file=str(RIG.folder / "mine.yaml"),
        namespace="robot",
        imu_topic="/sensors/imu",
        global_topic="pose",
        use_sim_time="true",
    )


def value_of(node, name):
    return RIG.call(GetParameters, f"robot/{node}/get_parameters", names=[name]).values[0]


class TestRunning(unittest.TestCase):
    def test_arguments_profile_and_file_combine(self):
        RIG.wait_for_nodes(*NODES)
        assert value_of("fusion", "profile").string_value == "foot"
        assert value_of("fusion", "use_sim_time").bool_value
        assert value_of("reckoning", "reckoning.mount").string_value == "foot"
        assert value_of("detector", "screening.default_sigma_m").double_value == 7.0
        assert list(value_of("fusion", "similarity.section_lengths_m").double_array_value) == [
            10,
            20.5,
            30,
        ]
        assert value_of("fusion", "qos_overrides./robot/fix.subscription.depth").integer_value == 77
        assert RIG.status("robot/reckoning: imu/data").values["topic"] == "/sensors/imu"
        assert RIG.node.count_publishers("/robot/tf") and not RIG.node.count_publishers("/tf")
        assert RIG.node.count_publishers("/robot/pose")
        assert not RIG.node.count_publishers("/robot/odometry/global")

    def test_a_killed_node_is_respawned(self, proc_info):
        bench = Bench(RIG, "robot")
        RIG.wait_for_nodes(*NODES)
        assert error_m(bench.answer(fix_message(0))) < 1

        def fusion_pid():
            return next(event.pid for event in proc_info if "fusion" in event.process_name)

        first_pid = fusion_pid()
        os.kill(first_pid, signal.SIGKILL)
        RIG.wait(lambda: fusion_pid() != first_pid, "a new process")
        RIG.wait(lambda: RIG.status("robot/fusion: fix").values["received"] == "0", "its report")
        RIG.wait_for_nodes(*NODES)
        assert error_m(bench.answer(fix_message(1))) < 1


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_node_exits_with_0(self, proc_info):
        for node in ("detector", "reckoning", "fusion"):
            launch_testing.asserts.assertExitCodes(proc_info, process=node)
