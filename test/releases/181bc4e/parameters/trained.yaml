# The similarity thresholds, fitted to 20 simulated track(s).
/**:
  ros__parameters:
    reckoning:
      stride:
        scale: 1.0152
    similarity:
      thresholds:
        hausdorff_m:
        - 1.54
        - 1.93
        - 2.29
