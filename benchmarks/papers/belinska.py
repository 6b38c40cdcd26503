"""Belinska, Kluga and Kluga (2010): one coordinate that reverses, with white noise."""

from __future__ import annotations

import time

import numpy as np
from common import positions_m, print_table

from ros_pos_filter.fusion.least_squares import LeastSquares, LeastSquaresSettings
from ros_pos_filter.fusion.protocol import Epoch, Observation

SIGMA = 2.0
SEEDS = 20


def run() -> None:
    cases = [
        ("Reversal at speed 0.2", 0.2, True, 10, 500, "0.68"),
        ("Reversal at speed 0.4", 0.4, True, 10, 500, "as at 0.2"),
        ("Constant speed", 0.2, False, 10, 500, "about 0.2"),
        *(("Reversal at speed 0.2", 0.2, True, size, size, "") for size in (10, 30, 200)),
    ]
    rows = []
    for name, speed, reverses, low, high, published in cases:
        errors = np.array([_errors(seed, speed, reverses, low, high) for seed in range(SEEDS)])
        cells = []
        for part in (errors, errors[:, 500:]):
            rms = np.sqrt(np.mean(part**2, axis=1))
            cells.append(f"{rms.mean():.2f} ± {rms.std():.2f}")
        rows.append([name, f"{low} to {high}" if low < high else low, *cells, published])
    print_table(
        f"Belinska: RMS error for simulated noise of 2, over {SEEDS} seeds",
        ["Motion", "Window", "All 1,000 samples", "Last 500", "Published"],
        rows,
    )

    epochs = _epochs(np.random.default_rng(0).normal(0.0, SIGMA, 20_000))
    costs_s = {size: min(_cpu_s(epochs, size) for _ in range(3)) for size in (10, 500, 10_000)}
    print_table(
        "Least squares: CPU time for a fix, over that with a window of 10",
        ["Window", *map(str, costs_s)],
        [["Cost", *(f"{cost_s / costs_s[10]:.2f}" for cost_s in costs_s.values())]],
    )


def _epochs(values: np.ndarray) -> list[Epoch]:
    return [
        Epoch(1.7e9 + index, Observation(complex(value), SIGMA, SIGMA, True, complex(value)), None)
        for index, value in enumerate(values)
    ]


def _errors(seed: int, speed: float, reverses: bool, low: int, high: int) -> np.ndarray:
    samples = np.arange(1000)
    truth = speed * (500 - np.abs(samples - 500) if reverses else samples)
    epochs = _epochs(truth + np.random.default_rng(seed).normal(0.0, SIGMA, len(truth)))
    method = LeastSquares(LeastSquaresSettings(min_size=low, max_size=high))
    return positions_m(method, epochs, live=True).real - truth


def _cpu_s(epochs: list[Epoch], size: int) -> float:
    method = LeastSquares(LeastSquaresSettings(min_size=size, max_size=size))
    start_s = time.process_time()
    for epoch in epochs:
        method.update(epoch)
    return time.process_time() - start_s
