# A square of 30 m, anticlockwise from the simulator's start. Yaw is in radians from east.
waypoints:
  - {latitude: 52.0907000, longitude: 5.1218377, yaw: 0.0}
  - {latitude: 52.0909696, longitude: 5.1218377, yaw: 1.571}
  - {latitude: 52.0909696, longitude: 5.1214000, yaw: 3.142}
  - {latitude: 52.0907000, longitude: 5.1214000, yaw: -1.571}
