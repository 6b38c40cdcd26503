import numpy as np

from ros_pos_filter import LiveFilter, Mode, correct
from ros_pos_filter.simulation.walk import simulate_walk


def test_samples_fed_as_they_come_give_what_the_whole_recording_gives_live():
    recording = simulate_walk(seed=2, duration_s=40).recording
    live, estimates, fed = LiveFilter(), [], 0
    for fix in recording.fixes:
        due = int(np.searchsorted(recording.imu.time_s, fix.time_s, side="right"))
        estimates += live.add_imu(recording.imu[fed:due]) + live.add_fix(fix)
        fed = due
    expected = correct(recording, live=True).estimates
    assert [(e.latitude_deg, e.longitude_deg) for e in estimates] == [
        (e.latitude_deg, e.longitude_deg) for e in expected
    ]
    assert estimates[-1].mode is Mode.FUSED
