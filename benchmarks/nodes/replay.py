"""Play a recording through the live nodes, and hold the result against `correct --live`.

    scripts/ros-env python benchmarks/nodes/replay.py fix.csv imu.csv.gz --rate 10

It exits with 1 if a fix was lost or any position differs by more than 5 cm.
"""

import argparse
import math
import sys
from pathlib import Path

from ros_pos_filter.geodesy import displacement_m
from ros_pos_filter.pipeline.offline import correct
from ros_pos_filter.pipeline.settings import METHODS, profile_of, settings_for
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.results import Estimate
from ros_pos_filter.testing.live_run import PATIENT, run_live
from ros_pos_filter.testing.rig import Rig

TOLERANCE_M = 0.05


def apart_m(one: Estimate, other: Estimate) -> float:
    if math.isnan(one.latitude_deg) or math.isnan(other.latitude_deg):
        return 0.0 if one.action is other.action else math.inf
    places = one.latitude_deg, one.longitude_deg, other.latitude_deg, other.longitude_deg
    return abs(displacement_m(*places))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("--rate", type=float, default=10.0)
    parser.add_argument("--method", choices=METHODS, default=METHODS[0])
    parser.add_argument("--one-process", action="store_true")
    arguments = parser.parse_args()
    inputs = [path.resolve() for path in arguments.inputs]
    recording = read_recording(inputs)
    parameters = {"profile": profile_of(recording), "method": arguments.method, **PATIENT}
    offline = correct(recording, settings_for(parameters["profile"], parameters), live=True)
    with Rig() as rig:
        live = run_live(rig, inputs, arguments.rate, parameters, arguments.one_process)

    published = {round(estimate.time_s, 5): estimate for estimate in live.estimates}
    pairs = [(e, published.get(round(e.time_s, 5))) for e in offline.estimates]
    lost = sum(theirs is None for ours, theirs in pairs if ours.verdict)
    worst_m = max((apart_m(ours, theirs) for ours, theirs in pairs if theirs), default=math.inf)
    print(f"rate {arguments.rate:g}x: {len(recording.fixes)} fixes, {lost} lost")
    print(f"rows: {len(offline.estimates)} offline, {len(live.estimates)} from the nodes")
    print(f"largest difference: {worst_m:.4f} m")
    return int(lost > 0 or worst_m > TOLERANCE_M)


if __name__ == "__main__":
    sys.exit(main())
