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
from ros_pos_filter.recordings.read import read_recording
from ros_pos_filter.results import (
    Action,
    Cause,
    Estimate,
    Mode,
    SectionScore,
    ShapeVerdict,
    Verdict,
)
from ros_pos_filter.testing.rig import PATIENCE_S, Rig, reliable_inputs
from ros_pos_filter.values import Step

# With these, however slow the machine, each fix gets the track that it would get offline.
PATIENT = {"track.max_wait_s": 5.0, "track.max_clock_offset_s": 60.0}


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
    """Start the filter and the player, and return once every answer has been heard."""
    fixes, qualities = rig.listen(NavSatFix, "fix/corrected"), rig.listen(Quality, "fix/quality")
    verdicts, steps = rig.listen(VerdictMessage, "fix/verdict"), rig.listen(StepMessage, "step")
    similarities = rig.listen(Similarity, "fix/similarity")
    walking = parameters.get("profile", "handheld") in WALKING_PROFILES
    nodes = ["detector", "fusion", *(["reckoning"] if walking else [])]
    for executable in ["all_in_one"] if one_process else nodes:
        rig.start(executable, parameters={**reliable_inputs(), **parameters, "use_sim_time": True})
    recording = read_recording(inputs)
    rig.wait_for_nodes(*nodes)
    arguments = *inputs, "--rate", rate, *(f"--wait-for={node}" for node in nodes)
    player = rig.start("player", *arguments, remaps=["odom:=odom/recorded"] if walking else [])

    def ended() -> bool:
        return player.process.poll() is not None

    def counted(status: str, name: str) -> int:
        return int(rig.status(status).values.get(name, 0))

    def all_answered() -> bool:
        """Neither the player's end nor a later report shows this: any queue may be behind."""
        firsts = [verdict for verdict in verdicts if not verdict.revision]
        if len(firsts) < len(recording.fixes):
            return False
        stamps = [v.header.stamp for v in firsts if v.action != Action.DROPPED.value]
        if stamps and all(quality.header.stamp != stamps[-1] for quality in reversed(qualities)):
            return False
        samples = len(recording.imu or ()) if walking else 0
        stepped = len(steps) >= counted("reckoning: track", "steps")
        reckoned = counted("reckoning: imu/data", "received") >= samples and stepped
        return reckoned and len(fixes) == len(qualities)

    rig.wait(lambda: ended() or "player: playback" in rig.statuses, "the player to start")
    length_s = float(rig.status("player: playback").values.get("length_s", 0.0))
    rig.wait(ended, "the player to finish", PATIENCE_S + 10 * length_s / rate)
    if player.process.returncode != 0:
        raise PosFilterError(f"the player failed: {player.log.strip()}")
    rig.wait(all_answered, "an answer to every fix")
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
