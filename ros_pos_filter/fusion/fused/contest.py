"""One step of the filter: each explanation keeps the likeliest history that ends in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ros_pos_filter.fusion.fused import state
from ros_pos_filter.fusion.fused.aids import aided
from ros_pos_filter.fusion.fused.explanations import (
    BEGINS,
    COUNT,
    CREEP,
    ENDS,
    INTO,
    JUMPED,
    LOST,
    NEVER,
    SETTLES,
    SOURCE,
    STRAY,
    TARGET,
    WELL,
    log_priors,
)
from ros_pos_filter.fusion.fused.learning import Learned
from ros_pos_filter.fusion.fused.motion import Motion
from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.state import BIAS, HEADING, OFFSET, VELOCITY, Beliefs
from ros_pos_filter.geodesy import Points
from ros_pos_filter.values import Floats

# A change that is itself the surprise cannot also call its fix a spike.
_NO_SPIKE = np.where(ENDS | (BEGINS & (TARGET == LOST)), NEVER, 0.0)
_JUMPS = BEGINS & (TARGET == JUMPED)
_DECADES = 6.0  # A wild fix's distance is as likely in one decade as in the next.
_SHARPER = 3.0
_LEAST_SCALE = 0.316
_BRAKING_M_S2 = 5.0


@dataclass(slots=True)
class Link:
    """One epoch of one history, with what the smoother needs of it."""

    earlier: Link | None
    reading: Reading
    explanation: int
    spike: bool
    settled: bool  # The jump that ends here was a real one.
    turned_round: bool  # A vehicle's front and back were exchanged here.
    floor_m2: float
    rows: Floats  # Two means, then their covariances: after and before the fix. Last, the cross.


@dataclass(slots=True)
class Contest:
    """The explanations after one epoch. It never changes once made."""

    reading: Reading
    beliefs: Beliefs
    log_weights: Floats
    ages_s: Floats
    patience_s: float  # How long the jump under `JUMPED` must last to be believed.
    learned: Learned
    links: list[Link]
    leader: int = WELL

    @property
    def jump_believed(self) -> bool:
        return bool(self.ages_s[JUMPED] >= self.patience_s)

    @staticmethod
    def started(now: Reading, setup: Setup) -> Contest:
        assert now.fix_m is not None
        learned = Learned.at_first(setup.constants)
        first = setup.first_belief(now.fix_m, *learned.receiver_m2(now, setup))
        beliefs = Beliefs(*(np.repeat(part, COUNT, axis=0) for part in first))
        beliefs = aided(beliefs, now, False, setup)
        rows = np.concatenate([first.mean] * 2 + [first.covariance[0]] * 3)
        floor_m2 = learned.floor_m2(now, setup)
        links = [Link(None, now, WELL, False, False, False, floor_m2, rows)] * COUNT
        log_weights = np.where(np.arange(COUNT) == WELL, 0.0, NEVER)
        return Contest(now, beliefs, log_weights, np.zeros(COUNT), 0.0, learned, links)

    def advanced(self, now: Reading, setup: Setup, hindsight: bool = False) -> Contest:
        """Take the next reading.

        Creep explains an ordinary error of the track just as well, so live it may never lead. With
        `hindsight` it may, since only a history in which it has ended is used.
        """
        learned, last = self.learned, self.reading
        white_m2, bias_m2 = learned.receiver_m2(now, setup)
        options, cross = Motion(self.beliefs, now, last, learned, setup).predicted(bias_m2)
        if turned_round := learned.faces_backwards:
            learned = learned._replace(forward_m=-learned.forward_m)
        sharper = _SHARPER * now.usual_claim_m < last.usual_claim_m
        scores = log_priors(self.log_weights, self.ages_s, self.jump_believed, sharper, now, setup)
        spikes, patience_s = np.zeros(len(scores), bool), self.patience_s
        if now.fix_m is not None:
            off_m = now.fix_m - state.expected_fix_m(options)
            ordinary, wild, misfit, spread_m2 = _log_likelihoods(
                options, off_m, white_m2, now, setup
            )
            spikes = (wild > ordinary) | _JUMPS
            scores += np.where(spikes, wild, ordinary)
            if setup.on_vehicle and now.tracked:
                scores += NEVER * (_spinning(self.beliefs)[SOURCE] & (TARGET != LOST))
        chosen = (scores + INTO).argmax(axis=1)
        log_weights, spikes = scores[chosen], spikes[chosen]
        credit = setup.constants.creep_lead if hindsight else -setup.constants.creep_lag
        log_weights[CREEP] = min(log_weights[CREEP], log_weights[WELL] + credit)
        leader = int(log_weights.argmax())
        log_weights = np.maximum(log_weights - log_weights[leader], NEVER)

        beliefs = predicted = Beliefs(options.mean[chosen], options.covariance[chosen])
        ages_s = self.ages_s
        if now.fix_m is not None:
            ages_s = np.where(BEGINS[chosen], 0.0, ages_s + now.elapsed_s)
            jump, slip = chosen[JUMPED], chosen[LOST]
            if spikes[JUMPED]:
                _jump(predicted, off_m[jump], spread_m2[jump])
            if BEGINS[jump]:
                patience_s = 0.0 if sharper else _patience_s(off_m[jump], now, setup)
            if not spikes[LOST]:
                _slip(predicted, off_m[slip], misfit[slip], now, setup)
            if not (spikes[leader] or now.repeated or leader in (STRAY, CREEP)):
                led = chosen[leader]
                surprise = off_m[led] * math.sqrt(misfit[led]) / (abs(off_m[led]) or 1.0)
                learned = learned.after_surprise(None if leader == LOST else surprise, now, setup)
            spikes[JUMPED] = False
            beliefs = state.with_fix(predicted, now.fix_m, white_m2, 1.0 - spikes)
        if setup.on_vehicle or now.epoch.heading:
            beliefs = aided(beliefs, now, learned.is_quiet(now, setup), setup)
        learned = _watched(learned, beliefs, leader, now, setup)

        means = beliefs.mean[:, None], predicted.mean[:, None]
        rows = np.concatenate([*means, beliefs.covariance, predicted.covariance, cross[chosen]], 1)
        floor_m2 = learned.floor_m2(now, setup)
        facts = zip(SOURCE[chosen].tolist(), spikes.tolist(), SETTLES[chosen].tolist(), strict=True)
        # Each link owns its rows, so that those of a history that has died out are freed.
        links = [
            Link(
                self.links[source],
                now,
                own,
                spike,
                settled,
                turned_round,
                floor_m2,
                rows[own].copy(),
            )
            for own, (source, spike, settled) in enumerate(facts)
        ]
        return Contest(now, beliefs, log_weights, ages_s, patience_s, learned, links, leader)


def _log_likelihoods(
    options: Beliefs, off_m: Points, white_m2: float, now: Reading, setup: Setup
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a fix's log density as an ordinary and as a wild one, its χ² and its spread."""
    east_m2, both_m2, north_m2 = state.fix_covariance(options, white_m2)
    east_m, north_m, freedom = off_m.real, off_m.imag, setup.constants.tail_freedom
    area_m4 = abs(east_m2 * north_m2 - both_m2 * both_m2) + state.TINY**2
    form_m4 = (north_m2 * east_m - 2 * both_m2 * north_m) * east_m + east_m2 * north_m * north_m
    misfit, spread_m2 = abs(form_m4) / area_m4, abs(east_m2 + north_m2)
    ordinary = -0.5 * np.log(area_m4) - (freedom / 2 + 1) * np.log1p(misfit / freedom)
    off_m2 = east_m * east_m + north_m * north_m
    # Nothing is wild within two deviations, or within a hard stop that no track would have seen.
    braking_m2 = (1 - now.sight) * (_BRAKING_M_S2 * now.elapsed_s**2 / 2) ** 2
    reach_m2 = off_m2 + 4 * (spread_m2 + now.claim_m**2 + braking_m2)
    if now.repeated:  # As likely frozen as standing, at any distance.
        return ordinary, _NO_SPIKE + NEVER * _JUMPS - np.log(_DECADES * reach_m2), misfit, spread_m2
    wild = np.log((off_m2 / reach_m2) ** 2 / (_DECADES * reach_m2) + state.TINY**3) + _NO_SPIKE
    return ordinary, wild + math.log(setup.constants.spike_share) * ~_JUMPS, misfit, spread_m2


