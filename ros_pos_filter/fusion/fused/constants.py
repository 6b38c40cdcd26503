"""Every constant of the model that is not a parameter. docs/accuracy.md says how they were fitted.

"A claim" is the deviation that the receiver states. An agility is the density of white
acceleration.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    # How often each explanation begins, and how long it lasts.
    stray_per_s: float = 0.002
    creep_per_s: float = 0.002
    jump_per_s: float = 0.001
    track_fault_per_s: float = 0.0003  # Of each kind: lost, and turned.
    manoeuvre_per_s: float = 0.02  # What "lost" means where there is no track.
    spike_share: float = 0.005
    episode_s: float = 30.0
    overdue_s: float = 20.0  # From this age a swing of the fixes is ever less believable.
    brief_s: float = 5.0  # How long a manoeuvre lasts, and a jump that nothing can check.
    onset_s: float = 3.0  # Beginnings closer together than this count as one.
    creep_lag: float = 3.0  # The log odds that creep stays behind, live.
    creep_lead: float = 10.0  # Those that it may be ahead, with hindsight.
    tail_freedom: float = 8.0  # Of the Student-t likelihood.

    # The receiver.
    excursion_swing_s: float = 6.0  # An excursion's period over 2π.
    excursion_damping_s: float = 6.0
    creep_share: float = 0.45  # Of an excursion's drive.
    kick_s: float = 3.0  # An excursion starts with the speed that this much drive would give.
    excess_weight: float = 3.0  # On the variance that a fix claims beyond the usual.
    hedge_share: float = 0.6  # Of its bias, left in the live output.
    typical_claim_m: float = 4.0
    worst_claim_m: float = 7.0  # Poorer usual claims give the track no more weight.
    claim_rise_s: float = 30.0  # How long poor claims must go on to become the usual ones.

    # The track.
    timing_s: float = 0.1  # How far its changes of velocity may be out of step with the fixes.
    standing_m2_s: float = 0.0005
    sure_speed_m2_s2: float = 0.5  # With this much unseen speed, it takes a second to be believed.
    leniency: float = 4.0  # With this many times more, it still shows the receiver's error.
    roughness: float = 2.7  # Of track and receiver, before it is learned.
    running_m_s: float = 2.0  # A person's track begins to be a run's at this speed.
    lost_turn_rad2_s: float = 0.01
    learning_s: float = 35.0  # The memory of what is learned about track, receiver and mover.

    # Motion that no track sees.
    agility_m2_s3: float = 0.04  # At a standstill, before it is learned.
    start_speed_m_s: float = 30.0  # How fast it may be going when first seen.
    agile_speed_m_s: float = 10.0  # It has doubled at this speed.
    manoeuvre_m2_s3: float = 0.3
    sideways_share: float = 0.1  # Of the agility, where a gyroscope follows the turns.
    velocity_memory_s: float = 70.0  # In an outage with no gyroscope.

    # A vehicle.
    antenna_m: float = 1.0  # How far these may be from nominal, before they are learned.
    delay_s: float = 0.15
    turn_scale: float = 0.2
    tilt_rad: float = 0.05
    gyro_bias_rad_s: float = 0.004
    gyro_rad2_s: float = 2e-6
    drift_rad2_s3: float = 2e-9
    tilt_rad2_s: float = 2e-6
    sideslip_m2_s: float = 0.03
    sideways_force_m2_s3: float = 0.04
    forward_force_m2_s3: float = 0.15
    pushing_speed_m_s: float = 2.0  # The forward force's variance has doubled at this speed.
    rocking_rad_s: float = 0.01  # On the move, before it is learned.
    quiet_share: float = 0.3  # Of that: below this it may be at rest.
