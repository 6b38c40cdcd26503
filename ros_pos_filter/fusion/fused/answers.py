"""Read the position, its doubt and the verdict on the fix off the explanations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ros_pos_filter.fusion.fused import carrier
from ros_pos_filter.fusion.fused.contest import Contest, Link
from ros_pos_filter.fusion.fused.explanations import COUNT, CREEP, JUMPED, LOST, STRAY
from ros_pos_filter.fusion.fused.readings import QUIET_SCATTER_SHARE, Reading
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.state import BIAS, HEADING, OFFSET, POSITION, VELOCITY, Beliefs
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.geodesy import Points
from ros_pos_filter.results import Action, Cause, Mode

_RING = np.exp(2j * np.pi * np.arange(24) / 24)
_ROUNDED_SPREAD = 0.01  # For a heading that is known better, the ring changes nothing.
_UNLIKELY = 0.05  # An explanation with less weight lies outside a 95 % ellipse anyway.
_KNOWN_HEADING_RAD = 0.6
_QUIET_M = 0.5


@dataclass(slots=True)
class Finding:
    """What is believed at one epoch, live or with hindsight."""

    link: Link
    belief: Beliefs  # A stack of one.
    position_m: complex
    real_jump: bool  # Under `JUMPED`: the fixes are taken to be right.
    relocated: bool = False
    spread_m2: tuple[float, float, float] = (0.0, 0.0, 0.0)  # Between explanations: ee, en, nn.
    heading_spread_rad2: float = 0.0
    fix_weight: float = 1.0


def positions_m(beliefs: Beliefs, setup: Setup) -> Points:
    """Return each belief's mean position over the headings of about unit length.

    Poor fixes follow only part of a movement, and the filter reads that as a short heading. But
    the steps were taken, in some direction: this puts their length back.
    """
    positions = beliefs.points[:, POSITION].copy()
    width2 = (setup.settings.scale_sigma / 3) ** 2 + 1e-5
    vague = np.flatnonzero(beliefs.spread(HEADING) > _ROUNDED_SPREAD)
    if len(vague):
        heading, covariance = beliefs.points[vague, HEADING, None], beliefs.covariance[vague]
        own = slice(2 * HEADING, 2 * HEADING + 2)
        offsets = (_RING * np.exp(1j * np.angle(heading)) - heading).view(float).reshape(-1, 24, 2)
        pulls = offsets @ np.linalg.inv(covariance[:, own, own] + width2 * np.eye(2))
        misfits = (offsets * pulls).sum(axis=2)
        weights = np.exp((misfits.min(axis=1, keepdims=True) - misfits) / 2)
        shifts_m = weights[:, None, :] @ pulls @ covariance[:, own, :2]
        positions[vague] += shifts_m.view(complex)[:, 0, 0] / weights.sum(axis=1)
    return positions


def blindness(link: Link) -> float:
    """How little is known of the motion apart from the fixes, from 0 to 1."""
    reading = link.reading
    return 1.0 if link.explanation == LOST else 0.0 if reading.inertial else 1 - reading.hold


def weighed(contest: Contest, earlier: Contest | None, setup: Setup) -> Finding:
    """Return the live finding: the explanations' mean, less those far from the leader's."""
    beliefs, leader, links = contest.beliefs, contest.leader, contest.links
    points, weights = beliefs.points, np.exp(contest.log_weights)
    weights /= weights.sum()
    blind, hedge_m = np.array([blindness(link) for link in links]), contest.learned.hedge_m
    places_m = positions_m(beliefs, setup) + blind * points[:, BIAS] + (1 - blind) * hedge_m
    if contest.jump_believed:
        places_m[JUMPED] += points[JUMPED, OFFSET]
    spreads_m2 = beliefs.spread(POSITION)
    pulls = weights / (3 * abs(spreads_m2[leader]) + abs(places_m - places_m[leader]) ** 2 + 1e-9)
    position_m = complex(pulls @ places_m / pulls.sum())

    counted = weights**3 / (weights**2 + _UNLIKELY**2)
    apart_m = (places_m - position_m).view(float).reshape(COUNT, 2)
    extra_m2 = beliefs.covariance[:, :2, :2] + apart_m[:, :, None] * apart_m[:, None, :]
    extra_m2 = (counted @ extra_m2.reshape(COUNT, 4)) / counted.sum()
    east_m2, both_m2, _, north_m2 = (extra_m2 - beliefs.covariance[leader, :2, :2].ravel()).tolist()
    apart_rad = np.angle(points[:, HEADING] * points[leader, HEADING].conjugate())
    doubting = [
        link.spike or own in (STRAY, CREEP) or (own == JUMPED and not contest.jump_believed)
        for own, link in enumerate(links)
    ]
    return Finding(
        links[leader],
        Beliefs(beliefs.mean[leader, None], beliefs.covariance[leader, None]),
        position_m,
        contest.jump_believed,
        _follows_jump(contest) and not (earlier and _follows_jump(earlier)),
        (east_m2, both_m2, north_m2),
        float(counted @ apart_rad**2),
        max(1.0 - float(weights @ doubting), 0.0),
    )


def _follows_jump(contest: Contest) -> bool:
    believed = contest.leader == JUMPED and contest.jump_believed
    return believed or contest.links[contest.leader].settled


def solution(found: Finding, setup: Setup) -> Solution:
    link, belief, reading = found.link, found.belief, found.link.reading
    (east_m2, both_m2), (_, north_m2) = belief.covariance[0, :2, :2].tolist()
    east_m2 = abs(east_m2 + found.spread_m2[0]) + link.floor_m2
    north_m2 = abs(north_m2 + found.spread_m2[2]) + link.floor_m2
    both_m2 += found.spread_m2[1]
    action, cause, mode, weight = _verdict(found)
    position_m, fix = found.position_m, reading.epoch.fix
    if fix and reading.fix_m is not None and action is Action.ACCEPTED and _is_quiet(reading):
        # A receiver smooths its own output, and a second filter with no track only adds lag.
        blind = blindness(link)
        position_m = blind * fix.position_m + (1 - blind) * position_m
        if blind and not reading.tracked:
            east_m2, both_m2, north_m2 = fix.sigma_east_m**2, 0.0, fix.sigma_north_m**2
    position_m += setup.given_delay_s * complex(belief.points[0, VELOCITY])
    covariance_m2 = east_m2, both_m2, north_m2
    base = calibration = None
    offset_rad = scale = math.nan
    if reading.epoch.local or reading.epoch.inertia:
        base = carrier.base_pose(belief, reading, covariance_m2, found.heading_spread_rad2, setup)
        calibration = carrier.calibration(belief, reading, setup)
        scale = calibration.scale
        if reading.epoch.local and base.heading_sigma_rad < _KNOWN_HEADING_RAD:
            offset_rad = math.remainder(base.heading_rad - reading.epoch.local.yaw_rad, math.tau)
    return Solution(
        *(position_m, east_m2, north_m2, action, cause, mode, both_m2, weight, offset_rad, scale),
        base,
        calibration,
        carrier.problems(base, reading, setup),
    )


def _is_quiet(reading: Reading) -> bool:
    share = reading.scatter_share
    return share <= QUIET_SCATTER_SHARE or share * reading.claim_m < _QUIET_M


def _verdict(found: Finding) -> tuple[Action, Cause, Mode, float]:
    link, reading, fix = found.link, found.link.reading, found.link.reading.epoch.fix
    if fix is None:
        return Action.DEAD_RECKONED, Cause.OUTAGE, Mode.COASTING, math.nan
    mode = Mode.FUSED if blindness(link) < 0.5 else Mode.FIXES_ONLY
    off_m, usual_m = abs(fix.position_m - found.position_m), reading.usual_claim_m
    poor, weight = reading.claim_m > 2 * usual_m, found.fix_weight
    if reading.repeated and (link.spike or reading.fix_m is None):
        bias_m = complex(found.belief.points[0, BIAS]) * (1 - blindness(link))
        if link.spike or abs(fix.position_m - found.position_m - bias_m) > usual_m / 2:
            return Action.REJECTED, Cause.FROZEN, mode, 0.0
        return Action.ACCEPTED, Cause.NONE, mode, weight  # It stands, and its receiver holds still.
    if link.spike or (link.explanation == JUMPED and not found.real_jump):
        return Action.REJECTED, Cause.POOR_CLAIM if poor else Cause.SPIKE, mode, 0.0
    if poor:
        return (
            Action.DOWNWEIGHTED,
            Cause.POOR_CLAIM,
            mode,
            weight * (usual_m / reading.claim_m) ** 2,
        )
    if link.explanation in (STRAY, CREEP) and off_m > math.sqrt(2) * usual_m:
        return Action.DOWNWEIGHTED, Cause.MULTIPATH, mode, weight
    if found.relocated:
        return Action.ACCEPTED, Cause.RELOCATED, mode, weight
    if link.explanation == LOST and (reading.sight > 0.5 or reading.inertial):
        return Action.ACCEPTED, Cause.TRACK_DISAGREES, Mode.TRACK_DISTRUSTED, weight
    return Action.ACCEPTED, Cause.NONE, mode, weight
