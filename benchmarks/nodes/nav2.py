"""Nav2 drives the simulated robot round a 30 m square, with the filter as its localiser.

    python benchmarks/nodes/nav2.py [CASE...] [--stall-s 0.5] [--seed N]

It needs Nav2 and `ros2 launch`, and runs nav2_demo.launch.py in real time: three minutes a case.
Cross-track error is the true distance from the route's lines. Pose error is that of map to
base_link. A jump is what one change of map to odom does to the robot's pose. The limit is that
every waypoint is reached.
"""

import argparse
import re
import sys

import numpy as np
from nav_msgs.msg import Odometry
from tf_listener import Listener, stall_now_and_then

from ros_pos_filter.nodes.common.serialised import odometry_sample
from ros_pos_filter.testing.rig import Rig
from ros_pos_filter.values import LocalPose

CLEAN = {"spike_share": 0.0, "outage_s": 0.0}
CASES = {
    "rtk": {**CLEAN, "fix_sigma_m": 0.02},
    "plain": {**CLEAN, "fix_sigma_m": 1.5},
    "faults": {"fix_sigma_m": 1.5, "spike_share": 0.05, "outage_start_s": 70.0, "outage_s": 30.0},
    "away": {**CLEAN, "fix_sigma_m": 1.5, "start_yaw_deg": 180.0},
    "imu_gaps": {**CLEAN, "fix_sigma_m": 1.5, "imu_gap_s": 0.4},
}
CORNERS_M = [30, 30 + 30j, 30j, 0]
LONGEST_S = 420.0


def cross_track_m(track_m: np.ndarray) -> np.ndarray:
    """Return the distance from the nearest leg. The first starts where Nav2 took over."""
    starts_m, ends_m = np.array([track_m[0], *CORNERS_M[:-1]]), np.array(CORNERS_M)
    along = ((track_m[:, None] - starts_m) / (ends_m - starts_m)).real.clip(0, 1)
    return np.abs(track_m[:, None] - starts_m - along * (ends_m - starts_m)).min(axis=1)


def figures(listener: Listener, truth: list[LocalPose]) -> str:
    time_s, true_rad = np.array([(pose.time_s, pose.yaw_rad) for pose in truth]).T
    true_m = np.array([pose.position_m for pose in truth])
    upper_s, origin_m, turn_rad = listener.columns("odom")
    lower_s, local_m, local_rad = listener.columns("base_link")
    turned = np.exp(1j * np.interp(time_s, upper_s, turn_rad))
    seen_m = np.interp(time_s, upper_s, origin_m) + turned * np.interp(time_s, lower_s, local_m)
    yaw_errors = turned * np.exp(1j * (np.interp(time_s, lower_s, local_rad) - true_rad))
    at_m = np.interp(upper_s[1:], lower_s, local_m)
    jumps_m = np.abs(np.diff(origin_m) + np.diff(np.exp(1j * turn_rad)) * at_m)
    columns = {
        "cross-track m": cross_track_m(true_m),
        "pose error m": np.abs(seen_m - true_m),
        "yaw error deg": np.abs(np.angle(yaw_errors, deg=True)),
        "jump m": jumps_m,
        "jump deg": np.degrees(np.abs(np.diff(turn_rad))),
    }
    lines = [f"  {name:14} mean {v.mean():6.3f}  max {v.max():6.2f}" for name, v in columns.items()]
    failed = np.any(listener.failed, axis=1)
    return "\n".join([*lines, f"  {failed.sum()} of {len(failed)} look-ups failed"])


def drive(name: str, seed: int, stall_s: float) -> bool:
    arguments = [f"{key}:={value}" for key, value in {**CASES[name], "seed": seed}.items()]
    with Rig() as rig:
        listener, truths = Listener(rig), []
        rig.node.create_subscription(
            Odometry, "ground_truth", lambda raw: truths.append(raw), 1000, raw=True
        )
        command = "ros2", "launch", "ros_pos_filter", "nav2_demo.launch.py", "rviz:=false"
        launch = rig.spawn([*command, *arguments])
        started = rig.wait(lambda: re.search(r"all_in_one.*pid \[(\d+)", launch.log), "the filter")
        stall_now_and_then(rig, int(started[1]), stall_s)
        rig.wait(lambda: launch.process.poll() is not None, "the route to end", LONGEST_S)
        log = launch.log
    reached = "reached every waypoint" in log
    if not reached:
        print(*(line for line in log.splitlines() if re.search("ERROR|WARN", line)), sep="\n")
    if not (sent := re.search(r"\[([\d.]+)\] \[send_waypoints\]: sent", log)):
        print(f"{name}: no goal was sent")
        return False
    poses = [p for raw in truths if (p := odometry_sample(raw).pose()).time_s >= float(sent[1])]
    start = f"ready after {abs(poses[0].position_m):.1f} m"
    end = f"{'reached all' if reached else 'FAILED'} in {poses[-1].time_s - poses[0].time_s:.0f} s"
    print(f"{name}: {start}; {end}\n{figures(listener, poses)}", flush=True)
    return reached


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--stall-s", type=float, default=0.0, help="stop the filter every 7 s")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    reached = [drive(name, arguments.seed, arguments.stall_s) for name in arguments.cases or CASES]
    return int(not all(reached))


if __name__ == "__main__":
    sys.exit(main())
