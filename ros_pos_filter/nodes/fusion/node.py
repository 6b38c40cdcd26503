"""The fusion node: verdicts and the local track in, corrected fixes out."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

from ros_pos_filter.nodes.common.arrival_order import in_order_of_arrival
from ros_pos_filter.nodes.common.base import BaseNode, filter_settings
from ros_pos_filter.nodes.common.diagnostics import Report
from ros_pos_filter.nodes.common.inputs import odometry_input
from ros_pos_filter.nodes.common.process import run
from ros_pos_filter.nodes.common.serialised import OdometrySample
from ros_pos_filter.nodes.detector import DetectorNode, screens_alike
from ros_pos_filter.nodes.fusion.estimator_state import EstimatorState
from ros_pos_filter.nodes.fusion.fix_clock import FixClock
from ros_pos_filter.nodes.fusion.fix_inputs import FixesInProcess, FixesOverTopics
from ros_pos_filter.nodes.fusion.fix_output import FixOutput
from ros_pos_filter.nodes.fusion.map_output import MapOutput
from ros_pos_filter.nodes.fusion.memory import Memory
from ros_pos_filter.nodes.fusion.verdict_merge import Judged
from ros_pos_filter.pipeline.corrector import Corrector
from ros_pos_filter.pipeline.settings import Settings
from ros_pos_filter.results import Action, Estimate

PARAMETERS = tuple(name for name, _, _ in Settings().walk() if not name.startswith("reckoning."))
_TICK_S = 0.05


class FusionNode(BaseNode[Settings]):
    """A fix wakes it at once. Odometry waits for that or for a tick, unless it is urgent."""

    def __init__(self, detector: DetectorNode | None = None) -> None:
        super().__init__("fusion", filter_settings, PARAMETERS)
        self._fix_output, self._map_output = FixOutput(self), MapOutput(self)
        self._fixes: FixesInProcess | FixesOverTopics = (
            FixesInProcess(detector) if detector else FixesOverTopics(self)
        )
        self._odometry = odometry_input(self)
        for source in self._fixes.inputs:
            source.queue.watch(self._take)
        topics = [self._fixes.inputs[0].topic, self._odometry.topic]
        self._memory = Memory(self, topics, self._recall)
        self.recover()
        self.every(_TICK_S, self._tick)

    def reset(self) -> None:
        self.recover()
        self._map_output.reset()
        self._memory.forget()

    def recover(self) -> None:
        """The map stays, since the robot's goals are in it."""
        self._corrector = Corrector(self.settings)
        self._fixes.reset()
        self._state, self._fix_clock = EstimatorState(), FixClock()
        self._progress_s = math.inf  # When the waiting fixes last moved on, on the steady clock.
        self._tick_clock_s = math.nan

    def reconfigure(self, old: Settings) -> None:
        self._corrector.configure(self.settings)
        if not screens_alike(old, self.settings):
            self._fixes.screen_afresh()
        if old.node.datum != self.settings.node.datum:
            self._map_output.reset()
        self._map_output.offer_services()

    def reports(self) -> list[Report]:
        reports = [*self._fixes.reports(), self._estimator_report()]
        if self.settings.track.enabled:
            odometry = self._odometry.report(self.settings.node.silence_s)
            odometry.stopped = False  # Fixes flow without it.
            odometry.problems = [
                replace(p, message=f"{p.message}; for fixes alone, use profile gnss_only")
                if p.kind == "no_publisher"
                else p
                for p in odometry.problems
            ]
            reports.append(odometry)
        return [*reports, self._map_output.report(), self._memory.report()]

    def _take(self) -> None:
        """Work off all that has come.

        The track is taken first: a fix that is ahead of it only waits, while a track that is ahead
        would look like an outage.
        """
        queues = {source: source.take() for source in (self._odometry, *self._fixes.inputs)}
        for source, item in in_order_of_arrival(queues):
            if source is self._odometry:
                self._add_odometry(item)
            else:
                self._correct(self._fixes.add(source, item))
        urgent = self._corrector.waiting or self._map_output.fast_pose_heard
        self._odometry.queue.watch(self._take if urgent else None)

    def _add_odometry(self, sample: OdometrySample) -> None:
        if not self.settings.track.enabled:
            return
        time_s = sample.stamp_s + self.settings.track.time_offset_s
        self._memory.offer(time_s, last_chance=False)
        # Or this pose might make an outage of a fix that is here.
        self._correct(
            self._fixes.merge.stamped_before(time_s - self.settings.outage.patience_s / 2)
        )
        pose = sample.pose()
        self._publish(self._corrector.add_pose(pose))
        self._map_output.add_odometry(sample, pose)

    def _tick(self) -> None:
        self._take()
        now_s = time.monotonic()
        self._correct(self._fixes.merge.overdue(now_s))
        if self._corrector.waiting and now_s - self._progress_s > self.settings.track.max_wait_s:
            self._publish(self._corrector.flush())
        # The clock of a tick ago: after a stall, held-up fixes get their turn before an outage.
        clock_s, self._tick_clock_s = self._tick_clock_s, self._clock_s()
        if not self._fixes.merge.holding:
            self._publish(self._corrector.advance(self._fix_clock.stamp_at(clock_s)))
        self._map_output.views.publish(self._map_output.odom, now_s)
        if self._state.newest is not None and self._map_output.frame.placed:
            self._memory.save(self._state.newest.time_s, self._remembered)

    def _clock_s(self) -> float:
        """Return ROS time, or NaN before the first /clock; but not a system time that can step."""
        if self.get_clock().ros_time_is_active:
            return self.now_s() or math.nan
        return time.monotonic()

    def _correct(self, due: list[Judged]) -> None:
        for judged in due:
            if judged.verdicts[-1].action is Action.DROPPED:
                continue
            self._memory.offer(judged.time_s, last_chance=True)
            self._fix_output.originals.add(judged.time_s, judged.message)
            simulated = self.get_clock().ros_time_is_active
            self._fix_clock.add_fix(judged.time_s, self._clock_s(), simulated)
            if not self._corrector.waiting:
                self._progress_s = time.monotonic()
            for verdict in judged.verdicts:
                self._publish(self._corrector.add_verdict(verdict))

    def _publish(self, estimates: list[Estimate]) -> None:
        for estimate in estimates:
            self._map_output.add_estimate(estimate, self._fix_output.publish(estimate).stamp)
            self._state.add(estimate)
        if estimates:
            self._fix_output.publish_delayed(self._corrector, self.settings.node.delay_s)
            self._progress_s = time.monotonic()

    def _remembered(self) -> dict[str, Any]:
        return {"map": self._map_output.frame.remembered()}

    def _recall(self, state: dict[str, Any]) -> None:
        self._map_output.frame.recall(state.get("map", {}))
        self._map_output.follow_frame(self.now_s())

    def _estimator_report(self) -> Report:
        values = {"method": self.settings.method, **self._state.values()}
        problems = self._state.problems(self._corrector.problems(), self._fixes.inputs[0].topic)
        return Report("estimator", values, problems, str(values["mode"]))


def main() -> int:
    return run(lambda: [FusionNode()])
