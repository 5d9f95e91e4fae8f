# For both drivers. The agent loads the effort controller when it is activated.
/**/controller_manager:
  ros__parameters:
    update_rate: 200
    joint_state_broadcaster: {type: joint_state_broadcaster/JointStateBroadcaster}
    forward_position_controller: {type: forward_command_controller/ForwardCommandController}
    forward_effort_controller: {type: forward_command_controller/ForwardCommandController}
/**/forward_position_controller:
  ros__parameters: {joints: [shoulder, elbow], interface_name: position}
/**/forward_effort_controller:
  ros__parameters: {joints: [shoulder, elbow], interface_name: effort}
