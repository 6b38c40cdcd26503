"""Join the trackers' judgements of each half second into intervals of one activity."""

from __future__ import annotations

from collections.abc import Sequence

from ros_pos_filter.values import ActivitySpell


def merged(
    intervals: Sequence[ActivitySpell], sources: Sequence[int] | None = None
) -> list[ActivitySpell]:
    """Join neighbours that agree. Each takes the judgement of its source, if given."""
    judged = intervals if sources is None else [intervals[source] for source in sources]
    joined, first = [], 0
    for last, interval in enumerate(intervals):
        if (
            last + 1 < len(intervals)
            and judged[last + 1].activity is judged[last].activity
            and intervals[last + 1].start_time_s == interval.end_time_s
        ):
            continue
        confidence = sum(one.confidence for one in judged[first : last + 1]) / (last + 1 - first)
        start_s, first = intervals[first].start_time_s, last + 1
        joined.append(
            ActivitySpell(start_s, interval.end_time_s, judged[last].activity, confidence)
        )
    return joined
