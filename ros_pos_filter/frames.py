"""A robot's static transforms, and where they put its sensors."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.values import Floats, Mounting

try:  # These work in the 0.3.1 of Ubuntu 22.04 and the 0.4.1 of 24.04, with their numpy.
    from transforms3d.affines import compose
    from transforms3d.euler import euler2quat
    from transforms3d.quaternions import mat2quat, quat2mat
except AttributeError as error:  # 0.3.1 needs a numpy before 1.24, and 0.4.1 one before 2.
    raise PosFilterError(
        f"transforms3d is too old for numpy {np.__version__}; install transforms3d 0.4.2 or newer"
    ) from error

_LENGTH_TOLERANCE = 0.1  # Hand-typed quaternions are a little off; one further off is no rotation.


def yaw_rad_of(rotation_wxyz: Sequence[float]) -> float:
    """Return which way a rotation points the x axis, seen from above. NaN gives NaN."""
    matrix = quat2mat(rotation_wxyz)
    return math.atan2(matrix[1, 0], matrix[0, 0])


def rotation_of_yaw(yaw_rad: float) -> list[float]:
    """Return w, x, y and z of a turn about the vertical."""
    yaw_rad = yaw_rad if math.isfinite(yaw_rad) else math.nan  # The sine of infinity raises.
    return euler2quat(0.0, 0.0, yaw_rad).tolist()


class StaticFrames:
    """The tree of `tf_static`. As in tf2, a frame has one parent: the one given last."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Floats]] = {}

    def add(
        self,
        parent: str,
        child: str,
        translation_m: Sequence[float],
        rotation_wxyz: Sequence[float],
    ) -> bool:
        """Keep the child's pose in its parent. Return False, and ignore it, if it is no pose."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        named = parent and child and parent != child
        turns = abs(math.hypot(*rotation_wxyz) - 1) < _LENGTH_TOLERANCE
        if not (named and turns and all(map(math.isfinite, translation_m))):
            return False
        pose = compose(np.array(translation_m, float), quat2mat(rotation_wxyz), np.ones(3))
        self._parents[child] = parent, pose
        return True

    def mounting(self, base_frame: str, fix_frame: str, imu_frame: str) -> Mounting:
        """Return what the transforms tell; None for a sensor that no chain ties to the base.

        A sensor that names the base frame itself tells nothing: drivers do so wherever they are.
        """
        antenna, imu = self._pose(base_frame, fix_frame), self._pose(base_frame, imu_frame)
        return Mounting(
            None if antenna is None else tuple(antenna[:3, 3].tolist()),
            None if imu is None else tuple(mat2quat(imu[:3, :3]).tolist()),
        )

    def _pose(self, base_frame: str, frame: str) -> Floats | None:
        base_frame, frame = base_frame.lstrip("/"), frame.lstrip("/")
        above_base = self._poses_in_ancestors(base_frame)
        for ancestor, pose in self._poses_in_ancestors(frame).items():
            if ancestor in above_base and frame != base_frame:
                return np.linalg.inv(above_base[ancestor]) @ pose
        return None

    def _poses_in_ancestors(self, frame: str) -> dict[str, Floats]:
        """Return a frame's pose in itself and each frame above it, up to the root or a loop."""
        poses = {frame: np.eye(4)}
        while frame in self._parents and self._parents[frame][0] not in poses:
            parent, pose = self._parents[frame]
            poses[parent] = pose @ poses[frame]
            frame = parent
        return poses
