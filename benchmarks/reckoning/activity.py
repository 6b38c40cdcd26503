"""Print the confusion table of the live activities on real recordings.

The labels come from each recording's folder and source, with the fixes' speed to say when a walker
or a vehicle was moving. POS_FILTER_DATA names the folder that holds `recordings/`.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from walks import Walk, walks

from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.values import Activity, Floats

SUITES = "outdoor_walks varied_walks rig_walks slow_walks indoor_walks rides vehicles"
_STEADY_S = 3.0  # A label must have held this long, since the fixes' speed is late and noisy.


def labels(walk: Walk, times_s: Floats) -> dict[str, np.ndarray]:
    """Return which of the times each label holds for."""
    suite, elapsed_s = walk.folder.parent.name, times_s - walk.imu.time_s[0]
    if suite == "slow_walks":  # They stand at both ends.
        return {"Slow walk": abs(elapsed_s / elapsed_s[-1] - 0.5) < 0.3}
    if suite == "indoor_walks":  # Each opens with half a minute of waving, then a stand.
        return {
            "Phone waved about": (elapsed_s > 4) & (elapsed_s < 25),
            "Standing with a phone": (elapsed_s > 42) & (elapsed_s < 55),
        }
    path = walk.reference("truth.csv" if (walk.folder / "truth.csv").exists() else "fix.csv")
    places_m = [np.interp(times_s + 1 - ago * _STEADY_S, *path) for ago in range(3)]
    speeds_m_s = np.abs(np.diff(places_m, axis=0)) / _STEADY_S
    least_m_s, most_m_s = speeds_m_s.min(axis=0), speeds_m_s.max(axis=0)
    if suite == "vehicles":
        return {"Vehicle, moving": least_m_s > 0.3, "Vehicle, stopped": most_m_s < 0.1}
    if suite == "rides":
        return {"Bicycle": least_m_s > 2.5}
    return {"Run" if walk.folder.name.startswith("run_") else "Walk": least_m_s > 0.7}


def main() -> None:
    judged: dict[str, list[str]] = defaultdict(list)
    for walk in walks(*SUITES.split()):
        intervals = Reckoner(ReckoningSettings()).add(walk.imu).activities
        found = np.array([interval.activity.value for interval in intervals])
        for label, holds in labels(walk, np.array([s.end_time_s for s in intervals])).items():
            judged[label] += found[holds].tolist()
    names = [activity.value for activity in Activity]
    print("| Label | Minutes |", " | ".join(f"`{name}`" for name in names), "|")
    print("| --- " * (2 + len(names)) + "|")
    for label, found in sorted(judged.items()):
        shares = (f"{100 * found.count(name) / len(found):.0f}" for name in names)
        print(f"| {label} | {len(found) / 120:.0f} |", " | ".join(shares), "|")


if __name__ == "__main__":
    main()
