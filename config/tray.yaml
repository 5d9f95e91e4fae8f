# A Panda and a UR5 hold the two ends of a tray, 40 cm apart, and carry it round a level rectangle.
# The Panda takes torques, and the UR5 takes positions. It needs Pinocchio and MuJoCo.
format: 1
rate: 500
duration: 30
stop_together: true  # the arms cannot touch, but they share the tray

edges:
  - {from: panda, to: ur5}
  - {from: ur5, to: panda}

defaults:
  model: {type: urdf}

agents:
  panda:
    proposal: {frequency: 0.4}
    model:
      path: package://example-robot-data/robots/panda_description/urdf/panda.urdf
      base: {position: [0, 0, 0]}
      armature: [0.6, 0.6, 0.45, 0.45, 0.2, 0.2, 0.2]
    limits: {torque_rate: 1000}
    output:
      tool: panda_hand_tcp
      offset: [0, 0, 0, -2.2, 0, 2.2, 0.8]  # the search for the first point starts here
      path:
        points: [[0.45, -0.15, 0.3], [0.6, -0.15, 0.3], [0.6, 0.15, 0.3], [0.45, 0.15, 0.3]]
        corner: 0.01
        rpy: [3.1416, 0, 0]
    plant:
      payload: {mass: 1, position: [0, 0, 0.1]}  # its half of the tray, which the agent is not told
  ur5:
    proposal: {frequency: 0.5}
    model:
      path: package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf
      base: {position: [1.45, 0, 0], rpy: [0, 0, 3.1416]}
    control: {interface: position}
    output:
      tool: tool0
      offset: [0, -1.4, 1.7, -1.9, -1.6, 0]
      path:
        points: [[0.85, -0.15, 0.3], [1.0, -0.15, 0.3], [1.0, 0.15, 0.3], [0.85, 0.15, 0.3]]
        corner: 0.01
        rpy: [3.1416, 0, 1.5708]
    plant:
      servo: {delay: 0.04, bandwidth: 40}
