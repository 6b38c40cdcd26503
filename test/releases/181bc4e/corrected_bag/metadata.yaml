rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    method: fused
    profile: handheld
  duration:
    nanoseconds: 30000000000
  files:
  - duration:
      nanoseconds: 30000000000
    message_count: 193
    path: corrected_bag.db3
    starting_time:
      nanoseconds_since_epoch: 1700000000000000000
  message_count: 193
  relative_file_paths:
  - corrected_bag.db3
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  storage_identifier: sqlite3
  topics_with_message_count:
  - message_count: 31
    topic_metadata:
      name: /fix/corrected
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/NavSatFix
      type_description_hash: 
        RIHS01_62223ab3fe210a15976021da7afddc9e200dc9ec75231c1b6a557fc598a65404
  - message_count: 31
    topic_metadata:
      name: /fix/quality
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ros_pos_filter/msg/Quality
      type_description_hash: 
        RIHS01_d006b3b796baf739df795fb335cc4a666e4d94723369224410abed959b0b9407
  - message_count: 31
    topic_metadata:
      name: /fix/verdict
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ros_pos_filter/msg/Verdict
      type_description_hash: 
        RIHS01_82d22a7ceef597ec607aab0d634e1ceead85accb71f337e75098b82f28a2ed80
  - message_count: 31
    topic_metadata:
      name: /fix
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/NavSatFix
      type_description_hash: 
        RIHS01_62223ab3fe210a15976021da7afddc9e200dc9ec75231c1b6a557fc598a65404
  - message_count: 19
    topic_metadata:
      name: /fix/similarity
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ros_pos_filter/msg/Similarity
      type_description_hash: 
        RIHS01_6303d2e003643d56f7bc0f57c87b26fe1d698501677af1cb8a1a60bb44a5abdb
  - message_count: 47
    topic_metadata:
      name: /step
      offered_qos_profiles: ''
      serialization_format: cdr
      type: ros_pos_filter/msg/Step
      type_description_hash: 
        RIHS01_5e1178edf8b22cf45f50cd2387c4e2803b47c9f3fb3e1197cd8549f9ab92fe6a
  - message_count: 1
    topic_metadata:
      name: /path/raw
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 0, sec: 0}\n  depth: 1\n  durability: 1\n  history: 1\n  lifespan:
        {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec: 0,
        sec: 0}\n  reliability: 1"
      serialization_format: cdr
      type: nav_msgs/msg/Path
      type_description_hash: 
        RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
  - message_count: 1
    topic_metadata:
      name: /path/reckoned
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 0, sec: 0}\n  depth: 1\n  durability: 1\n  history: 1\n  lifespan:
        {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec: 0,
        sec: 0}\n  reliability: 1"
      serialization_format: cdr
      type: nav_msgs/msg/Path
      type_description_hash: 
        RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
  - message_count: 1
    topic_metadata:
      name: /path/corrected
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 0, sec: 0}\n  depth: 1\n  durability: 1\n  history: 1\n  lifespan:
        {nsec: 0, sec: 0}\n  liveliness: 1\n  liveliness_lease_duration: {nsec: 0,
        sec: 0}\n  reliability: 1"
      serialization_format: cdr
      type: nav_msgs/msg/Path
      type_description_hash: 
        RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b
  version: 8
