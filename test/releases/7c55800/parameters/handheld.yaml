/**:
  ros__parameters:
    profile: handheld
    method: fused
    screening.accept_no_fix_status: false
    screening.use_arrival_time: false
    screening.default_sigma_m: 3.0
    screening.min_sigma_m: 0.005
    screening.max_sigma_m: 2000.0
    window.significance: 0.95
    window.error_tolerance_m: 2.0
    window.min_speed_m_s: 2.0
    window.max_speed_m_s: 528.0
    window.max_acceleration_m_s2: 10.8
    window.initial_size: 5
    window.max_size: 10
    window.max_refusal_s: 3.5
    window.calibration: true
    window.acceleration_restriction: true
    window.speed_estimation: true
    window.position_estimation: true
    window.backtracking: true
    window.size_adjustment: true
    reckoning.mount: body
    reckoning.acceleration_unit: auto
    reckoning.acceleration_negated: false
    reckoning.angular_velocity_unit: auto
    reckoning.imu_time_offset_s: 0.0
    reckoning.step_peak_m_s2: 0.1
    reckoning.stance_rate_rad_s: 0.4
    reckoning.stride.scale: 1.0
    reckoning.stride.length_m: 0.716
    reckoning.stride.cadence_exponent: 0.359
    reckoning.stride.bounce_exponent: 0.118
    reckoning.stride.slowing_exponent: 0.594
    reckoning.stride.turn_shortening: 1.942
    similarity.measure: auto
    similarity.section_lengths_m: [10.0, 20.0, 30.0]
    similarity.judged_point: middle
    similarity.learn_scale: true
    similarity.max_drift: 0.1
    similarity.mhd_directed: mean
    similarity.mhd_combined: max
    similarity.thresholds.turning_function_rad: [0.338, 0.309, 0.293]
    similarity.thresholds.three_point_angle_rad: [0.357, 0.245, 0.191]
    similarity.thresholds.three_point_correlation: [0.00629, 0.0026, 0.00181]
    similarity.thresholds.multi_point_correlation: [0.00724, 0.0044, 0.00299]
    similarity.thresholds.area_m2: [5.47, 15.3, 28.3]
    similarity.thresholds.accumulated_distance_m: [10.9, 28.9, 45.8]
    similarity.thresholds.hausdorff_m: [1.74, 2.1, 2.42]
    similarity.thresholds.modified_hausdorff_m: [0.629, 0.85, 0.976]
    least_squares.min_size: 5
    least_squares.max_size: 500
    least_squares.sigma_m: 0.0
    least_squares.shrink_sigmas: 2.0
    least_squares.halve_sigmas: 3.0
    least_squares.reset_sigmas: 4.0
    glocal.max_disagreement_m: 30.0
    glocal.points: 60
    glocal.spacing_m: 1.0
    form_match.max_disagreement_m: 30.0
    form_match.equal_weights: false
    form_match.waiting_weight: 0.1
    form_match.anomalous_weight: 0.005
    form_match.position_drift_m: 1.0
    form_match.heading_drift_rad: 0.1
    fused.along_noise_m: 0.6
    fused.across_noise_m: 0.09
    fused.heading_noise_rad: 0.012
    fused.turn_noise_rad: 0.03
    fused.gyro_bias_rad_s: 0.0033
    fused.scale_sigma: 0.1
    fused.scale_noise: 0.0005
    fused.bias_share: 0.42
    fused.bias_time_s: 6.0
    fused.scatter_share: 0.05
    fused.floor_share: 1.45
    fused.max_excursion_m: 34.0
    fused.max_refusal_s: 12.0
    fused.tolerance_m: 1.0
    vehicle.antenna_m: [0.0, 0.0, 0.0]
    vehicle.fix_delay_s: 0.0
    vehicle.scale: 1.0
    vehicle.turn_scale: 1.0
    vehicle.use_imu_heading: false
    vehicle.imu_heading_sigma_rad: 0.1
    track.enabled: true
    track.use_covariance: true
    track.lead_s: 0.2
    track.max_wait_s: 0.5
    track.max_gap_s: 1.5
    track.time_offset_s: 0.0
    track.max_clock_offset_s: 5.0
    outage.patience_s: 0.5
    outage.max_sigma_m: 50.0
    outage.max_duration_s: 120.0
    outage.bridge: true
    node.map_frame: map
    node.odom_frame: odom
    node.base_frame: base_link
    node.publish_tf: true
    node.publish_odom_tf: false
    node.transform_lead_s: 0.1
    node.state_max_age_s: 120.0
    node.state_folder: ''
    node.delay_s: 10.0
    node.path_length: 1000
    node.silence_s: 3.0
    node.drain_imu: true
    node.datum.automatic: true
    node.datum.latitude_deg: 0.0
    node.datum.longitude_deg: 0.0
