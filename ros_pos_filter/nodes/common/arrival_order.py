"""Work off a backlog on several topics in the order in which the messages came.

An executor takes one message from each topic in turn. After a stall or in a burst, the fixes would
thus race ahead of the odometry, which has many more messages, and look to be on another clock.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable

_PROMPT_S = 0.002  # A message taken this soon shows that nothing is queueing.

Call = Callable[[], None]


class ArrivalOrder:
    """`wake` must have the executor call `work_off` after its next turn of the topics."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.backlog = False
        self._wake = wake
        self._queues: defaultdict[Hashable, deque[tuple[float, Call]]] = defaultdict(deque)
        self._heard_s: dict[Hashable, float] = {}  # The last arrival on each topic in this turn.

    def add(self, topic: Hashable, call: Call, arrival_s: float, now_s: float) -> None:
        if not self.backlog and now_s - arrival_s < _PROMPT_S:
            call()
            return
        self._queues[topic].append((arrival_s, call))
        self._heard_s[topic] = arrival_s
        self.backlog = True
        self._wake()

    def work_off(self) -> None:
        """Make the calls that nothing older can follow. A topic that missed a turn is empty."""
        complete_s = min(self._heard_s.values(), default=None)
        self._heard_s.clear()
        self.backlog = complete_s is not None
        if self.backlog:
            self._wake()
        while queue := min(filter(None, self._queues.values()), key=_oldest_s, default=None):
            if complete_s is not None and _oldest_s(queue) > complete_s:
                return
            queue.popleft()[1]()


def _oldest_s(queue: deque[tuple[float, Call]]) -> float:
    return queue[0][0]
