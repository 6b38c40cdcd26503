"""Make poses of recorded odometry, whether it has a pose, a twist or both."""

from __future__ import annotations

import numpy as np

from ros_pos_filter.reckoning.vehicle.twist import Twist, TwistIntegrator
from ros_pos_filter.recordings.streams import Findings, Stream
from ros_pos_filter.recordings.topic_names import is_local
from ros_pos_filter.values import LocalPose

# A vehicle moves mostly along its own axis, but a receiver's velocity is east and north.
_MOST_SIDEWAYS = 0.25


def integrate_twist(stream: Stream, found: Findings, expected: bool = False) -> None:
    """Replace rows of time, x, y, yaw and a twist by the poses that the nodes would make.

    If that is `expected`, as of a table of speeds, only a missing yaw rate is worth a note.
    """
    poses, twists = stream.rows[:, :4].copy(), stream.rows[:, 4:]
    integrator = TwistIntegrator()
    # A parked robot's twist is zero, and its poses stand as they are.
    if np.nan_to_num(twists).any() or np.isnan(poses[:, 1]).all():
        for index, row in enumerate(stream.rows):
            time_s, x_m, y_m, yaw_rad, *twist = row.tolist()
            pose = integrator.add(Twist(time_s, *twist), LocalPose(time_s, x_m, y_m, yaw_rad))
            if integrator.has_own_pose:
                break
            poses[index, 1:] = pose.x_m, pose.y_m, pose.yaw_rad
    for problem in integrator.problems():
        if not (expected and problem.kind == "odometry_from_twist"):
            found.note(problem.kind, stream.name, problem.message)
    stream.rows = poses


def is_receiver_velocity(stream: Stream) -> bool:
    """Whether a twist without a pose is a GNSS driver's, and so no wheel speed."""
    if not np.isnan(stream.rows[:, 1]).all():
        return False
    forward_m_s, left_m_s = np.nansum(np.abs(stream.rows[:, 4:6]), axis=0)
    return bool(left_m_s > _MOST_SIDEWAYS * forward_m_s) or not is_local(stream.frame)
