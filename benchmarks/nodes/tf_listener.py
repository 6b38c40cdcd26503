"""What a tf2 listener gets from the nodes, and a way to stall them. It needs Jazzy or later."""

import contextlib
import os
import signal

import numpy as np
from tf2_msgs.msg import TFMessage

from ros_pos_filter.frames import yaw_rad_of
from ros_pos_filter.nodes.common.convert import seconds, wxyz_of
from ros_pos_filter.testing.rig import Rig

STALL_EVERY_S = 7.0


class Listener:
    """At each odom to base_link, it tries two look-ups of map to odom, with no timeout.

    One is at that transform's stamp, and one at the time of its arrival. As in tf2, a look-up
    succeeds if its time lies between the oldest and the newest transform that have come.
    """

    def __init__(self, rig: Rig) -> None:
        self.rows: dict[str, list[tuple[float, ...]]] = {"odom": [], "base_link": []}
        self.failed: list[tuple[bool, bool]] = []
        rig.node.create_subscription(TFMessage, "/tf", self._on_transform, 1000)

    def columns(self, child: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the stamps, translations and unwrapped yaws of a frame in its parent."""
        time_s, x_m, y_m, yaw_rad = np.array(self.rows[child]).T
        return time_s, x_m + 1j * y_m, np.unwrap(yaw_rad)

    def _on_transform(self, message: TFMessage, info: dict[str, int]) -> None:
        now_s = info["received_timestamp"] * 1e-9  # This listener may itself be behind.
        for link in message.transforms:
            stamp_s, shift = seconds(link.header.stamp), link.transform.translation
            row = stamp_s, shift.x, shift.y, yaw_rad_of(wxyz_of(link.transform.rotation))
            self.rows.get(link.child_frame_id, []).append(row)
            upper = self.rows["odom"]
            if link.child_frame_id == "base_link" and upper and stamp_s >= upper[0][0]:
                self.failed.append((stamp_s > upper[-1][0], now_s > upper[-1][0]))


def stall_now_and_then(rig: Rig, pid: int, stall_s: float) -> None:
    """Stop a process every few seconds, as an overloaded computer does. The rig spins on."""

    def send(number: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)

    def stop() -> None:
        send(signal.SIGSTOP)
        resuming.reset()

    def resume() -> None:
        resuming.cancel()
        send(signal.SIGCONT)

    if stall_s > 0:
        resuming = rig.node.create_timer(stall_s, resume)
        rig.node.create_timer(STALL_EVERY_S, stop)
        rig.callback(send, signal.SIGCONT)
