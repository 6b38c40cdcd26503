"""Peltola et al. (2018): Table 1, Table 2, and the variants of MHD."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

import numpy as np
from common import TEST_SEED, TRAINING_SEED, print_table

from ros_pos_filter.similarity import measures
from ros_pos_filter.similarity.sections import Section
from ros_pos_filter.similarity.settings import MEASURES, SimilaritySettings
from ros_pos_filter.training.thresholds import best_threshold, labelled_sections
from ros_pos_filter.training.thresholds_tracks import PlaneTrack, simulated_track

TRACKS = 100
FEWER_TRACKS = 20  # For MHD's 24 variants.
LENGTHS_M = (10.0, 20.0, 30.0)
PUBLISHED = {  # Table 1 at each length and for their OR, then Table 2.
    "tfd": (83, 79, 76, 75, 5.5),
    "3pad": (82, 82, 78, 84, 1),
    "3pc": (82, 83, 80, 83, 3.9),
    "mpc": (85, 88, 85, 83, 3.8),
    "ad": (85, 86, 82, 85, 152),
    "add": (82, 82, 78, 82, 2.4),
    "hd": (82, 82, 80, 81, 4),
    "mhd": (86, 86, 82, 85, 40),
    "3pad+add": (85, 84, 82, 83, 3.4),
}


class Sections:
    """The three sections that end at each fix of some tracks. Early fixes lack the longer ones."""

    def __init__(self, tracks: Sequence[PlaneTrack], learn_scale: bool = True) -> None:
        settings = SimilaritySettings(section_lengths_m=LENGTHS_M, learn_scale=learn_scale)
        rows = [row for track in tracks for row in labelled_sections(track, settings) if row]
        self.sections: list[Section] = [section for row in rows for section, _ in row]
        self.present = np.array([[k < len(row) for k in range(len(LENGTHS_M))] for row in rows])
        self.faulty = np.zeros_like(self.present)
        self.faulty[self.present] = [faulty for row in rows for _, faulty in row]

    def scores(self, measure: measures.Measure) -> np.ndarray:
        scores = np.zeros(self.present.shape)
        scores[self.present] = [measure(s.fixes_m, s.local_m) for s in self.sections]
        return scores

    def thresholds(self, measure: measures.Measure) -> list[float]:
        columns = zip(self.scores(measure).T, self.faulty.T, self.present.T, strict=True)
        return [best_threshold(s[there], f[there]) or np.inf for s, f, there in columns]

    def percent_right(self, flagged: np.ndarray) -> list[float]:
        """At each length, and then for their OR."""
        each = ((flagged == self.faulty) & self.present).sum(axis=0) / self.present.sum(axis=0)
        return [*(100 * each), 100 * np.mean(flagged.any(axis=1) == self.faulty.any(axis=1))]


def run() -> None:
    training, test = (
        [simulated_track(seed, index) for index in range(TRACKS)]
        for seed in (TRAINING_SEED, TEST_SEED)
    )
    test_sections = Sections(test)
    title = "Peltola, Table 1: % of simulated fixes classed rightly (published)"
    detection(Sections(training), test_sections, tuple(MEASURES), title)
    rigid = Sections(training, learn_scale=False), Sections(test, learn_scale=False)
    detection(*rigid, names=("add", "hd"), title="The same with `learn_scale` off")
    cost(test_sections.sections[:3000])
    variants(Sections(training[:FEWER_TRACKS]), Sections(test[:FEWER_TRACKS]))


def detection(training: Sections, test: Sections, names: Sequence[str], title: str) -> None:
    thresholds = {name: training.thresholds(MEASURES[name][0]) for name in names}
    flagged = {name: test.scores(MEASURES[name][0]) > limits for name, limits in thresholds.items()}
    if "3pad" in names:
        flagged["3pad+add"] = flagged["3pad"] | flagged["add"]
    rows = []
    for name, flags in flagged.items():
        pairs = zip(test.percent_right(flags), PUBLISHED[name][:4], strict=True)
        limits = ", ".join(f"{limit:g}" for limit in thresholds.get(name, ()))
        rows.append([name.upper(), *(f"{ours:.1f} ({theirs})" for ours, theirs in pairs), limits])
    never = test.percent_right(np.zeros_like(test.faulty))
    rows.append(["Flag nothing", *(f"{percent:.1f}" for percent in never), ""])
    print_table(
        title,
        ["Measure", "10 m", "20 m", "30 m", "OR", "Thresholds"],
        rows,
    )


def cost(sections: Sequence[Section]) -> None:
    def cpu_s(measure: measures.Measure) -> float:
        start_s = time.process_time()
        for section in sections:
            measure(section.fixes_m, section.local_m)
        return time.process_time() - start_s

    costs_s = {name: min(cpu_s(m) for _ in range(5)) for name, (m, _) in MEASURES.items()}
    costs_s["3pad+add"] = costs_s["3pad"] + costs_s["add"]
    print_table(
        "Peltola, Table 2: CPU time over that of 3PAD",
        ["", *(name.upper() for name in costs_s)],
        [
            ["Ours", *(f"{cost_s / costs_s['3pad']:.1f}" for cost_s in costs_s.values())],
            ["Published", *(PUBLISHED[name][4] for name in costs_s)],
        ],
    )


def variants(training: Sections, test: Sections) -> None:
    def percent(directed: str, combined: str) -> str:
        measure = partial(
            measures.modified_hausdorff_distance_m, directed=directed, combined=combined
        )
        return f"{test.percent_right(test.scores(measure) > training.thresholds(measure))[-1]:.1f}"

    print_table(
        f"MHD's 24 variants: % right for the OR, on {FEWER_TRACKS} + {FEWER_TRACKS} tracks",
        ["Directed", *measures.COMBINED],
        [[d, *(percent(d, c) for c in measures.COMBINED)] for d in measures.DIRECTED],
    )
