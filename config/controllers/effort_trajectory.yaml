# A trajectory controller on effort, for any ros2_control arm. Put in your joints' names.
# It needs joint_trajectory_controller 4.22 or later. Humble's takes no efforts.
# Its gains are 0 until the agent sets them, and so it holds nothing. Load it as inactive:
#   ros2 run controller_manager spawner effort_trajectory_controller --inactive --param-file THIS_FILE
# For a manager in a namespace, add: -c /NAMESPACE/controller_manager
/**/effort_trajectory_controller:
  ros__parameters:
    type: joint_trajectory_controller/JointTrajectoryController
    command_interfaces: [effort]
    state_interfaces: [position, velocity]
    joints:
      - joint1
      - joint2
