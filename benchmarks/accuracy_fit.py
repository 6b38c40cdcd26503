"""Write accuracy_folds.json: for each person, route or source, values chosen without it.

Each weighty value is drawn between half and twice its default, and every recording is scored under
every draw. A fold takes the draw that did best on the other recordings. The defaults themselves
are never a candidate. This takes about two hours of CPU.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from accuracy import FOLDS, Values, recordings, score_folder
from accuracy_suites import GAPS, PEOPLE, SUITES, VEHICLES

from ros_pos_filter.fusion.fused.constants import Constants
from ros_pos_filter.pipeline.settings import settings_for

_DRAWS = 120
_PARAMETERS = "along_noise_m heading_noise_rad bias_share bias_time_s scatter_share max_excursion_m"
FITS = {  # The suites, and the constants that are drawn beside the parameters.
    "handheld": (PEOPLE, "stray_per_s track_fault_per_s typical_claim_m sure_speed_m2_s2"),
    "wheeled": (VEHICLES, "gyro_bias_rad_s tilt_rad2_s forward_force_m2_s3 manoeuvre_m2_s3"),
}
Losses = dict[tuple[str, str], float]  # By suite and recording.


def draws(profile: str) -> list[Values]:
    random, settings = np.random.default_rng(0), settings_for(profile).fused
    defaults = {f"fused.{name}": getattr(settings, name) for name in _PARAMETERS.split()}
    defaults |= {name: getattr(Constants(), name) for name in FITS[profile][1].split()}
    return [
        {
            name: float(f"{value * 2 ** random.uniform(-1, 1):.3g}")
            for name, value in defaults.items()
        }
        for _ in range(_DRAWS)
    ]


def source_of(recording: str) -> str:
    """The data's own naming says who walked, on which route, or whose vehicle it was."""
    group, name = recording.split("/")
    if person := re.search(r"_(\d\d)_\d{3}$", name):
        return f"person {person[1]}"
    return group if group == "rig_walks" else name.removeprefix("run_").split("_")[0]


def loss(suite: str, error_m: float) -> float:
    """A tenth off a real error counts four times as much as a tenth off an outage's."""
    if SUITES[suite].over_raw:
        return 4 * np.log(error_m)
    return np.log(error_m) if SUITES[suite].fixes == GAPS else error_m / 2


def losses(folder: Path, profile: str, values: Values) -> Losses:
    found: Losses = defaultdict(float)
    scores = score_folder(folder, list(FITS[profile][0]), ["fused"], values)
    for (suite, _, _), (errors, _) in scores.items():
        found[suite, f"{folder.parent.name}/{folder.name}"] += loss(suite, errors.size_m.mean())
    return found


def folds(candidates: list[Values], scored: list[Losses]) -> list[dict]:
    def without(source: str, found: Mapping[tuple[str, str], float]) -> float:
        by_suite = defaultdict(list)
        for (suite, recording), value in found.items():
            if source_of(recording) != source:
                by_suite[suite].append(value)
        return sum(map(np.mean, by_suite.values()))

    served = defaultdict(list)
    for recording in sorted({recording for _, recording in scored[0]}):
        best = int(np.argmin([without(source_of(recording), found) for found in scored]))
        served[best].append(recording)
    return [{"values": candidates[best], "left_out": names} for best, names in served.items()]


def main() -> None:
    chosen = []
    with ProcessPoolExecutor() as pool:
        for profile, (suites, _) in FITS.items():
            candidates, scored = draws(profile), []
            for values in candidates:
                parts = pool.map(
                    partial(losses, profile=profile, values=values), recordings(suites)
                )
                scored.append({key: value for part in parts for key, value in part.items()})
            chosen += folds(candidates, scored)
    FOLDS.write_text(json.dumps(chosen, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
