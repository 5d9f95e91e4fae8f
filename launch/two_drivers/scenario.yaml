# An arm that does not follow is refused, and torques do not move a mock. So output.matrix is zero:
# the agents agree on a motion, and keep their arms still. Fill it in for arms that move.
format: 1
rate: 200

edges:
  - {from: left, to: right}
  - {from: right, to: left}

defaults:
  model: {type: urdf, topic: robot_description, armature: 0.1}
  driver: {preset: ros2_control, compensates_gravity: false}
  output: {matrix: [[0, 0], [0, 0]]}

agents:
  left: {proposal: {frequency: 0.6, amplitude: 1}}
  right: {proposal: {frequency: 1.0, amplitude: 1}}
