"""The usual remedy, to compare with: a gated constant-velocity Kalman filter and RTS smoother.

It sees the fixes alone. Both axes share one covariance, so a complex state does for the plane.
"""

from __future__ import annotations

import numpy as np

from ros_pos_filter.evaluation.track import Track

WALK_ACCELERATION_M2_S3 = 0.05  # The density of the white acceleration that drives the model.
DRIVE_ACCELERATION_M2_S3 = 2.0
_DEFAULT_SIGMA_M = 3.0
_START_SPEED_SIGMA_M_S = 10.0
_GATE_SIGMAS = 4.0
_MAX_REFUSALS = 5  # In a row. Then the filter starts again, or a bad first fix would lock it out.


def constant_velocity(fixes: Track, acceleration_m2_s3: float, live: bool) -> Track:
    """Return a position at each fix, and at the fix rate through every gap."""
    period_s = fixes.period_s
    epochs: list[tuple[float, int | None]] = []
    for index, time_s in enumerate(fixes.time_s):
        if epochs:
            ticks_s = np.arange(epochs[-1][0] + period_s, time_s - period_s / 2, period_s)
            epochs += [(tick_s, None) for tick_s in ticks_s]
        epochs.append((time_s, index))
    times_s = np.array([time_s for time_s, _ in epochs])
    noises_m2 = np.nan_to_num(fixes.sigma_east_m * fixes.sigma_north_m, nan=_DEFAULT_SIGMA_M**2)

    state, covariance, refusals = np.zeros(2, complex), np.eye(2), _MAX_REFUSALS
    states, covariances, predictions = [], [], []
    for (_, index), step_s in zip(epochs, np.diff(times_s, prepend=times_s[0]), strict=True):
        move = np.array([[1.0, step_s], [0.0, 1.0]])
        drift = np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
        state, covariance = move @ state, move @ covariance @ move.T + acceleration_m2_s3 * drift
        prediction = move, state, covariance
        if index is not None:
            surprise_m = fixes.points_m[index] - state[0]
            spread_m2 = covariance[0, 0] + noises_m2[index]
            if states and abs(surprise_m) ** 2 <= _GATE_SIGMAS**2 * spread_m2:
                gain = covariance[:, 0] / spread_m2
                state = state + gain * surprise_m
                covariance, refusals = covariance - np.outer(gain, covariance[0]), 0
            elif (refusals := refusals + 1) > _MAX_REFUSALS:
                state = np.array([fixes.points_m[index], 0.0])
                covariance = np.diag([noises_m2[index], _START_SPEED_SIGMA_M_S**2])
                refusals, prediction = 0, None
        states.append(state)
        covariances.append(covariance)
        predictions.append(prediction)

    for row in range(0 if live else len(epochs) - 1, 0, -1):
        if prediction := predictions[row]:
            move, expected, expected_covariance = prediction
            gain = covariances[row - 1] @ move.T @ np.linalg.inv(expected_covariance)
            states[row - 1] = states[row - 1] + gain @ (states[row] - expected)
            gained = gain @ (covariances[row] - expected_covariance) @ gain.T
            covariances[row - 1] = covariances[row - 1] + gained
    sigmas_m = np.sqrt(np.array(covariances)[:, 0, 0])
    return Track(times_s, np.array(states)[:, 0], sigmas_m, sigmas_m, np.zeros(len(times_s)))
