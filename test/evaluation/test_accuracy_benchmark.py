"""The accuracy table's command gives the figures that are known for the raw fixes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def test_the_raw_and_baseline_rows(data_folder):
    script = Path(__file__).parents[2] / "benchmarks" / "accuracy.py"
    flags = ["--methods", "kalman", "--suites", "indoor", "outage", "--jobs", "1"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    table = subprocess.check_output([sys.executable, script, *flags], env=environment, text=True)
    header, _, raw, kalman = (line.split(" | ") for line in table.splitlines())

    def figures(row, title):
        cell = row[[name.strip(" |") for name in header].index(title)]
        return [float(figure) for figure in cell.strip(" |").split(" / ")]

    assert figures(raw, "Indoor, m") == pytest.approx([9.4, 9.4], abs=0.05)
    assert figures(raw, "30 s outages, m") == pytest.approx([18.7, 2.6], abs=0.05)
    live_m, smoothed_m = figures(kalman, "30 s outages, m")
    assert smoothed_m < 2.6 < live_m < 8.0
