import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ros_pos_filter.frames import StaticFrames
from ros_pos_filter.values import Mounting

UNTURNED = (1, 0, 0, 0)


@given(st.integers(0, 2**32 - 1), st.integers(2, 8))
def test_any_two_frames_of_any_tree_are_tied_rightly(seed, count):
    random = np.random.default_rng(seed)
    places_m = random.normal(size=(count, 3))
    turns = Rotation.from_quat(random.normal(size=(count, 4)))

    def seen_from(frame, other):
        back = turns[frame].inv()
        return back.apply(places_m[other] - places_m[frame]), back * turns[other]

    frames = StaticFrames()
    for child in random.permutation(range(1, count)).tolist():
        parent = int(random.integers(child))
        place_m, turn = seen_from(parent, child)
        assert frames.add(f"/{parent}", str(child), place_m, np.roll(turn.as_quat(), 1) * 1.01)
    base, sensor = random.choice(count, 2, replace=False).tolist()
    mounting = frames.mounting(str(base), f"/{sensor}", str(sensor))
    place_m, turn = seen_from(base, sensor)
    assert mounting.antenna_m == pytest.approx(tuple(place_m))
    assert abs(np.dot(mounting.imu_rotation, np.roll(turn.as_quat(), 1))) == pytest.approx(1)


@pytest.mark.parametrize(
    "transform",
    [
        ("base", "gps", (9, 0, 0), (0, 0, 0, 0)),
        ("base", "gps", (9, 0, 0), (math.nan, 0, 0, 0)),
        ("base", "gps", (9, 0, 0), (1, 0, 0, 1.57)),
        ("base", "gps", (math.inf, 0, 0), UNTURNED),
        ("gps", "gps", (9, 0, 0), UNTURNED),
        ("", "gps", (9, 0, 0), UNTURNED),
    ],
)
def test_what_is_no_pose_changes_nothing(transform):
    frames = StaticFrames()
    frames.add("base", "gps", (1, 2, 3), UNTURNED)
    assert not frames.add(*transform)
    assert frames.mounting("base", "gps", "imu") == Mounting((1, 2, 3), None)


def test_a_loop_ends_and_the_last_parent_counts():
    frames = StaticFrames()
    for parent, child in ("xb", "ab", "bc", "ca"):
        frames.add(parent, child, (1, 0, 0), UNTURNED)
    assert frames.mounting("x", "c", "") == Mounting()
    assert frames.mounting("b", "c", "b").imu_rotation is None
    assert frames.mounting("b", "c", "b").antenna_m is not None
