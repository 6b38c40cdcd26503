"""Time `pos-filter correct` on long bags against rosbags merely deserialising them.

    python benchmarks/offline.py              one hour, then ten (1.3 GB of scratch space)
    python benchmarks/offline.py --hours 1    only the first

Each bag holds a simulated walk with a 100 Hz IMU and 1 Hz fixes. Both sides run as a fresh
process, so start-up counts. It exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MOST_OVER_ROSBAGS = 2.0
MOST_OVER_LINEAR = 1.1
MOST_MEMORY_MB = 500

CORRECT = "from ros_pos_filter.cli.main import main; main()"
DESERIALISE = """
import pathlib, sys
from rosbags.highlevel import AnyReader
with AnyReader([pathlib.Path(sys.argv[1])]) as bag:
    for connection, _, data in bag.messages():
        bag.deserialize(data, connection.msgtype)
"""


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.cpu_s:7.2f} s CPU {self.wall_s:7.2f} s wall {self.peak_mb:5.0f} MB"


def make_bag(path: Path, hours: float, storage: str) -> None:
    # Imported here, in a process of its own: a child's peak memory starts from its parent's.
    from rosbags.rosbag2 import StoragePlugin, Writer

    from ros_pos_filter.recordings.bags.serialising import serialised, standard_types
    from ros_pos_filter.recordings.message_fields import fix_fields, header_fields
    from ros_pos_filter.simulation.faults import add_faults
    from ros_pos_filter.simulation.walk import simulate_walk

    recording = simulate_walk(duration_s=hours * 3600).recording
    fixes, imu, store = add_faults(recording.fixes)[0], recording.imu, standard_types(False)
    assert imu is not None
    fix_type, imu_type = "sensor_msgs/msg/NavSatFix", "sensor_msgs/msg/Imu"
    # Filling in one serialised message is many times faster than making each anew.
    sample = bytearray(serialised(store, imu_type, {"header": header_fields(1.0, "imu")}))
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()]) as bag:
        fix_topic = bag.add_connection("/fix", fix_type, typestore=store)
        imu_topic = bag.add_connection("/imu/data", imu_type, typestore=store)
        fixes.reverse()
        for row, time_s in enumerate(imu.time_s):
            time_ns = round(time_s * 1e6) * 1000
            while fixes and fixes[-1].time_s <= time_s:
                bag.write(
                    fix_topic, time_ns, serialised(store, fix_type, fix_fields(fixes.pop(), "gps"))
                )
            struct.pack_into("<iI", sample, 4, *divmod(time_ns, 10**9))
            struct.pack_into("<3d", sample, len(sample) - 8 * 24, *imu.angular_velocity_rad_s[row])
            struct.pack_into("<3d", sample, len(sample) - 8 * 12, *imu.acceleration_m_s2[row])
            bag.write(imu_topic, time_ns, bytes(sample))


def run(*arguments: object) -> Cost:
    start_s = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stderr=subprocess.PIPE)
    assert process.stderr is not None
    said = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(said)
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(cpu_s, time.perf_counter() - start_s, usage.ru_maxrss * 1024 / 1e6)


def judge(name: str, value: float, most: float) -> bool:
    print(f"{name:44} {value:7.2f}   at most {most:g}: {'met' if value <= most else 'MISSED'}")
    return value <= most


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--hours", type=float, default=10, help="the length of the longer bag")
    parser.add_argument("--storage", choices=("sqlite3", "mcap"), default="sqlite3")
    parser.add_argument("--repeats", type=int, default=3, help="of the hour; the fastest counts")
    parser.add_argument("--make", type=Path, metavar="BAG", help="only write a bag of --hours")
    options = parser.parse_args()
    if options.make:
        make_bag(options.make, options.hours, options.storage)
        return True

    with tempfile.TemporaryDirectory() as scratch:
        bag = Path(scratch, "bag")
        make = (__file__, "--make", bag, "--storage", options.storage, "--hours")
        correct = ("-c", CORRECT, "correct", bag, "-o", Path(scratch, "out.csv"))
        run(*make, 1)
        pairs = [(run("-c", DESERIALISE, bag), run(*correct)) for _ in range(options.repeats)]
        floor, hour = map(min, zip(*pairs, strict=True))
        print(f"rosbags, 1 h   {floor}\ncorrect, 1 h   {hour}")
        met = judge("correct over rosbags, CPU", hour.cpu_s / floor.cpu_s, MOST_OVER_ROSBAGS)
        if options.hours > 1:
            shutil.rmtree(bag)
            run(*make, options.hours)
            long = run(*correct)
            print(f"correct, {options.hours:g} h  {long}")
            most = MOST_OVER_LINEAR * options.hours
            met &= judge(f"{options.hours:g} h over 1 h, CPU", long.cpu_s / hour.cpu_s, most)
            met &= judge("peak memory, MB", long.peak_mb, MOST_MEMORY_MB)
    return met


if __name__ == "__main__":
    sys.exit(not main())
