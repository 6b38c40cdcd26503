"""The usual remedy, to compare with: an untuned extended Kalman filter and its RTS smoother.

Its state is position, heading, speed (or the odometry's scale), gyroscope bias and receiver bias.
It takes a vehicle's odometry and gyroscope, and no IMU on a person. With neither it is a
constant-velocity filter.
"""

from __future__ import annotations

import numpy as np

from ros_pos_filter.evaluation.measure.track import Track
from ros_pos_filter.reckoning.settings import ReckoningSettings
from ros_pos_filter.reckoning.vehicle.leveller import Leveller
from ros_pos_filter.values import Floats, Recording

_WALK_M2_S3, _DRIVE_M2_S3 = 0.05, 1.0  # The density of the white acceleration.
_DEFAULT_SIGMA_M = 3.0
_BIAS_SHARE, _BIAS_S = 0.5, 60.0  # Of the reported variance.
_HEADING_BASE_M = 10.0  # The first heading is that of the fixes over this distance.
_GATE_SIGMAS = 4.0
_MAX_REFUSALS = 5  # In a row. Then the filter starts again, or a bad first fix would lock it out.
_SEES = np.array([[1.0, 0, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0, 1]])


def textbook(fixes: Track, recording: Recording, on_vehicle: bool, live: bool) -> Track:
    """Return a position at each fix, and at the fix rate through every gap."""
    epochs: list[tuple[float, int | None]] = []
    for index, time_s in enumerate(fixes.time_s):
        if epochs:
            ticks_s = np.arange(epochs[-1][0], time_s - fixes.period_s / 2, fixes.period_s)[1:]
            epochs += [(tick_s, None) for tick_s in ticks_s]
        epochs.append((time_s, index))
    times_s = np.array([time_s for time_s, _ in epochs])
    noises_m2 = np.nan_to_num(fixes.sigma_east_m * fixes.sigma_north_m, nan=_DEFAULT_SIGMA_M**2)
    distances_m, turns_rad = _motion(recording, times_s) if on_vehicle else (None, None)
    process_noise = _DRIVE_M2_S3 if on_vehicle else _WALK_M2_S3

    def started(index: int) -> tuple[Floats, Floats]:
        """A kindness: the first heading is taken from fixes still to come."""
        place_m, onward_m = fixes.points_m[index], fixes.points_m[index:] - fixes.points_m[index]
        heading_rad = np.angle(onward_m[np.argmax(abs(onward_m) > _HEADING_BASE_M)])
        speed = (1.0, 0.05**2) if distances_m is not None else (0.0, 100.0)
        heading = (heading_rad, 0.3**2) if turns_rad is not None else (0.0, 100.0)
        own_m2, bias_m2 = noises_m2[index], _BIAS_SHARE * noises_m2[index]
        mean = np.array([place_m.real, place_m.imag, heading[0], speed[0], 0.0, 0.0, 0.0])
        return mean, np.diag([own_m2, own_m2, heading[1], speed[1], 0.005**2, bias_m2, bias_m2])

    (state, covariance), refusals, noise_m2 = started(0), 0, noises_m2[0]
    states, covariances, predictions = [state], [covariance], [None]
    for row, (_, index) in enumerate(epochs[1:]):
        step_s = times_s[row + 1] - times_s[row]
        distance_m, turn_rad = (None if v is None else v[row] for v in (distances_m, turns_rad))
        state, move, drift = _moved(state, step_s, distance_m, turn_rad, process_noise, noise_m2)
        covariance = move @ covariance @ move.T + drift
        prediction = move, state, covariance
        if index is not None:
            noise_m2, fix_m = noises_m2[index], fixes.points_m[index]
            innovation_m = [fix_m.real, fix_m.imag] - _SEES @ state
            spread_m2 = _SEES @ covariance @ _SEES.T + (1 - _BIAS_SHARE) * noise_m2 * np.eye(2)
            if innovation_m @ np.linalg.solve(spread_m2, innovation_m) <= _GATE_SIGMAS**2:
                gain = np.linalg.solve(spread_m2, _SEES @ covariance).T
                state, refusals = state + gain @ innovation_m, 0
                covariance = covariance - gain @ spread_m2 @ gain.T
            elif (refusals := refusals + 1) > _MAX_REFUSALS:
                (state, covariance), refusals, prediction = started(index), 0, None
        states.append(state)
        covariances.append(covariance)
        predictions.append(prediction)

    for row in range(0 if live else len(epochs) - 1, 0, -1):
        if prediction := predictions[row]:
            move, expected, expected_covariance = prediction
            gain = np.linalg.solve(expected_covariance, move @ covariances[row - 1]).T
            states[row - 1] = states[row - 1] + gain @ (states[row] - expected)
            gained = gain @ (covariances[row] - expected_covariance) @ gain.T
            covariances[row - 1] = covariances[row - 1] + gained
    sigmas_m = np.sqrt(abs(np.array(covariances)[:, [0, 1], [0, 1]])).T
    return Track(times_s, np.array(states)[:, :2] @ [1, 1j], *sigmas_m, np.zeros(len(times_s)))


def _motion(recording: Recording, times_s: Floats) -> tuple[Floats | None, Floats | None]:
    """Return the distance and the turn between successive times, where a sensor gives them."""
    distances_m = turns_rad = None
    if wheels := recording.odometry:
        yaws_rad = np.unwrap(wheels.yaw_rad)
        steps_m = np.diff(wheels.x_m + 1j * wheels.y_m) * np.exp(-1j * yaws_rad[:-1])
        distances_m = np.diff(np.interp(times_s, wheels.time_s[1:], steps_m.real.cumsum()))
        turns_rad = np.diff(np.interp(times_s, wheels.time_s, yaws_rad))
    if recording.imu:
        frames = np.array([f[:2] for f in Leveller(ReckoningSettings()).add(recording.imu)])
        turns_rad = np.diff(np.interp(times_s, *frames.T))
    return distances_m, turns_rad


def _moved(
    state: Floats,
    step_s: float,
    distance_m: float | None,
    turn_rad: float | None,
    process_noise: float,
    noise_m2: float,
) -> tuple[Floats, Floats, Floats]:
    """Return the next state, the motion's Jacobian and the noise that it adds."""
    move, drift, kept = np.eye(7), np.zeros((7, 7)), np.exp(-step_s / _BIAS_S)
    move[5, 5] = move[6, 6] = kept
    drift[5, 5] = drift[6, 6] = _BIAS_SHARE * noise_m2 * (1 - kept**2)
    if turn_rad is None:  # The third and fourth numbers are then the velocity.
        move[0, 2] = move[1, 3] = step_s
        spans = [[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]]
        drift[:4, :4] = process_noise * np.kron(spans, np.eye(2))
        return move @ state, move, drift
    turn_rad -= state[4] * step_s
    way = np.exp(1j * (state[2] + turn_rad / 2)) * (step_s if distance_m is None else distance_m)
    step_m, after = state[3] * way, move @ state
    after[:3] += step_m.real, step_m.imag, turn_rad
    move[0, 2:4], move[1, 2:4] = (-step_m.imag, way.real), (step_m.real, way.imag)
    move[2, 4] = -step_s
    slip_m2 = 0.01 * (abs(step_m) + 0.1 * step_s)
    speed = process_noise * step_s if distance_m is None else 1e-6 * abs(step_m)
    drift[:5, :5] = np.diag(
        [slip_m2, slip_m2, 1e-4 * step_s + 1e-3 * abs(turn_rad), speed, 1e-8 * step_s]
    )
    return after, move, drift
