# The handheld profile. scripts/document_parameters.py writes this file.
#
# Every parameter is shown with its default in this profile. To change some, copy the file, take
# the "# " from those lines, and pass it as params_file:= to a launch file or as --params to
# pos-filter.
/**:
  ros__parameters:
    profile: handheld

    ## The estimator. (fused, window, window-lookback, least-squares, glocal, form-match)
    # method: fused

    ## Use fixes whose status is -1, for a driver that never sets the status.
    # screening.accept_no_fix_status: false

    ## Stamp each fix with its time of arrival, for a driver whose stamps are useless.
    # screening.use_arrival_time: false

    ## Standard deviation on each axis of a fix that reports no usable covariance. (0.001 to 1000 m)
    # screening.default_sigma_m: 3.0

    ## A smaller reported deviation is raised to this. (0.0001 to 100 m)
    # screening.min_sigma_m: 0.005

    ## A larger reported deviation is taken for a placeholder, and the default stands in. (1 to
    ## 1e+06 m)
    # screening.max_sigma_m: 2000.0

    ## Share of true speeds that the significant interval should hold. Lower rejects more. (0.5 to
    ## 0.9999)
    # window.significance: 0.95

    ## A hop this long between two fixes is never an error. Song and Lee list 1 to 3 m with SBAS, 3
    ## to 5 m for differential GPS and 15 m for plain GPS. (0 to 1000 m)
    # window.error_tolerance_m: 2.0

    ## A speed this low is never an error. It is also the least spread assumed of speeds. (0.01 to
    ## 1000 m/s)
    # window.min_speed_m_s: 2.0

    ## A higher speed is impossible. Song and Lee list 3 on foot, 33 by bicycle, 93 by car, 160 by
    ## train and 528 by air. (1 to 10000 m/s)
    # window.max_speed_m_s: 528.0

    ## A higher acceleration is impossible. (0.1 to 1000 m/s²)
    # window.max_acceleration_m_s2: 10.8

    ## Speeds in the window while all is well. (2 to 100)
    # window.initial_size: 5

    ## Speeds in the window after a run of errors. (2 to 100)
    # window.max_size: 10

    ## After rejecting every fix for this long, the window starts afresh where the fixes are. (0 to
    ## 600 s)
    # window.max_refusal_s: 3.5

    ## Cap a speed at the 99.5 % point before it enters the window.
    # window.calibration: true

    ## Replace an impossible fix at once by going on at the window's mean velocity.
    # window.acceleration_restriction: true

    ## Interpolate a rejected fix's speed when the next fix comes.
    # window.speed_estimation: true

    ## Interpolate a rejected fix's position when the next fix comes.
    # window.position_estimation: true

    ## Retrieve a rejected fix when later fixes show that its speed was real.
    # window.backtracking: true

    ## Grow the window with each error, and shrink it with each good fix.
    # window.size_adjustment: true

    ## Where the IMU is: anywhere on the body, or fixed to a foot. (body, foot)
    # reckoning.mount: body

    ## The accelerometer's unit; auto tells them apart by the size of gravity. (auto, m/s2, g)
    # reckoning.acceleration_unit: auto

    ## The accelerometer reads gravity downwards at rest, against REP 145; uncorrected, that mirrors
    ## the track.
    # reckoning.acceleration_negated: false

    ## The gyroscope's unit; auto tells them apart once the device moves. (auto, rad/s, deg/s)
    # reckoning.angular_velocity_unit: auto

    ## Added to every IMU stamp, to bring it onto the fixes' clock. (-1e+10 to 1e+10 s)
    # reckoning.imu_time_offset_s: 0.0

    ## How far the filtered vertical acceleration must rise and fall in a body's step. (0.05 to 5
    ## m/s²)
    # reckoning.step_peak_m_s2: 0.25

    ## A foot that turns slower than this is on the ground; a fast gait raises it by itself. (0.05
    ## to 3 rad/s)
    # reckoning.stance_rate_rad_s: 0.4

    ## The walker's own factor on every step's length; `pos-filter train` fits it. (0.3 to 3)
    # reckoning.stride.scale: 1.0

    ## A step's length at 1.8 Hz and a bounce of 2 m/s². (0.1 to 2 m)
    # reckoning.stride.length_m: 0.716

    ## How a step's length grows with steps per second. (-2 to 2)
    # reckoning.stride.cadence_exponent: 0.359

    ## How a step's length grows with the vertical acceleration. (-2 to 2)
    # reckoning.stride.bounce_exponent: 0.118

    ## How a step shortens as its bounce falls below that of the steps before. (0 to 2)
    # reckoning.stride.slowing_exponent: 0.594

    ## How a step shortens with the angle that it turns. (0 to 5 1/rad)
    # reckoning.stride.turn_shortening: 1.942

    ## How the two tracks' shapes are compared. With two measures, either can find a fault. (tfd,
    ## 3pad, 3pc, mpc, ad, add, hd, mhd, 3pad+add)
    # similarity.measure: hd

    ## Distances walked over which shapes are compared. A fault in any section counts. (2 to 200 m)
    # similarity.section_lengths_m: [10.0, 20.0, 30.0]

    ## The fix of a section that its score speaks for. Older points are judged later. (newest,
    ## middle, oldest)
    # similarity.judged_point: middle

    ## Stretch the local track to the fixes' usual scale before comparing. False compares rigidly,
    ## as Peltola et al. do.
    # similarity.learn_scale: true

    ## The verdict is distrusted when the local track's own stated error over the longest section
    ## exceeds this share of its length. (0 to 10)
    # similarity.max_drift: 0.1

    ## MHD's summary of the distances from one track's points to the other track. (min, median, p75,
    ## p90, max, mean)
    # similarity.mhd_directed: mean

    ## How MHD joins its two directions. (min, max, mean, weighted)
    # similarity.mhd_combined: max

    ## The highest TFD of a good section, for each section length. (1e-09 to 1e+06 rad)
    # similarity.thresholds.turning_function_rad: [0.338, 0.309, 0.293]

    ## The highest 3PAD of a good section, for each section length. (1e-09 to 1e+06 rad)
    # similarity.thresholds.three_point_angle_rad: [0.357, 0.245, 0.191]

    ## The highest 1 - 3PC of a good section, for each section length. (1e-09 to 1e+06)
    # similarity.thresholds.three_point_correlation: [0.00629, 0.0026, 0.00181]

    ## The highest 1 - MPC of a good section, for each section length. (1e-09 to 1e+06)
    # similarity.thresholds.multi_point_correlation: [0.00724, 0.0044, 0.00299]

    ## The highest AD of a good section, for each section length. (1e-09 to 1e+06 m²)
    # similarity.thresholds.area_m2: [5.47, 15.3, 28.3]

    ## The highest ADD of a good section, for each section length. (1e-09 to 1e+06 m)
    # similarity.thresholds.accumulated_distance_m: [10.9, 28.9, 45.8]

    ## The highest HD of a good section, for each section length. (1e-09 to 1e+06 m)
    # similarity.thresholds.hausdorff_m: [1.74, 2.1, 2.42]

    ## The highest MHD of a good section, for each section length. (1e-09 to 1e+06 m)
    # similarity.thresholds.modified_hausdorff_m: [0.629, 0.85, 0.976]

    ## Fewest fixes in the window. Equal to max_size, it fixes the window. (2 to 100000)
    # least_squares.min_size: 5

    ## Most fixes in the window. (2 to 100000)
    # least_squares.max_size: 500

    ## The fixes' noise on each axis. With 0, each fix's own stated accuracy is used. (0 to 1000 m)
    # least_squares.sigma_m: 0.0

    ## A fix further than this from the line shrinks the window by one; a nearer one grows it. (0.1
    ## to 100)
    # least_squares.shrink_sigmas: 2.0

    ## A fix further than this from the line halves the window. (0.1 to 100)
    # least_squares.halve_sigmas: 3.0

    ## A fix further than this from the line cuts the window to min_size. (0.1 to 100)
    # least_squares.reset_sigmas: 4.0

    ## Fixes this much further from the fitted track than its accuracy explains are rejected. After
    ## 5 s of them the track is distrusted, as on a bus, and the fixes lead. (1 to 10000 m)
    # glocal.max_disagreement_m: 30.0

    ## Points in each fitted piece. More average out more error, until the track's drift shows. (2
    ## to 500)
    # glocal.points: 60

    ## Least distance between points. Fixes closer together are averaged into one. (0.1 to 100 m)
    # glocal.spacing_m: 1.0

    ## Fixes this much further from the fitted track than its accuracy explains are rejected. After
    ## 5 s of them the track is distrusted, as on a bus, and the fixes lead. (1 to 10000 m)
    # form_match.max_disagreement_m: 30.0

    ## Give every fix full weight whatever its shape, for comparison.
    # form_match.equal_weights: false

    ## Weight of a fix until its shape is judged. (1e-06 to 1)
    # form_match.waiting_weight: 0.1

    ## Least weight of a fix whose shape is anomalous. (1e-06 to 1)
    # form_match.anomalous_weight: 0.005

    ## Error that the local track's position gathers over 100 m, its heading aside. (0.01 to 100 m)
    # form_match.position_drift_m: 1.0

    ## Error that the local track's heading, and likewise its scale, gathers over 100 m. (0.001 to
    ## 10 rad)
    # form_match.heading_drift_rad: 0.1

    ## How far one metre of local track may be off, along the way. It adds up as a square root.
    ## (0.001 to 5 m)
    # fused.along_noise_m: 0.6

    ## The same, across the way. (0.001 to 5 m)
    # fused.across_noise_m: 0.15

    ## How far the local track's heading wanders in one metre. (0 to 1 rad)
    # fused.heading_noise_rad: 0.012

    ## How far its heading may be off after a turn of one radian. Raise it for skid steering. (0 to
    ## 1 rad)
    # fused.turn_noise_rad: 0.0

    ## How fast the local track's heading may drift before that is learned. (0 to 0.1 rad/s)
    # fused.gyro_bias_rad_s: 0.002

    ## How far the local track's scale may be from 1 before it is learned. (0 to 1)
    # fused.scale_sigma: 0.08

    ## How far that scale wanders in one metre. (0 to 0.1)
    # fused.scale_noise: 0.01

    ## How long the receiver's ordinary error lasts. (1 to 3600 s)
    # fused.bias_time_s: 18.0

    ## Fixes lose weight as they and their neighbours stray further from the estimate than this. It
    ## widens for fixes that claim little accuracy. (0.1 to 1000 m)
    # fused.tolerance_m: 1.0

    ## The widest multipath. If the fixes stay further off, the local track is at fault. (1 to 10000
    ## m)
    # fused.max_excursion_m: 30.0

    ## How long fixes must hold together elsewhere before the estimate moves to them. (3 to 60 s)
    # fused.max_refusal_s: 12.0

    ## Use the local track. When false, work on fixes alone.
    # track.enabled: true

    ## Take the growth of the odometry's pose covariance as added doubt. Right for the reckoning
    ## node; most wheel drivers publish a placeholder.
    # track.use_covariance: true

    ## Judge a fix with the track up to this long before its stamp, so that the result does not
    ## depend on which message arrives first. (0 to 1 s)
    # track.lead_s: 0.2

    ## Longest that a fix waits for the track to reach it. (0 to 5 s)
    # track.max_wait_s: 0.5

    ## A longer silence breaks the track. (1.1 to 10 s)
    # track.max_gap_s: 1.5

    ## Added to the track's stamps to bring them to the fixes' clock. (-4e+09 to 4e+09 s)
    # track.time_offset_s: 0.0

    ## When stamps of fixes and track that arrive together differ by more, use fixes alone. (0.5 to
    ## 60 s)
    # track.max_clock_offset_s: 5.0

    ## A fix this long overdue starts an outage. (0 to 60 s)
    # outage.patience_s: 0.5

    ## In an outage, state no fix once the deviation on either axis is larger. (0.01 to 10000 m)
    # outage.max_sigma_m: 50.0

    ## After a longer outage, state no fix and start afresh at the next valid one. (1 to 3600 s)
    # outage.max_duration_s: 120.0

    ## Frame of odometry/global, paths and markers.
    # node.map_frame: map

    ## Frame of the track that reckoning publishes.
    # node.odom_frame: odom

    ## Child frame of the track that reckoning publishes.
    # node.base_frame: base_link

    ## Broadcast map to odom on /tf from fusion.
    # node.publish_tf: true

    ## Broadcast odom to base_link on /tf from reckoning; for a wearer with no other.
    # node.publish_odom_tf: false

    ## How far fix/delayed lags behind fix/corrected. (0 to 60 s)
    # node.delay_s: 10.0

    ## How many of the newest fixes the paths and markers show. (2 to 10000)
    # node.path_length: 1000

    ## An input that says nothing for this long is silent. (0.1 to 3600 s)
    # node.silence_s: 3.0

    ## Empty the IMU's queue through rclpy's handle. When false, take a callback for each message:
    ## dearer, but on rclpy's public interface alone.
    # node.drain_imu: true

    ## Take the datum from the first corrected fix, not from the values below.
    # node.datum.automatic: true

    ## Latitude of a configured datum. (-90 to 90 deg)
    # node.datum.latitude_deg: 0.0

    ## Longitude of a configured datum. (-180 to 180 deg)
    # node.datum.longitude_deg: 0.0
