"""CPU of the reckoning node at 400 Hz, over that of an rclpy subscriber with an empty callback.

    scripts/ros-env python benchmarks/node_cpu.py

All take the same simulated walk at the same time. The player sends it in bursts of eight, which
spares the empty subscriber most of its wake-ups. The target is at most 1.0 on both paths.
"""

import argparse
import sys
import time
from pathlib import Path

from ros_pos_filter.recordings.write import write_recording
from ros_pos_filter.simulation.walk import simulate_walk
from ros_pos_filter.testing.rig import Rig, Running

RATE_HZ = 400.0
WARM_UP_S = 5.0
NODES = {"reckoning": True, "callbacks": False}  # With their node.drain_imu.


def cpu_s(running: Running) -> float:
    """Return the time that all of a process's threads have run."""
    threads = Path(f"/proc/{running.process.pid}/task").iterdir()
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) * 1e-9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--profile", choices=("handheld", "foot"), default="handheld")
    arguments = parser.parse_args()
    mount = "foot" if arguments.profile == "foot" else "body"
    walk = simulate_walk(0, arguments.seconds + 2 * WARM_UP_S, RATE_HZ, mount=mount, stops=False)
    with Rig() as rig:
        write_recording(rig.folder / "walk", walk.recording)
        bare = Path(__file__).resolve().with_name("node_bare.py")
        running = {"empty subscriber": rig.spawn([sys.executable, str(bare)])}
        for name, drain in NODES.items():
            parameters = {"profile": arguments.profile, "node.drain_imu": drain}
            remaps = [f"__node:={name}", f"odom:={name}/odom"]
            label = "reckoning" if drain else "reckoning, node.drain_imu false"
            running[label] = rig.start("reckoning", parameters=parameters, remaps=remaps)
        awaited = (f"--wait-for={name}" for name in NODES)
        rig.start("player", rig.folder / "walk", *awaited)

        def received() -> int:
            return int(rig.status("reckoning: imu/data").values.get("received", 0))

        rig.wait(lambda: received() > RATE_HZ * (WARM_UP_S - 1), "the warm-up")
        before_s, start_s = {n: cpu_s(each) for n, each in running.items()}, time.monotonic()
        time.sleep(arguments.seconds)
        span_s = time.monotonic() - start_s
        shares = {name: (cpu_s(each) - before_s[name]) / span_s for name, each in running.items()}
        lost = sum(int(rig.status(f"{name}: imu/data").values["lost"]) for name in NODES)
    for name, share in shares.items():
        print(f"{name:32} {share:6.1%} of a core   ratio {share / shares['empty subscriber']:.2f}")
    print(f"{lost} messages lost")
    return int(lost > 0 or max(shares.values()) > shares["empty subscriber"])


if __name__ == "__main__":
    sys.exit(main())
