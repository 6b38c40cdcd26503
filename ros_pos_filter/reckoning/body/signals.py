"""The signals of a body-worn IMU: a row for each, a column for each frame, in whole blocks.

A block is half a second of frames. A batch's blocks are analysed together, but no sum reaches from
one into a later one, so the results do not depend on how the samples were cut into batches.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ros_pos_filter.reckoning.intake.frames import FRAME_RATE_HZ
from ros_pos_filter.values import Floats

BLOCK_FRAMES = 25
BLOCK_S = BLOCK_FRAMES / FRAME_RATE_HZ
# Samples further apart than this miss the jolt of a step, or alias it into a slow rotation.
SPARSE_INTERVAL_S = 0.045
KEPT_FRAMES = 13 * BLOCK_FRAMES  # Three of the slowest steps.

ACCELERATION = slice(0, 3)  # In the device's axes.
ATTITUDE = slice(3, 7)
MOTION = slice(7, 13)  # In level axes: the acceleration without gravity, then the rate.
LEVEL = slice(7, 10)
VERTICAL = 9
ROCKING = slice(10, 12)  # The rate about the two horizontal axes.

_HANGING_M_S = 2.5  # The surge of a hanging limb over its rocking.
_PEDALLING_RAD_S = 0.7


def windows(rows: Floats, frames: int) -> Floats:
    """Return a view of the frames that end with each new block, by block, row and frame.

    The first `KEPT_FRAMES` of the rows are old ones.
    """
    blocks = (rows.shape[1] - KEPT_FRAMES) // BLOCK_FRAMES
    row_bytes, frame_bytes = rows.strides
    first = rows[:, KEPT_FRAMES + BLOCK_FRAMES - frames :]
    shape, strides = (
        (blocks, len(rows), frames),
        (BLOCK_FRAMES * frame_bytes, row_bytes, frame_bytes),
    )
    return as_strided(first, shape, strides, writeable=False)


def smoothed(rows: Floats) -> Floats:
    """Average each frame with the three before it, which takes out noise and an engine's hum."""
    pairs = rows[:, 1:] + rows[:, :-1]
    return np.hstack([rows[:, :3], (pairs[:, 2:] + pairs[:, :-2]) / 4])


def below(value: float, limit: float) -> float:
    """Return nearly 1 well below the limit, a half at it, and nearly 0 well above it."""
    return limit**4 / (limit**4 + value**4 + 1e-300)


def pedalling(rocking_rad_s: float, surge_m_s2: float, shake_m_s2: float) -> float:
    """Return from 0 to 1 how much the device rocks without the surge that should come with it.

    A walker's limbs hang, so their swing is horizontal. A rider's thigh is nearly level.
    """
    unexplained_rad_s = max(0.0, rocking_rad_s - surge_m_s2 / _HANGING_M_S)
    return below(_PEDALLING_RAD_S, unexplained_rad_s) * below(surge_m_s2 / 2, shake_m_s2)
