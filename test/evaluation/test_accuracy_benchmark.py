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
