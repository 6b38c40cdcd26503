"""Where the report's plane lies on the square of a web map, so that the page can place tiles."""

from __future__ import annotations

import math

import numpy as np
from pyproj import Proj

from ros_pos_filter.geodesy import Plane, Points

_SPACING_M = 2000.0  # From an anchor this near, a tile is placed to within a metre.
_MOST_ANCHORS = 200
_WORLD_M = 2 * math.pi * 6_378_137.0
_TOP_LATITUDE_DEG = 85.0


def anchors(plane: Plane, points_m: Points) -> list[list[float]]:
    """Return places along a track, each as four pairs: x, y; u, v; and u, v's step for x and y.

    u and v run east and north from 0 to 1. The steps are those of one metre.
    """
    cells = np.round(points_m[np.isfinite(points_m)] / _SPACING_M)
    places_m = points_m[np.isfinite(points_m)][np.sort(np.unique(cells, return_index=True)[1])]
    places_m = places_m[:: 1 + len(places_m) // _MOST_ANCHORS]
    places_m = places_m[np.abs(plane.unproject_all(places_m)[0]) < _TOP_LATITUDE_DEG]
    web_mercator = Proj(proj="webmerc", ellps="WGS84")

    def on_square(at_m: Points) -> Points:
        east_m, north_m = web_mercator(*plane.unproject_all(at_m)[::-1])
        return (np.asarray(east_m) + 1j * np.asarray(north_m)) / _WORLD_M + (0.5 + 0.5j)

    here = on_square(places_m)
    steps = [on_square(places_m + metre) - here for metre in (1.0, 1j)]
    steps = [step - np.round(step.real) for step in steps]  # Across the antimeridian.
    parts = [part for z in (places_m, here, *steps) for part in (z.real, z.imag)]
    return np.column_stack(parts).tolist()
