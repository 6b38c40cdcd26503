"""Latitude and longitude to metres and back. A point in a plane is complex: east + i north."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod, Proj

from ros_pos_filter.values import Floats

Points = NDArray[np.complex128]

_WGS84 = Geod(ellps="WGS84")


def displacement_m(
    from_latitude_deg: float,
    from_longitude_deg: float,
    to_latitude_deg: float,
    to_longitude_deg: float,
) -> complex:
    """Return the way from one place to another, in the east and north of the first."""
    azimuth_deg, _, distance_m = _WGS84.inv(
        from_longitude_deg, from_latitude_deg, to_longitude_deg, to_latitude_deg
    )
    return cmath.rect(distance_m, math.radians(90.0 - azimuth_deg))


def displaced(latitude_deg: float, longitude_deg: float, offset_m: complex) -> tuple[float, float]:
    """Return the latitude and longitude that lie `offset_m` from a place."""
    azimuth_deg = 90.0 - math.degrees(cmath.phase(offset_m))
    longitude_deg, latitude_deg, _ = _WGS84.fwd(
        longitude_deg, latitude_deg, azimuth_deg, abs(offset_m)
    )
    return latitude_deg, longitude_deg


class Plane:
    """A stereographic map about an origin, whose axes there are east and north.

    It keeps angles, inverts exactly, and has no seam at a UTM border, the antimeridian or a
    pole. Lengths are 0.006 % too long 100 km from the origin, and 0.6 % at 1,000 km.
    """

    def __init__(self, latitude_deg: float, longitude_deg: float) -> None:
        self.latitude_deg = latitude_deg
        self.longitude_deg = longitude_deg
        # "sterea" stays exact beside the poles and the equator, where "stere" switches formulae.
        self._map = Proj(proj="sterea", lat_0=latitude_deg, lon_0=longitude_deg, ellps="WGS84")

    def __deepcopy__(self, memo: dict[int, object]) -> Plane:
        return self  # It never changes, and a projection is slow to build.

    def project(self, latitude_deg: float, longitude_deg: float) -> complex:
        return complex(*self._map(longitude_deg, latitude_deg))

    def unproject(self, point_m: complex) -> tuple[float, float]:
        longitude_deg, latitude_deg = self._map(point_m.real, point_m.imag, inverse=True)
        return latitude_deg, longitude_deg

    def project_all(self, latitudes_deg: Floats, longitudes_deg: Floats) -> Points:
        east_m, north_m = self._map(longitudes_deg, latitudes_deg)
        return np.asarray(east_m) + 1j * np.asarray(north_m)

    def unproject_all(self, points_m: Points) -> tuple[Floats, Floats]:
        longitudes_deg, latitudes_deg = self._map(points_m.real, points_m.imag, inverse=True)
        return np.asarray(latitudes_deg), np.asarray(longitudes_deg)

    def east_rad(self, latitude_deg: float, longitude_deg: float) -> float:
        """Return the angle from the plane's first axis to true east at a place."""
        beside_m = self.project(*displaced(latitude_deg, longitude_deg, 1.0))
        return cmath.phase(beside_m - self.project(latitude_deg, longitude_deg))
