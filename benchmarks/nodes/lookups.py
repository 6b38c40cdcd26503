"""The share of look-ups of map to odom that fail, by the odometry's rate.

    scripts/ros-env python benchmarks/nodes/lookups.py [--stall-s 0.5] [--lead-s 0.1]

`all_in_one` localises the simulated robot in real time. With a rate of zero the robot has an IMU
alone, and fusion broadcasts both transforms. The limit is that none fails.
"""

import argparse
import sys
import time

import numpy as np
from tf_listener import Listener, stall_now_and_then

from ros_pos_filter.pipeline.node_settings import NodeSettings
from ros_pos_filter.testing.rig import Rig

RATES_HZ = (0.0, 1.0, 5.0, 10.0, 50.0)


def failed_shares(rate_hz: float, arguments: argparse.Namespace) -> np.ndarray:
    own = {"node.publish_odom_tf": not rate_hz, "node.transform_lead_s": arguments.lead_s}
    with Rig() as rig:
        listener = Listener(rig)
        nodes = rig.start("all_in_one", parameters={"profile": "wheeled", **own})
        rig.start("simulator", parameters={"odometry_rate_hz": rate_hz})
        rig.wait(lambda: listener.failed, "the transforms")
        stall_now_and_then(rig, nodes.process.pid, arguments.stall_s)
        end_s = time.monotonic() + arguments.seconds
        rig.wait(lambda: time.monotonic() > end_s, "the end", 2 * arguments.seconds)
    shares = np.mean(listener.failed, axis=0)
    name = f"{rate_hz:g} Hz" if rate_hz else "IMU alone"
    print(f"{name:10} {len(listener.failed):8} {shares[0]:16.1%} {shares[1]:8.1%}", flush=True)
    return shares


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--stall-s", type=float, default=0.0, help="stop the filter every 7 s")
    parser.add_argument("--lead-s", type=float, default=NodeSettings.transform_lead_s)
    arguments = parser.parse_args()
    print(f"{'odometry':10} {'look-ups':>8} {'at its stamp':>16} {'at now':>8}")
    return int(np.any([failed_shares(rate_hz, arguments) for rate_hz in RATES_HZ]))


if __name__ == "__main__":
    sys.exit(main())
