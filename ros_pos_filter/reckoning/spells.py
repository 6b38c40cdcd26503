"""Join the trackers' judgements of each half second into spells of one activity."""

from __future__ import annotations

from collections.abc import Sequence

from ros_pos_filter.values import ActivitySpell


def merged(
    spells: Sequence[ActivitySpell], sources: Sequence[int] | None = None
) -> list[ActivitySpell]:
    """Join neighbours that agree. Each takes the judgement of its source, if given."""
    judged = spells if sources is None else [spells[source] for source in sources]
    joined, first = [], 0
    for last, spell in enumerate(spells):
        if (
            last + 1 < len(spells)
            and judged[last + 1].activity is judged[last].activity
            and spells[last + 1].start_time_s == spell.end_time_s
        ):
            continue
        confidence = sum(one.confidence for one in judged[first : last + 1]) / (last + 1 - first)
        start_s, first = spells[first].start_time_s, last + 1
        joined.append(ActivitySpell(start_s, spell.end_time_s, judged[last].activity, confidence))
    return joined
