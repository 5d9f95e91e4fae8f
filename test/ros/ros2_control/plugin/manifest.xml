<?xml version="1.0"?>
<package format="3">
  <name>test_arm</name>
  <version>0.0.0</version>
  <description>A MuJoCo arm as ros2_control hardware, for the tests of leaderless_consensus.</description>
  <maintainer email="maintainers@example.org">The leaderless_consensus maintainers</maintainer>
  <license>MIT</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>hardware_interface</depend>
  <depend>pluginlib</depend>
  <export><build_type>ament_cmake</build_type></export>
</package>
