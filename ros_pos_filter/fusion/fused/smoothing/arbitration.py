"""Decide anew, with the whole recording, where the odometry was at fault and where the receiver.

One graph trusts all the odometry. Another leaves it out wherever the filter blamed it. An excursion
of the fixes ends where the odometry says, so the first graph fits it with little strain. A slip of
the odometry does not. Wherever the two differ, the one with the lower cost is taken.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label, maximum_filter1d

from ros_pos_filter.fusion.fused.constants import Constants
from ros_pos_filter.fusion.fused.smoothing.keyframes import Flags, Keyframes
from ros_pos_filter.fusion.fused.smoothing.pose_graph import (
    EAST,
    NORTH,
    Fit,
    Graph,
    first_guess,
    solve,
)
from ros_pos_filter.values import Floats

_FROM_WIDE = (8.0, 8.0, 8.0, 4.0, 4.0, 3.0, 2.0, 2.0, 1.5, 1.5, 1.0, 1.0, 1.0)
_FROM_NEAR = (3.0, 2.0, 2.0, 1.5, 1.0, 1.0, 1.0)
_WIDE_WINDOW, _NARROW_WINDOW = 40.0, 8.0  # In nodes, for the first guess at the heading.
_MARGIN_NODES = 21
_SLIP_COST_SHARE = 0.7  # A second of slip costs this share of a second of rejected fixes.
_LEAST_REDUNDANCY = 4.0


class Ruling(NamedTuple):
    fit: Fit
    graph: Graph
    covariances: Floats  # Of each node.
    undecided_m2: Floats  # The other graph's squared distance, times its probability.


def arbitrate(keyframes: Keyframes, constants: Constants) -> Ruling:
    graph, positions_m = keyframes.graph, keyframes.nodes.position_m
    guess = first_guess(graph, positions_m, ~keyframes.slipping, _WIDE_WINDOW)
    trusting = solve(graph, guess, _FROM_WIDE)
    fit, chosen, undecided_m2 = trusting, graph, np.zeros(len(positions_m))
    if keyframes.slipping.any() or keyframes.heading_fault.any():
        released = keyframes.released(graph, keyframes.slipping, keyframes.heading_fault)
        doubting = solve(
            released,
            first_guess(graph, positions_m, ~keyframes.slipping, _NARROW_WINDOW),
            _FROM_NEAR,
        )
        blamed, undecided_m2 = _odometry_blamed(trusting, doubting, keyframes, constants)
        if blamed.any():
            edges = blamed[1:]
            chosen = keyframes.released(
                graph, edges & keyframes.slipping, edges & keyframes.heading_fault
            )
            fit = solve(
                chosen, np.where(blamed[:, None], doubting.nodes, trusting.nodes), _FROM_NEAR[3:]
            )

    covariances = fit.information.inverse_diagonal()
    if (factor := _variance_factor(fit, chosen, covariances)) > constants.graph_variance_limit:
        chosen = replace(chosen, variances=factor * chosen.variances)
        fit = solve(
            chosen, first_guess(graph, positions_m, ~keyframes.slipping, _NARROW_WINDOW), _FROM_NEAR
        )
        covariances = fit.information.inverse_diagonal()
    return Ruling(fit, chosen, covariances, undecided_m2)


def _odometry_blamed(
    trusting: Fit, doubting: Fit, keyframes: Keyframes, constants: Constants
) -> tuple[Flags, Floats]:
    """Return the nodes where the doubting graph wins, and the variance of that choice."""
    slipping, nodes = keyframes.slipping, keyframes.nodes
    apart_m = abs(trusting.positions_m - doubting.positions_m)
    differ = (apart_m > nodes.fix_noise_m) | np.append(False, slipping | keyframes.heading_fault)
    regions, _ = label(maximum_filter1d(differ, _MARGIN_NODES))

    onsets = (np.diff(slipping.astype(int), prepend=0) > 0) | keyframes.heading_fault
    rejected_per_s = constants.graph_loss_sigmas**2 / constants.graph_correlation_s / 2
    prior_costs = onsets * constants.graph_fault_cost
    prior_costs = prior_costs + slipping * keyframes.spans_s * _SLIP_COST_SHARE * rejected_per_s
    edge_costs = np.append(0.0, doubting.edge_costs + prior_costs - trusting.edge_costs)
    log_odds = np.bincount(regions, doubting.fix_costs - trusting.fix_costs + edge_costs)[regions]

    # Fixes that have not come back by an end of the recording prove nothing against the receiver.
    runs, _ = label(apart_m > nodes.fix_noise_m)
    ends = [runs[0]] if nodes.trusted[-1] else [runs[0], runs[-1]]
    unproven = maximum_filter1d(np.isin(runs, ends) & (runs > 0), _MARGIN_NODES)
    log_odds = np.where(unproven, np.minimum(log_odds, -1.0), log_odds)
    loser_probability = (1 - np.tanh(abs(log_odds) / 2)) / 2
    return (log_odds < 0) & (regions > 0), loser_probability * apart_m**2


def _variance_factor(fit: Fit, graph: Graph, covariances: Floats) -> float:
    """Return how much noisier this run's odometry is than assumed, by Förstner's estimate.

    That is its sum of squares over its share of the redundancy, which is what the fixes give up.
    """
    position_m2 = covariances[:, EAST, EAST] + covariances[:, NORTH, NORTH]
    redundancy = (graph.fix_information * fit.fix_weights) @ position_m2
    return 2 * fit.edge_costs.sum() / max(redundancy, _LEAST_REDUNDANCY)
