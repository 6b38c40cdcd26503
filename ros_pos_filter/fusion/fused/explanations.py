"""The explanations that compete for each fix, the changes between them, and their prior odds."""

from __future__ import annotations

import math

import numpy as np

from ros_pos_filter.fusion.fused.readings import Reading
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.values import Floats

WELL = 0  # Fixes and track are both as good as usual.
STRAY = 1  # The fixes swing away and back, as in multipath.
CREEP = 2  # They creep away, which only their return can tell from an error of the track.
JUMPED = 3  # They have jumped: a false cluster, or a real move if it lasts.
LOST = 4  # The track does not see the motion: a slip, missed or false steps, a ride.
TURNED = 5  # The track sees it, but its heading or its sense of turning has changed.
COUNT = 6

# Each change, from and to. Where two are equally likely, the earlier wins.
_CHANGES = [
    *((same, same) for same in range(COUNT)),
    *((WELL, fault) for fault in range(1, COUNT)),
    *((fault, WELL) for fault in range(1, COUNT)),
    (CREEP, STRAY),
    (JUMPED, WELL),  # The jump was real; in the other change like this, the fixes came back.
]
SOURCE, TARGET = np.array(_CHANGES).T
SETTLES = np.arange(len(_CHANGES)) == len(_CHANGES) - 1
BEGINS = (SOURCE != TARGET) & (TARGET != WELL)
ENDS = (SOURCE != TARGET) & (TARGET == WELL)
NEVER = -1e9  # A log weight that no evidence lifts, and that still subtracts to a number.
# Only one history survives in each explanation. The one that is there keeps its place until another
# is clearly likelier, or it would never live long enough to prove itself.
_HEAD_START = np.where(SOURCE == TARGET, 1.0 + (TARGET == WELL) - (TARGET == JUMPED), 0.0)
# Added to the changes' log weights, this ranks in each row those that lead to one explanation.
INTO = np.where(np.arange(COUNT)[:, None] == TARGET, _HEAD_START, -np.inf)


def log_priors(
    log_weights: Floats, ages_s: Floats, believed: bool, sharper: bool, now: Reading, setup: Setup
) -> Floats:
    """Return each change's log weight before the fix is seen.

    `believed` says that a jump has outlasted the patience, and `sharper` that the receiver has
    just come to claim far more than before.
    """
    constants, weights = setup.constants, log_weights.tolist()
    span_s = max(now.since_fix_s, constants.onset_s)
    sight = 1.0 if now.inertial else now.sight
    begin = [
        constants.stray_per_s * now.sight * span_s,
        constants.creep_per_s * now.sight * span_s,
        0.5 if sharper else constants.jump_per_s * constants.onset_s,
        (constants.track_fault_per_s if now.steered else constants.manoeuvre_per_s) * span_s,
        constants.track_fault_per_s * now.steered * span_s,
    ]
    begun = [weights[WELL] + (math.log(min(odds, 0.5)) if odds else NEVER) for odds in begin]
    if now.fix_m is None:  # Nothing can be told apart, but the track may fail meanwhile.
        for fault in (LOST, TURNED):
            weights[fault] = max(weights[fault], begun[fault - 1])
        return np.array(weights + [10 * NEVER] * (len(_CHANGES) - COUNT))

    episode_s = constants.episode_s
    lost_s = episode_s if now.steered else constants.brief_s
    lasts_s = [episode_s, episode_s, setup.settings.max_refusal_s, lost_s, episode_s]
    going_on, ended = [weights[WELL]], []
    for fault, last_s in enumerate(lasts_s, 1):
        ending_per_s = 1 / last_s
        if fault in (STRAY, CREEP):  # Ever likelier to end, so that neither can lock the fixes out.
            age_s = ages_s[fault]
            overdue = (age_s / constants.overdue_s) ** 3 if fault == STRAY else age_s / last_s
            ending_per_s *= (1 + overdue) / max(sight, 0.01)
        elif fault == LOST and now.steered:  # Poor fixes are the likelier to be at fault.
            claim_m = min(now.claim_m, 2 * constants.worst_claim_m)
            ending_per_s *= max(claim_m / constants.typical_claim_m, 1.0) ** 2
        going_on.append(weights[fault] - ending_per_s * now.elapsed_s)
        ended.append(weights[fault] + math.log(-math.expm1(-span_s / last_s)))
    swings_back = ended[CREEP - 1] + (0.0 if sight else NEVER)
    settles = ended[JUMPED - 1] + (0.0 if believed else NEVER)
    return np.array([*going_on, *begun, *ended, swings_back, settles])
