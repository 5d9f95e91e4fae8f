# A forward effort controller for franka_ros2. Change fr3 to your arm's prefix.
# Load it with:
#   ros2 run controller_manager spawner forward_effort_controller --inactive --param-file THIS_FILE
# For a manager in a namespace, add: -c /NAMESPACE/controller_manager
/**/forward_effort_controller:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController
    interface_name: effort
    joints:
      - fr3_joint1
      - fr3_joint2
      - fr3_joint3
      - fr3_joint4
      - fr3_joint5
      - fr3_joint6
      - fr3_joint7
