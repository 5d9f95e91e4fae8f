<library path="test_arm">
  <class name="test_arm/Arm" type="test_arm::Arm" base_class_type="hardware_interface::SystemInterface">
    <description>An arm in MuJoCo that takes positions or torques, and fails on order.</description>
  </class>
</library>
