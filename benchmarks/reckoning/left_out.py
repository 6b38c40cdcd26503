"""Choose the gait's and the stance's thresholds without a person, and score on that person.

Each trial multiplies every threshold by a random factor. The structure of the tests, and the
values that the trials scatter about, were chosen with all the recordings in view.
POS_FILTER_DATA names the folder that holds `recordings/`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import ModuleType
from unittest.mock import patch

import numpy as np
from walks import Walk, distance_error, loop_error, walks

from ros_pos_filter.reckoning.body import gait
from ros_pos_filter.reckoning.foot import stance
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.whole import reckon
from ros_pos_filter.values import Floats

GAIT = (
    "_PROOF _GOOD _SUSPECT _FADED_SHARE _WEAK_M_S2 _ROCKING_M_S _RUN_M_S2_PER_HZ _BOUNCE_SHARE "
    "_HEEL_M_S2 _TIMING_LOG_RATIO _POSTURE_RAD _SPREAD_RAD _LIGHTNESS"
)
STANCE = "_PACE_SHARE _PACE_GAIN _M_S2_PER_RAD_S"
_WIDEST_FACTOR = 1.5


def body_error(walk: Walk) -> float:
    suite = walk.folder.parent.name
    if suite == "slow_walks":
        return distance_error(walk)
    steps = len(reckon(walk.imu, ReckoningSettings()).steps)
    if suite in ("rides", "vehicles"):
        return steps / np.ptp(walk.imu.time_s)
    return abs(steps / walk.fact("steps") - 1)


def person(walk: Walk) -> str:
    """Where a source does not name its people, or has only one, each recording stands alone."""
    source, who, *_ = walk.folder.name.split("_") * 2
    named = {"counted_walks": who, "step_counts": source, "foot_loops": source}
    return named.get(walk.folder.parent.name, walk.folder.name)


def left_out_errors(
    module: ModuleType, names: str, trials: int, every: Sequence[Walk], error: Callable
) -> Floats:
    random, errors = np.random.default_rng(0), []
    for _ in range(trials):
        factors = {name: _WIDEST_FACTOR ** random.uniform(-1, 1) for name in names.split()}
        with patch.multiple(module, **{n: getattr(module, n) * f for n, f in factors.items()}):
            errors.append([error(walk) for walk in every])
    table, people = np.array(errors), np.array([person(walk) for walk in every])
    chosen = [table[:, people != one].mean(axis=1).argmin() for one in people]
    return table[chosen, range(len(every))]


def main() -> None:
    body = walks("step_counts", "counted_walks", "slow_walks", "rides", "vehicles")
    errors = left_out_errors(gait, GAIT, 40, body, body_error)
    suites = np.array([walk.folder.parent.name for walk in body])
    for name, chosen, factor in (
        ("Step count, %", ("step_counts", "counted_walks"), 100),
        ("Distance of slow walks, %", ("slow_walks",), 100),
        ("Steps a minute on rides", ("rides",), 60),
        ("Steps a minute on vehicles", ("vehicles",), 60),
    ):
        print(f"{name}: {factor * errors[np.isin(suites, chosen)].mean():.2f}", flush=True)
    errors = left_out_errors(stance, STANCE, 12, walks("foot_loops", "brisk_loops"), loop_error)
    print(f"A foot's loop, %: {100 * errors.mean():.2f}")


if __name__ == "__main__":
    main()
