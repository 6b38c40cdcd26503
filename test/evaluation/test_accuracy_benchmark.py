"""The accuracy table's command gives the figures that are known for the raw fixes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def test_the_raw_and_baseline_rows(data_folder):
    script = Path(__file__).parents[2] / "benchmarks" / "accuracy.py"
    flags = ["--methods", "textbook", "--suites", "outage", "--jobs", "1"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    table = subprocess.check_output([sys.executable, script, *flags], env=environment, text=True)
    title, *cells = table.splitlines()[-1].strip("| ").split(" | ")
    raw, (live_m, smoothed_m) = ([float(figure) for figure in cell.split(" / ")] for cell in cells)
    assert title == "Walks' outages, m"
    assert raw == pytest.approx([18.7, 2.6], abs=0.05)
    assert smoothed_m < 2.6 < live_m < 8.0


def test_a_fold_never_sees_the_person_that_it_is_scored_on(monkeypatch):
    monkeypatch.syspath_prepend(str(Path(__file__).parents[2] / "benchmarks"))
    from accuracy_fit import folds

    walks = ["outdoor_walks/hand_02_003", "outdoor_walks/bag_02_001", "outdoor_walks/hand_03_001"]
    scored = [
        {("outage", walk): loss for walk, loss in zip(walks, losses, strict=True)}
        for losses in ([0, 0, 2], [9, 1, 1])
    ]
    assert folds([{"a": 1}, {"a": 2}], scored) == [
        {"values": {"a": 2}, "left_out": sorted(walks[:2])},
        {"values": {"a": 1}, "left_out": walks[2:]},
    ]
