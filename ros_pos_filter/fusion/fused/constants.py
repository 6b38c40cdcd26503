"""Every constant of the model that is not a parameter. docs/accuracy.md says how they were fitted.

"A claim" is the deviation that the receiver states. An agility is the density of white
acceleration.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    # How often each explanation begins, and how long it lasts.
    stray_per_s: float = 0.0056
    creep_per_s: float = 0.003
    jump_per_s: float = 0.001
    track_fault_per_s: float = 0.0002  # Of each kind: lost, and turned.
    manoeuvre_per_s: float = 0.036  # What "lost" means where there is no track.
    spike_share: float = 0.01
    episode_s: float = 30.0
    brief_s: float = 5.0  # How long a manoeuvre lasts, and a jump that nothing can check.
    onset_s: float = 3.0  # Beginnings closer together than this count as one.
    creep_credit: float = 3.0  # The log odds that creep may lag behind, or lead with hindsight.
    tail_freedom: float = 8.0  # Of the Student-t likelihood.

    # The receiver.
    excursion_swing_s: float = 4.5  # An excursion's period over 2π.
    excursion_damping_s: float = 8.0
    creep_share: float = 0.2  # Of an excursion's drive.
    white_share: float = 0.1  # Of the claim: scatter that the receiver's own smoothing hides.
    typical_claim_m: float = 3.0
    precise_claim_m: float = 0.05  # A claim up to this is never too modest.
    worst_claim_m: float = 10.0  # Poorer usual claims give the track no more weight.
    claim_rise_s: float = 20.0  # How long poor claims must go on to become the usual ones.

    # The track.
    timing_s: float = 0.15  # How far its changes of velocity may be out of step with the fixes.
    standing_m2_s: float = 0.0005
    sure_speed_m2_s2: float = 0.4  # With this much unseen speed, it takes a second to be believed.
    lost_turn_rad2_s: float = 0.01
    learning_s: float = 50.0  # The memory of what is learned about track, receiver and mover.

    # Motion that no track sees.
    agility_m2_s3: float = 0.04  # At a standstill, before it is learned.
    start_speed_m_s: float = 30.0  # How fast it may be going when first seen.
    agile_speed_m_s: float = 15.0  # It has doubled at this speed.
    manoeuvre_m2_s3: float = 0.5
    sideways_share: float = 0.2  # Of the agility, where a gyroscope follows the turns.
    velocity_memory_s: float = 70.0  # In an outage with no gyroscope.

    # A vehicle.
    antenna_m: float = 1.0  # How far these may be from nominal, before they are learned.
    delay_s: float = 0.1
    turn_scale: float = 0.2
    tilt_rad: float = 0.05
    gyro_rad2_s: float = 2e-6
    drift_rad2_s3: float = 4e-9
    tilt_rad2_s: float = 1e-5
    sideslip_m2_s: float = 0.03
    sideways_force_m2_s3: float = 0.1
    forward_force_m2_s3: float = 2.0
    quiet_share: float = 0.45  # Of its rocking on the move: below this it may be at rest.
