"""Normal equations of a chain of nodes, solved in linear time with a banded Cholesky factor."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from ros_pos_filter.values import Floats


class BlockTridiagonal:
    """A symmetric positive definite matrix. `below[k]` is the block in row k + 1 and column k."""

    def __init__(self, diagonal: Floats, below: Floats) -> None:
        self._count, self._size, _ = count, size, _ = diagonal.shape
        columns = np.zeros((count, 3 * size, size))
        columns[:, :size], columns[:-1, size : 2 * size] = diagonal, below
        band = columns[:, self._rows, self._columns].transpose(1, 0, 2).reshape(2 * size, -1)
        self._factor = cholesky_banded(band, lower=True, check_finite=False)

    def solve(self, right: Floats) -> Floats:
        solution = cho_solve_banded((self._factor, True), right.ravel(), check_finite=False)
        return solution.reshape(right.shape)

    def inverse_diagonal(self) -> Floats:
        """Return the inverse's diagonal blocks, by Takahashi's recursion."""
        count, size = self._count, self._size
        columns = np.zeros((count, 3 * size, size))
        band = self._factor.reshape(2 * size, count, size).transpose(1, 0, 2)
        columns[:, self._rows, self._columns] = band
        inverse_roots = np.linalg.inv(columns[:, :size])
        gains = columns[:, size : 2 * size] @ inverse_roots
        blocks = inverse_roots.transpose(0, 2, 1) @ inverse_roots
        for node in range(count - 2, -1, -1):
            blocks[node] += gains[node].T.dot(blocks[node + 1]).dot(gains[node])
        return blocks

    @property
    def _columns(self) -> np.ndarray:
        return np.arange(self._size)

    @property
    def _rows(self) -> np.ndarray:
        """For each diagonal of the band and each column, the row within that column of blocks."""
        return np.arange(2 * self._size)[:, None] + self._columns
