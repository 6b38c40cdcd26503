"""Print how many times faster than real time dead reckoning runs, on simulated walks."""

from __future__ import annotations

import time
import timeit

from transforms3d import quaternions

from ros_pos_filter.reckoning import rotation
from ros_pos_filter.reckoning.reckoner import Reckoner
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.simulation.walk import simulate_walk

_DURATION_S = 300.0
_REPEATS = 3
_CASES = (("body", 100, 30_000), ("body", 100, 5), ("foot", 400, 120_000), ("foot", 400, 20))


def speed(mount: str, rate_hz: float, batch_samples: int) -> float:
    imu = simulate_walk(duration_s=_DURATION_S, imu_rate_hz=rate_hz, mount=mount).recording.imu
    assert imu is not None
    costs_s = []
    for _ in range(_REPEATS):
        reckoner, start_s = Reckoner(ReckoningSettings(mount=mount)), time.process_time()
        for row in range(0, len(imu), batch_samples):
            reckoner.add(imu[row : row + batch_samples])
        costs_s.append(time.process_time() - start_s)
    return _DURATION_S / min(costs_s)


def library_cost() -> float:
    """Return the time that transforms3d takes to compose and apply a rotation, over ours."""
    q, v = rotation.from_rotation_vector(0.1, 0.2, 0.3), (1.0, 2.0, 3.0)
    theirs_s, ours_s = (
        min(timeit.repeat(work, number=5000, repeat=_REPEATS))
        for work in (
            lambda: quaternions.rotate_vector(v, quaternions.qmult(q, q)),
            lambda: rotation.rotated(rotation.product(q, q), *v),
        )
    )
    return theirs_s / ours_s


def main() -> None:
    print("| Mount | Rate | Samples a call | Times real time |\n| --- | --- | --- | --- |")
    for mount, rate_hz, batch_samples in _CASES:
        times = speed(mount, rate_hz, batch_samples)
        print(f"| {mount} | {rate_hz} Hz | {batch_samples:,} | {times:,.0f} |", flush=True)
    print(f"\ntransforms3d takes {library_cost():.0f} times as long for one rotation.")


if __name__ == "__main__":
    main()
