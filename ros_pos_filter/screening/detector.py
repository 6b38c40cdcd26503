"""Judge each fix: its stamp, then its validity, then its speed against the moving window."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

from ros_pos_filter.results import Action, Cause, Verdict
from ros_pos_filter.screening.faults import FaultTally
from ros_pos_filter.screening.lookback import LookbackWindow
from ros_pos_filter.screening.stamps import STRAY_S, StampGuard, Timing, is_stamp
from ros_pos_filter.screening.validity import ReportedAccuracy, ScreeningSettings, invalid_cause
from ros_pos_filter.screening.window import MovingWindow, WindowSettings
from ros_pos_filter.values import Fix, Problem

_DROP_CAUSES = {Timing.DUPLICATE: Cause.DUPLICATE_STAMP, Timing.LATE: Cause.LATE_STAMP}


def stamped(fix: Fix, settings: ScreeningSettings) -> Fix:
    """Return the fix, with its time of arrival in place of a stamp that is missing or unwanted."""
    if (settings.use_arrival_time or not is_stamp(fix.time_s)) and is_stamp(fix.received_s):
        return replace(fix, time_s=fix.received_s)
    return fix


def _from_plain_file(fix: Fix) -> bool:
    """Whether the fix comes from a format without accuracies, where lacking one is no fault."""
    return math.isnan(fix.received_s) and math.isnan(fix.sigma_east_m)


class Detector:
    """Gives every fix a verdict at once, whatever it holds."""

    def __init__(
        self, settings: ScreeningSettings, window: WindowSettings, lookback: bool = False
    ) -> None:
        self._settings = settings
        self._fresh_window = LookbackWindow(window) if lookback else MovingWindow(window)
        self._window = copy.deepcopy(self._fresh_window)
        self._window_before_jump = self._fresh_window
        self._stamps = StampGuard()
        self._accuracy = ReportedAccuracy()
        self._tally = FaultTally()

    def add(self, fix: Fix) -> list[Verdict]:
        """Return revisions of earlier verdicts, then the verdict on this fix."""
        faults: list[str] = []
        verdicts = self._judge(stamped(fix, self._settings), faults)
        if not is_stamp(fix.time_s) and is_stamp(fix.received_s):
            faults.append("zero_stamp")
        if verdicts[-1].action in (Action.INVALID, Action.DROPPED):
            faults.append(verdicts[-1].cause.value)
        elif self._accuracy.add(fix, self._settings) is None and not _from_plain_file(fix):
            faults.append("unusable_covariance")
        self._tally.add(faults)
        return verdicts

    def problems(self) -> list[Problem]:
        """What was wrong with all the fixes so far."""
        return self._tally.problems()

    def recent_problems(self) -> list[Problem]:
        """What was wrong with the last few fixes, so that a warning ends with its cause."""
        return self._tally.recent_problems()

    def _judge(self, fix: Fix, faults: list[str]) -> list[Verdict]:
        # A file's times may count from zero; a message's zero stamp was replaced before this.
        if not (is_stamp(fix.time_s) or fix.time_s == 0.0):
            return [Verdict(fix, Action.DROPPED, Cause.NO_STAMP)]
        jump_s = fix.time_s - self._stamps.newest_s
        timing = self._stamps.judge(fix.time_s)
        if not timing.usable:
            return [Verdict(fix, Action.DROPPED, _DROP_CAUSES[timing])]
        if timing is Timing.AFTER_STRAY:
            faults.append("stray_stamp")
            self._window = copy.deepcopy(self._window_before_jump)
        elif timing in (Timing.REWOUND, Timing.AFTER_STEP):
            faults.append("time_went_back")
            self._tally.blame_clock(self._stamps.refused)
            self._window_before_jump = self._fresh_window
            self._window = copy.deepcopy(self._fresh_window)
        elif jump_s > STRAY_S:
            self._window_before_jump = copy.deepcopy(self._window)
        cause = invalid_cause(fix, self._settings)
        if cause is not Cause.NONE:
            return [Verdict(fix, Action.INVALID, cause)]
        return self._window.add(fix)
