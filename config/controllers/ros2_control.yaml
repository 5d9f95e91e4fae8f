# A forward effort controller for any ros2_control arm. Put in your joints' names.
# Load it with:
#   ros2 run controller_manager spawner forward_effort_controller --inactive --param-file THIS_FILE
# The order of `joints` must be that of the scenario's model.joints, or of driver.joints.
/**/forward_effort_controller:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController
    interface_name: effort
    joints:
      - joint1
      - joint2
