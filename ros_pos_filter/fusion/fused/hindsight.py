"""Smooth the history that has won, with Rauch, Tung and Striebel's recursion."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np

from ros_pos_filter.fusion.fused.answers import Finding, blindness, positions_m, solution
from ros_pos_filter.fusion.fused.contest import Contest, Link
from ros_pos_filter.fusion.fused.explanations import CREEP, JUMPED, STRAY, WELL
from ros_pos_filter.fusion.fused.setup import Setup
from ros_pos_filter.fusion.fused.state import BIAS, OFFSET, Beliefs
from ros_pos_filter.fusion.protocol import Solution
from ros_pos_filter.geodesy import Points

_CHUNK = 256  # Gains are solved for this many epochs at once.


def history(contest: Contest, from_s: float, final: bool = False) -> list[Link]:
    """Return the leading history from a time on.

    Creep that has not ended is not believed, nor is a swing if the fixes are `final`.
    """
    unproven = contest.leader == CREEP or (final and contest.leader == STRAY)
    link: Link | None = contest.links[WELL if unproven else contest.leader]
    links = []
    while link is not None and link.reading.epoch.time_s >= from_s:
        links.append(link)
        link = link.earlier
    return links[::-1]


def smoothed(links: list[Link], contest: Contest, setup: Setup, count: int) -> list[Solution]:
    """Return the solutions for the first `count` links of a history that ends in `contest`."""
    beliefs = _smoothed_beliefs(links)
    places_m = positions_m(beliefs, setup)
    # The first epoch has no motion yet, so it is as blind as the second.
    blind = [blindness(link if link.reading.age_s else links[:2][-1]) for link in links]
    places_m += beliefs.points[:, BIAS] * blind
    offsets_m = beliefs.points[:, OFFSET].tolist()
    _face_forwards(beliefs, links, setup)

    findings: list[Finding] = []
    real_jump, false_start_m = contest.jump_believed, 0j
    for index in range(len(links) - 1, -1, -1):
        link = links[index]
        belief = Beliefs(beliefs.mean[index, None], beliefs.covariance[index, None])
        found = Finding(link, belief, complex(places_m[index]) + false_start_m, real_jump)
        found.fix_weight = float(link.explanation not in (STRAY, CREEP))
        if false_start_m:
            found.link = replace(link, spike=True)
        if link.explanation != JUMPED:
            real_jump = link.settled
        elif real_jump:
            found.position_m += offsets_m[index]
            if index and links[index - 1].explanation != JUMPED:
                # So soon after the start, it was the first fixes that were wrong.
                early = links[index - 1].reading.age_s < setup.settings.max_refusal_s
                false_start_m += offsets_m[index] * early
                found.relocated = not early
                if not early:
                    _spread_over_gap(offsets_m[index], links, index, places_m)
        findings.append(found)
    return _straightened(links, [solution(found, setup) for found in findings[::-1][:count]])


def _spread_over_gap(jump_m: complex, links: list[Link], index: int, places_m: Points) -> None:
    """A real jump that shows as a gap ends is an error that grew over the whole gap."""
    start = index - 1
    while start and (links[start].spike or links[start].reading.fix_m is None):
        start -= 1
    times_s = np.array([link.reading.epoch.time_s for link in links[start : index + 1]])
    places_m[start:index] += jump_m * (times_s[:-1] - times_s[0]) / np.ptp(times_s)


def _face_forwards(beliefs: Beliefs, links: list[Link], setup: Setup) -> None:
    """Give every epoch the front and back that the last one has."""
    for index in (index for index, link in enumerate(links) if link.turned_round):
        signs = np.ones_like(beliefs.mean[0])
        signs.reshape(-1, 2)[setup.signed_pairs] = -1
        beliefs.mean[:index] *= signs
        beliefs.covariance[:index] *= np.outer(signs, signs)


def _smoothed_beliefs(links: list[Link]) -> Beliefs:
    size = links[0].rows.shape[1]
    after, before, cross = (slice(2 + part * size, 2 + (part + 1) * size) for part in range(3))
    means = np.array([link.rows[0] for link in links])
    covariances = np.array([link.rows[after] for link in links])
    for end in range(len(links), 1, -_CHUNK):
        start = max(end - _CHUNK, 1)
        rows = np.array([link.rows for link in links[start:end]])
        gains = np.linalg.solve(rows[:, before], rows[:, cross].transpose(0, 2, 1))  # Transposed.
        for index, own, gain in zip(range(end - 1, 0, -1), rows[::-1], gains[::-1], strict=False):
            means[index - 1] += (means[index] - own[1]).dot(gain)
            covariances[index - 1] += gain.T.dot(covariances[index] - own[before]).dot(gain)
    return Beliefs(means, covariances)


def _straightened(links: list[Link], solutions: list[Solution]) -> list[Solution]:
    """Keep each gap that no track sees between its ends, with no overshoot and no loop.

    Such a gap is often a pause, and the velocities at its ends then say nothing of its middle.
    """

    def unseen(index: int) -> bool:
        return links[index].reading.epoch.fix is None and not links[index].reading.steered

    for is_gap, group in groupby(range(1, len(solutions)), unseen):
        inside = list(group)
        span = range(inside[0] - 1, inside[-1] + 2)
        if not is_gap or span[-1] == len(solutions):
            continue
        places_m = np.array([solutions[index].position_m for index in span])
        times_s = np.array([links[index].reading.epoch.time_s for index in span])
        line_m = np.interp(times_s, times_s[[0, -1]], places_m[[0, -1]])
        chord_m, bow_m = places_m[-1] - places_m[0], places_m - line_m
        # The most of the curve that neither goes backwards nor leaves the circle on the chord.
        backwards = -(np.diff(bow_m) * chord_m.conjugate()).real / np.diff(times_s)
        forwards = abs(chord_m) ** 2 / np.ptp(times_s)
        share = min(
            forwards / max(backwards.max(), forwards, 1e-12),
            abs(chord_m)
            / max(2 * abs((bow_m * np.exp(-1j * np.angle(chord_m))).imag).max(), 1e-12),
        )
        for index, place_m in zip(inside, (line_m + share * bow_m)[1:-1].tolist(), strict=True):
            solutions[index] = replace(solutions[index], position_m=place_m)
    return solutions
