"""The fusion node: verdicts and the local track in, corrected fixes out."""

from __future__ import annotations

import math
import struct
import time
from collections import deque

from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from ros_pos_filter.msg import Verdict as VerdictMessage
from ros_pos_filter.nodes.common.arrival_order import ArrivalOrder
from ros_pos_filter.nodes.common.base import BaseNode, filter_settings
from ros_pos_filter.nodes.common.convert import fix_of, pose_of, seconds, verdict_of
from ros_pos_filter.nodes.common.diagnostics import Report
from ros_pos_filter.nodes.common.inputs import Input
from ros_pos_filter.nodes.common.process import run
from ros_pos_filter.nodes.common.throttle import MAX_FIX_RATE_HZ, MAX_ODOMETRY_RATE_HZ
from ros_pos_filter.nodes.detector import fix_problems, screens_alike
from ros_pos_filter.nodes.fusion.estimator_state import EstimatorState
from ros_pos_filter.nodes.fusion.fix_clock import FixClock
from ros_pos_filter.nodes.fusion.fix_output import FixOutput
from ros_pos_filter.nodes.fusion.map_output import MapOutput
from ros_pos_filter.nodes.fusion.verdict_merge import Judged, VerdictMerge
from ros_pos_filter.pipeline.corrector import Corrector
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.pipeline.stages import make_detector
from ros_pos_filter.results import Action, Estimate, Verdict

PARAMETERS = tuple(
    name
    for name, _, _ in Settings().walk()
    if not name.startswith(("reckoning.", "node.drain_imu", "node.publish_odom_tf"))
)
_TICK_S = 0.05
_MAX_REVISIONS = 200
_ODOMETRY_DEPTH = 4000


class FusionNode(BaseNode[Settings]):
    def __init__(self) -> None:
        super().__init__("fusion", filter_settings, PARAMETERS)
        self._fix_output, self._map_output = FixOutput(self), MapOutput(self)
        turn_over = self.create_guard_condition(lambda: self._order.work_off())
        order = ArrivalOrder(turn_over.trigger)
        self._order: ArrivalOrder = order
        self._fixes = Input(self, NavSatFix, "fix", self._on_fix, MAX_FIX_RATE_HZ, order=order)
        # The detector has thinned the fixes already, and adds revisions to them.
        self._verdicts = Input(
            *(self, VerdictMessage, "fix/verdict", self._on_verdict, 4 * MAX_FIX_RATE_HZ),
            reliable=True,
            order=order,
        )
        self._odometry = Input(
            *(self, Odometry, "odom", self._on_odometry, MAX_ODOMETRY_RATE_HZ),
            depth=_ODOMETRY_DEPTH,
            order=order,
            otherwise="for fixes alone, use profile gnss_only",
        )
        self.reset()
        self.every(_TICK_S, self._tick)

    def reset(self) -> None:
        self._corrector = Corrector(self.settings)
        self._detector = make_detector(self.settings)  # Kept warm, to take over without a seam.
        self._merge = VerdictMerge()
        self._revisions: deque[Verdict] = deque(maxlen=_MAX_REVISIONS)
        self._map_output.reset()
        self._state, self._fix_clock = EstimatorState(), FixClock()
        self._progress_s = math.inf  # When the waiting fixes last moved on, on the steady clock.
        self._tick_clock_s = math.nan

    def reconfigure(self, old: Settings) -> None:
        self._corrector.configure(self.settings)
        if not screens_alike(old, self.settings):
            self._detector = make_detector(self.settings)
        if old.node.datum != self.settings.node.datum:
            self._map_output.reset()

    def reports(self) -> list[Report]:
        silence_s = self.settings.node.silence_s
        fixes, verdicts = self._fixes.report(silence_s), self._verdicts.report(silence_s)
        if not self._merge.detector_answers or verdicts.stopped:
            verdicts.problems, verdicts.summary = [], "no detector answers; fusion screens alone"
            fixes.problems += fix_problems(self._detector, self.settings)
        elif fixes.stopped:
            fixes.problems, fixes.summary = [], "unused: the fixes come with the verdicts"
        reports = [fixes, verdicts, self._estimator_report()]
        if self.settings.track.enabled:
            reports.append(self._odometry.report(silence_s))
            reports[-1].stopped = False  # Fixes flow without it.
        return reports

    def _on_fix(self, message: NavSatFix) -> None:
        fix = fix_of(message, seconds(message.header.stamp), self.now_s())
        self._correct(self._merge.add_own(_judged(message, self._detector.add(fix))))

    def _on_verdict(self, message: VerdictMessage) -> None:
        self._revisions.append(verdict_of(message))
        if not message.revision:
            verdicts = list(self._revisions)
            self._revisions.clear()
            self._correct(self._merge.add_theirs(_judged(message.fix, verdicts)))

    def _on_odometry(self, message: Odometry) -> None:
        if not self.settings.track.enabled:
            return
        time_s = self._odometry.stamp_or_arrival_s(seconds(message.header.stamp), self.now_s())
        if self._merge.holding:  # Or this pose might make an outage of a fix that is here.
            track_s = time_s + self.settings.track.time_offset_s
            self._correct(self._merge.stamped_before(track_s - self.settings.outage.patience_s / 2))
        pose = pose_of(message, time_s)
        self._publish(self._corrector.add_pose(pose))
        self._map_output.add_odometry(message, pose)

    def _tick(self) -> None:
        now_s = time.monotonic()
        self._correct(self._merge.overdue(now_s))
        if self._corrector.waiting and now_s - self._progress_s > self.settings.track.max_wait_s:
            self._publish(self._corrector.flush())
        # The clock of a tick ago: after a stall, queued fixes get their turn before an outage does.
        clock_s, self._tick_clock_s = self._tick_clock_s, self._clock_s()
        if not (self._merge.holding or self._order.backlog):
            self._publish(self._corrector.advance(self._fix_clock.stamp_at(clock_s)))

    def _clock_s(self) -> float:
        """Return ROS time, or NaN before the first /clock; but not a system time that can step."""
        if self.get_clock().ros_time_is_active:
            return self.now_s() or math.nan
        return time.monotonic()

    def _correct(self, due: list[Judged]) -> None:
        for judged in due:
            if judged.verdicts[-1].action is Action.DROPPED:
                continue
            self._fix_output.originals.add(judged.time_s, judged.message)
            self._fix_clock.add_fix(judged.time_s, self._clock_s())
            if not self._corrector.waiting:
                self._progress_s = time.monotonic()
            for verdict in judged.verdicts:
                self._publish(self._corrector.add_verdict(verdict))

    def _publish(self, estimates: list[Estimate]) -> None:
        for estimate in estimates:
            self._map_output.add_estimate(estimate, self._fix_output.publish(estimate))
            self._state.add(estimate)
        if estimates:
            self._fix_output.publish_delayed(self._corrector, self.settings.node.delay_s)
            self._progress_s = time.monotonic()

    def _estimator_report(self) -> Report:
        values = {"method": self.settings.method, **self._state.values()}
        problems = self._corrector.problems() + self._state.problems()
        return Report("estimator", values, problems, str(values["mode"]))


def _judged(message: NavSatFix, verdicts: list[Verdict]) -> Judged:
    stamp = message.header.stamp
    key = struct.pack("qqdd", stamp.sec, stamp.nanosec, message.latitude, message.longitude)
    return Judged(key, verdicts, time.monotonic(), message)


def main() -> int:
    return run(lambda: [FusionNode()])
