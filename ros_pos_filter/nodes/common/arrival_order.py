"""Work off the messages of several topics in the order in which they came.

Taken topic by topic, the fixes of a backlog would race ahead of the odometry, or trail it, and look
to be on another clock.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, TypeVar

_Topic = TypeVar("_Topic")
_Item = TypeVar("_Item")

_DELAYS_KEPT = 20


class ArrivalClock:
    """Tells when one topic's messages arrived, in system time.

    Fast DDS records that. Cyclone DDS gives zero, or the time at which a message was taken. The
    time of sending then stands in, plus the shortest recent delay, which also removes the offset
    of a sender's clock.
    """

    def __init__(self) -> None:
        self._delays_ns: deque[int] = deque(maxlen=_DELAYS_KEPT)

    def times_s(self, infos: Sequence[Mapping[str, Any]], taken_ns: int) -> list[float]:
        """Return a time, or zero, for each message of a batch whose taking began at `taken_ns`."""
        received_ns = [info.get("received_timestamp", 0) for info in infos]
        # The first may have come through a callback, and so have been taken earlier.
        if all(0 < time_ns < taken_ns for time_ns in received_ns[:2]):
            return [time_ns * 1e-9 for time_ns in received_ns]
        sent_ns = [info.get("source_timestamp", 0) for info in infos]
        if sent_ns[-1] <= 0:
            return [0.0] * len(infos)
        self._delays_ns.append(taken_ns - sent_ns[-1])
        delay_ns = min(self._delays_ns)
        earliest_ns = min(time_ns for time_ns in sent_ns if time_ns > 0)
        return [((time_ns or earliest_ns) + delay_ns) * 1e-9 for time_ns in sent_ns]


def in_order_of_arrival(
    queues: Mapping[_Topic, Sequence[tuple[float, _Item]]],
) -> list[tuple[_Topic, _Item]]:
    """Merge queues of (time of arrival, item). Each keeps its own order.

    If any time is unknown, and so zero, each queue is spread evenly over the span.
    """
    timed = all(arrival > 0 for queue in queues.values() for arrival, _ in queue)
    merged = []
    for topic, queue in queues.items():
        if timed:
            places = list(accumulate((arrival for arrival, _ in queue), max))
        else:
            places = [(index + 1) / len(queue) for index in range(len(queue))]
        merged += [(place, topic, item) for place, (_, item) in zip(places, queue, strict=True)]
    merged.sort(key=lambda entry: entry[0])
    return [(topic, item) for _, topic, item in merged]
