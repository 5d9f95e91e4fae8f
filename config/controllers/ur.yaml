# A forward effort controller for a UR driver that does not bring its own. Add your tf_prefix.
# Load it with:
#   ros2 run controller_manager spawner forward_effort_controller --inactive --param-file THIS_FILE
# For a manager in a namespace, add: -c /NAMESPACE/controller_manager
/**/forward_effort_controller:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController
    interface_name: effort
    joints:
      - shoulder_pan_joint
      - shoulder_lift_joint
      - elbow_joint
      - wrist_1_joint
      - wrist_2_joint
      - wrist_3_joint
