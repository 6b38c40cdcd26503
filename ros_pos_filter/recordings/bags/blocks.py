"""Many serialised messages in one buffer, so that no step takes them one at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Message = tuple[int, int, bytes]  # Its topic's id, the time of recording in ns, and its bytes.
Integers = NDArray[np.int64]

BLOCK_BYTES = 1 << 20  # Large enough to hide numpy's overhead, and small enough for the cache.


@dataclass(frozen=True, eq=False)
class Block:
    data: bytes
    ids: Integers
    times_ns: Integers
    starts: Integers
    sizes: Integers

    @staticmethod
    def of(messages: Sequence[Message]) -> Block:
        ids, times_ns, parts = zip(*messages, strict=True) if messages else ((), (), ())
        sizes = np.fromiter(map(len, parts), np.int64, len(parts))
        columns = (np.fromiter(column, np.int64, len(parts)) for column in (ids, times_ns))
        return Block(b"".join(parts), next(columns), next(columns), sizes.cumsum() - sizes, sizes)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Message]:
        columns = (self.ids, self.times_ns, self.starts, self.starts + self.sizes)
        for key, time_ns, start, end in zip(*(c.tolist() for c in columns), strict=True):
            yield key, time_ns, self.data[start:end]

    def only(self, ids: Collection[int]) -> Block:
        kept = (self.ids[:, None] == list(ids)).any(axis=1)
        return Block(
            self.data, *(c[kept] for c in (self.ids, self.times_ns, self.starts, self.sizes))
        )

    def tables(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint8]]]:
        """Yield the messages of each size: their indices, and their bytes, one to a row."""
        for size in np.unique(self.sizes).tolist():
            indices = np.flatnonzero(self.sizes == size)
            yield indices, rows_at(self.data, self.starts[indices], size)


def rows_at(data: bytes, starts: Integers, size: int) -> NDArray[np.uint8]:
    if not len(starts) or not size:
        return np.empty((len(starts), size), np.uint8)
    return sliding_window_view(np.frombuffer(data, np.uint8), size)[starts]


def numbers_at(data: bytes, starts: Integers, kind: str) -> Integers:
    """Return the unsigned little-endian integer, such as "u4", at each of the offsets."""
    return rows_at(data, starts, int(kind[1])).view("<" + kind)[:, 0].astype(np.int64)


def gathered(messages: Iterable[Message]) -> Iterator[Block]:
    """Yield blocks of the usual size. Those before an error are not lost."""
    held: list[Message] = []
    size = 0
    try:
        for message in messages:
            held.append(message)
            if (size := size + len(message[2]) + 1) >= BLOCK_BYTES:
                yield Block.of(held)
                held, size = [], 0
    except Exception:
        yield Block.of(held)
        raise
    yield Block.of(held)
