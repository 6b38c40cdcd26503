import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter.geodesy import Plane, displaced, displacement_m

latitudes = st.floats(-89.99, 89.99)
longitudes = st.floats(-180, 180)


def offsets(longest_m):
    return st.builds(cmath.rect, st.floats(0.1, longest_m), st.floats(-math.pi, math.pi))


def test_a_degree_at_the_equator_has_its_known_length():
    assert displacement_m(0, 0, 0, 1) == pytest.approx(111_319.49, abs=0.01)
    assert displacement_m(0, 0, 1, 0) == pytest.approx(110_574.39j, abs=0.01)


@given(latitudes, longitudes, offsets(1e6))
def test_the_plane_inverts_exactly(latitude, longitude, offset_m):
    plane, place = Plane(latitude, longitude), displaced(latitude, longitude, offset_m)
    assert abs(displacement_m(*place, *plane.unproject(plane.project(*place)))) < 1e-3


@given(latitudes, longitudes, offsets(1e3))
def test_near_its_origin_the_plane_is_east_and_north(latitude, longitude, offset_m):
    point_m = Plane(latitude, longitude).project(*displaced(latitude, longitude, offset_m))
    assert abs(point_m - offset_m) < 0.01


def test_east_turns_with_the_meridians_near_a_pole():
    assert Plane(89.99, 0).east_rad(89.99, 90) == pytest.approx(math.pi / 2, abs=0.01)
