"""Play a recording through the real nodes and collect what they publish, for demo and checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sensor_msgs.msg import NavSatFix

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.msg import Quality, Similarity
from ros_pos_filter.msg import Step as StepMessage
from ros_pos_filter.msg import Verdict as VerdictMessage
from ros_pos_filter.nodes.common.convert import fix_of, seconds, verdict_of
from ros_pos_filter.pipeline.node_settings import WALKING_PROFILES
from ros_pos_filter.results import (
    Action,
    Cause,
    Estimate,
    Mode,
    SectionScore,
    ShapeVerdict,
    Verdict,
)
from ros_pos_filter.testing.rig import PATIENCE_S, Rig
from ros_pos_filter.values import Step


@dataclass(frozen=True)
class LiveRun:
    estimates: list[Estimate]
    verdicts: list[Verdict]
    steps: list[Step]


def run_live(
    rig: Rig,
    inputs: Sequence[Path],
    rate: float,
    parameters: Mapping[str, object],
    one_process: bool = False,
) -> LiveRun:
    """Start the filter and the player, and return once the recording has been played."""
    fixes, qualities = rig.listen(NavSatFix, "fix/corrected"), rig.listen(Quality, "fix/quality")
    verdicts, steps = rig.listen(VerdictMessage, "fix/verdict"), rig.listen(StepMessage, "step")
    similarities = rig.listen(Similarity, "fix/similarity")
    walking = parameters.get("profile", "handheld") in WALKING_PROFILES
    nodes = ["detector", "fusion", *(["reckoning"] if walking else [])]
    for executable in ["all_in_one"] if one_process else nodes:
        rig.start(executable, parameters={**parameters, "use_sim_time": True})
    rig.wait_for_nodes(*nodes)
    player = rig.start("player", *inputs, "--rate", rate, *(f"--wait-for={n}" for n in nodes))

    def ended() -> bool:
        return player.process.poll() is not None

    rig.wait(lambda: ended() or "player: playback" in rig.statuses, "the player to start")
    length_s = float(rig.status("player: playback").values.get("length_s", 0.0))
    rig.wait(ended, "the player to finish", PATIENCE_S + 10 * length_s / rate)
    if player.process.returncode != 0:
        raise PosFilterError(f"the player failed: {player.log.strip()}")
    rig.wait_for_nodes(*nodes)  # What is still on its way comes before two more reports do.
    rig.wait(lambda: len(fixes) == len(qualities), "the last quality message")
    judged = {verdict.fix.time_s: verdict for verdict in map(verdict_of, verdicts)}
    estimates = [_estimate(*pair, judged) for pair in zip(fixes, qualities, strict=True)]
    shapes = {seconds(message.header.stamp): _shape(message) for message in similarities}
    estimates = [replace(estimate, shape=shapes.get(estimate.time_s)) for estimate in estimates]
    return LiveRun(estimates, list(judged.values()), [_step(step) for step in steps])


def _estimate(corrected: NavSatFix, quality: Quality, judged: dict[float, Verdict]) -> Estimate:
    fix = fix_of(corrected, seconds(corrected.header.stamp))
    product_m2 = fix.sigma_east_m * fix.sigma_north_m
    return Estimate(
        *(fix.time_s, fix.latitude_deg, fix.longitude_deg, fix.altitude_m),
        *(fix.sigma_east_m, fix.sigma_north_m),
        action=Action(quality.action),
        cause=Cause(quality.cause),
        mode=Mode(quality.mode),
        correlation=0.0
        if math.isnan(product_m2)
        else corrected.position_covariance[1] / product_m2,
        fix_weight=quality.fix_weight,
        verdict=None if quality.cause == Cause.OUTAGE.value else judged.get(fix.time_s),
    )


def _shape(message: Any) -> ShapeVerdict:
    scores = (
        SectionScore(
            s.measure,
            s.length_m,
            s.score,
            s.threshold,
            *map(seconds, (s.start_time, s.judged_time)),
        )
        for s in message.scores
    )
    return ShapeVerdict(tuple(scores), message.trusted)


def _step(m: Any) -> Step:
    times_s = seconds(m.start_time), seconds(m.header.stamp)
    return Step(*times_s, m.length_m, m.heading_rad, m.x_m, m.y_m, m.confidence)
