# A forward effort controller for any ros2_control arm. Put in your joints' names.
# Load it with:
#   ros2 run controller_manager spawner forward_effort_controller --inactive --param-file THIS_FILE
# For a manager in a namespace, add: -c /NAMESPACE/controller_manager
/**/forward_effort_controller:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController
    interface_name: effort
    joints:
      - joint1
      - joint2