def _spinning(beliefs: Beliefs) -> NDArray[np.bool_]:
    """Wheels that move nothing are lost. A heading of no length would fit too, and be forgotten."""
    return abs(beliefs.points[:, HEADING]) ** 2 + beliefs.spread(HEADING) < _LEAST_SCALE**2


def _jump(beliefs: Beliefs, off_m: complex, spread_m2: float) -> None:
    """Put all of a surprise into the receiver's offset, and forget what that was before."""
    beliefs.points[JUMPED, OFFSET] += off_m
    for index in (2 * OFFSET, 2 * OFFSET + 1):
        beliefs.covariance[JUMPED, index, index] += 100 * spread_m2


def _slip(beliefs: Beliefs, off_m: complex, misfit: float, now: Reading, setup: Setup) -> None:
    """Widen position and velocity to take in a great surprise at once: that is the heavy tail."""
    taken_m2 = abs(off_m * misfit / (misfit + setup.constants.tail_freedom**2)) ** 2
    rate_hz = 1 / max(now.since_fix_s, 0.5)
    both = taken_m2 * np.array([[1.0, rate_hz], [rate_hz, 4 / 3 * rate_hz**2]])
    beliefs.covariance[LOST, 0:4:2, 0:4:2] += both
    beliefs.covariance[LOST, 1:4:2, 1:4:2] += both


def _patience_s(off_m: complex, now: Reading, setup: Setup) -> float:
    """A jump is refused no longer than there have been fixes, which may be the false ones."""
    patience_s = setup.settings.max_refusal_s
    if now.sight < 0.5:  # On real drives a short jump is most often the receiver coming right.
        patience_s = min(setup.constants.brief_s, abs(off_m) / setup.constants.start_speed_m_s / 3)
    return min(patience_s, now.age_s - now.since_fix_s)


def _watched(
    learned: Learned, beliefs: Beliefs, leader: int, now: Reading, setup: Setup
) -> Learned:
    points = beliefs.points[leader].tolist()
    if now.fix_m is not None and now.tracked:
        off_m = points[BIAS] + points[OFFSET] * (leader == STRAY)
        learned = learned.after_wander(off_m, now, setup)
    if now.step_m:
        learned = learned._replace(hedge_m=setup.constants.hedge_share * points[BIAS])
    if now.gyro_turn_rad is not None:
        unsure_m2_s2 = beliefs.spread(VELOCITY)[leader] + 0.01
        if abs(points[VELOCITY]) ** 2 > 4 * unsure_m2_s2:
            speed_m_s = (points[VELOCITY] * points[HEADING].conjugate()).real
            learned = learned.after_driving(speed_m_s, now, setup)
    if now.step_m or now.epoch.heading or setup.imu_aligned or setup.imu_heading_sigma_rad:
        learned = learned._replace(forward_m=math.inf)
    return learned
