"""Work off the messages of several topics in the order in which they came.

Taken topic by topic, the fixes of a backlog would race ahead of the odometry, or trail it, and look
to be on another clock.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import TypeVar

_Topic = TypeVar("_Topic")
_Item = TypeVar("_Item")


def in_order_of_arrival(
    queues: Mapping[_Topic, Sequence[tuple[float, _Item]]],
) -> list[tuple[_Topic, _Item]]:
    """Merge queues of (time of arrival, item). Each keeps its own order.

    A middleware that keeps no times gives zeros. Each queue is then spread evenly over the span.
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
