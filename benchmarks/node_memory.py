"""Each node's memory after 24 hours of messages, played fast, over that after one.

    scripts/ros-env python benchmarks/node_memory.py

A simulated walk with faults is played again and again under rising stamps, with IMU at 50 Hz, fixes
at 1 Hz, and a subscriber on every output for fixes and for rviz. The target is at most 1.1.
"""

import argparse
import struct
import sys
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.serialization import serialize_message
from ros_pos_filter.msg import Quality, Similarity
from sensor_msgs.msg import Imu, NavSatFix
from visualization_msgs.msg import MarkerArray

from ros_pos_filter.nodes.common.convert import filled, seconds
from ros_pos_filter.recordings.message_fields import fix_fields, stamp_fields
from ros_pos_filter.simulation.faults import add_faults
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.testing.live_run import PATIENT
from ros_pos_filter.testing.rig import Rig, Running, reliable_inputs
from ros_pos_filter.values import ImuBatch

LAP_S = 600
PIECE_S = 2
AHEAD_S = 8  # How far the input may run ahead of the output. More would overflow DDS's buffers.
NODES = ("detector", "reckoning", "fusion")
PARAMETERS = {"use_sim_time": True, **PATIENT, **reliable_inputs()}
OUTPUTS = {
    **dict.fromkeys(("fix/screened", "fix/delayed"), NavSatFix),
    **dict.fromkeys(("path/raw", "path/reckoned", "path/corrected"), PathMessage),
    "fix/quality": Quality,
    "fix/similarity": Similarity,
    "odometry/global": Odometry,
    "markers": MarkerArray,
}


def resident_mb(running: Running) -> float:
    lines = Path(f"/proc/{running.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) / 1024


def unstamped(imu: ImuBatch) -> list[bytes]:
    """Return each sample as a serialised message, from after its stamp."""
    messages = []
    for acceleration, turning in zip(
        imu.acceleration_m_s2, imu.angular_velocity_rad_s, strict=True
    ):
        fields = {
            "linear_acceleration": dict(zip("xyz", acceleration, strict=True)),
            "angular_velocity": dict(zip("xyz", turning, strict=True)),
        }
        messages.append(serialize_message(filled(Imu(), fields))[12:])
    return messages


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=24)
    hours = parser.parse_args().hours
    walk = simulate_walk(0, LAP_S, imu_rate_hz=50.0).recording
    fixes, _ = add_faults(walk.fixes, 0, outages=1)
    samples, start_s = unstamped(walk.imu), fixes[0].time_s
    with Rig() as rig:
        fix_output = rig.node.create_publisher(NavSatFix, "fix", 400)
        imu_output = rig.node.create_publisher(Imu, "imu/data", 400)
        newest: deque[float] = deque([start_s], maxlen=1)
        rig.node.create_subscription(
            NavSatFix, "fix/corrected", lambda m: newest.append(seconds(m.header.stamp)), 400
        )
        for topic, message_type in OUTPUTS.items():
            rig.node.create_subscription(message_type, topic, lambda _: None, 1, raw=True)
        running = {name: rig.start(name, parameters=PARAMETERS) for name in NODES}
        rig.wait_for_nodes(*NODES)
        sizes_mb = []
        for played_s in range(0, hours * 3600, PIECE_S):
            shift_s, from_s = played_s // LAP_S * LAP_S, start_s + played_s % LAP_S
            for fix in fixes:
                if from_s <= fix.time_s < from_s + PIECE_S:
                    fields = fix_fields(replace(fix, time_s=fix.time_s + shift_s), "gps")
                    fix_output.publish(filled(NavSatFix(), fields))
            for row in range(*np.searchsorted(walk.imu.time_s, [from_s, from_s + PIECE_S])):
                stamp = stamp_fields(float(walk.imu.time_s[row]) + shift_s).values()
                imu_output.publish(b"\0\1\0\0" + struct.pack("<iI", *stamp) + samples[row])
            due_s = from_s + shift_s + PIECE_S - AHEAD_S
            rig.wait(lambda due_s=due_s: newest[0] > due_s, "the nodes to catch up")
            if (played_s + PIECE_S) % 3600 == 0:
                sizes_mb.append({name: resident_mb(each) for name, each in running.items()})
                sizes = "  ".join(f"{name} {mb:.1f} MB" for name, mb in sizes_mb[-1].items())
                print(f"hour {len(sizes_mb):2}: {sizes}", flush=True)
        rig.wait_for_nodes(*NODES)
        for name in ("detector: fix", "reckoning: imu/data", "fusion: odom"):
            values = rig.status(name).values
            print(f"{name}: {values['received']} received, {values['lost']} lost")
    ratios = {name: sizes_mb[-1][name] / sizes_mb[0][name] for name in NODES}
    print("ratio: " + "  ".join(f"{name} {ratio:.3f}" for name, ratio in ratios.items()))
    return int(max(ratios.values()) > 1.1)


if __name__ == "__main__":
    sys.exit(main())
