"""Count what is wrong with a stream of fixes, and say what mends it."""

from __future__ import annotations

from collections import Counter, deque

from ros_pos_filter.values import Problem

_RECENT_FIXES = 30

_ADVICE = {
    "not_finite": "have a NaN or infinite position and are not used; check the receiver's sky view",
    "out_of_range": "lie outside ±90° or ±180° and are not used; check the driver's units",
    "null_island": "lie at 0,0 and are not used; the receiver has no position",
    "no_fix_status": "have status -1 and are not used; check the receiver's sky view",
    "no_stamp": "have no time and are dropped",
    "zero_stamp": "have a zero stamp, so their time of arrival stands in; make the driver set it",
    "duplicate_stamp": (
        "repeat a stamp and are dropped; on a topic, look for a second publisher, or set "
        "screening.use_arrival_time if the driver's stamps are stuck"
    ),
    "late_stamp": "came after a newer one and are dropped; check the link and the driver's clock",
    "stray_stamp": "had a stamp in the future and were taken back; check the driver's clock",
    "time_went_back": (
        "came as the clock went back, and the first of them are dropped; this is expected when a "
        "bag loops, otherwise make the clock slew instead of step"
    ),
    "unusable_covariance": (
        "report a zero, negative, NaN or enormous covariance; screening.default_sigma_m stands in"
    ),
}
_ALL_REFUSED = (
    "have a plausible position but status -1, so none is used; if the driver never sets the "
    "status, set screening.accept_no_fix_status"
)


class FaultTally:
    """The faults of every fix so far, and of the last few."""

    def __init__(self) -> None:
        self._fixes = 0
        self._totals: Counter[str] = Counter()
        self._recent: deque[list[str]] = deque(maxlen=_RECENT_FIXES)

    def add(self, kinds: list[str]) -> None:
        """Count one fix, with the kinds of fault that it has."""
        self._fixes += 1
        self._totals.update(kinds)
        self._recent.append(kinds)

    def blame_clock(self, count: int) -> None:
        """Count the last few dropped fixes as due to a clock that went back, as they proved."""
        blamed: Counter[str] = Counter(late_stamp=max(count - len(self._recent), 0))
        for kinds in list(self._recent)[-count:]:
            if kinds and kinds[-1] in ("late_stamp", "duplicate_stamp"):
                blamed[kinds[-1]] += 1
                kinds[-1] = "time_went_back"
        self._totals += Counter(time_went_back=blamed.total())
        self._totals -= blamed

    def problems(self) -> list[Problem]:
        return _describe(self._totals, self._fixes, "")

    def recent_problems(self) -> list[Problem]:
        counts = Counter(kind for kinds in self._recent for kind in kinds)
        return _describe(counts, len(self._recent), "the last ")


def _describe(counts: Counter[str], fixes: int, span: str) -> list[Problem]:
    problems = []
    for kind, count in counts.items():
        advice = _ADVICE[kind]
        if kind == "no_fix_status" and count == fixes:
            kind, advice = "all_fixes_refused", _ALL_REFUSED
        problems.append(Problem(kind, f"{count} of {span}{fixes} fixes {advice}"))
    return problems
