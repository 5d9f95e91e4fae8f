# A template for real arms: a Franka and a UR on their drivers, with a small, slow motion.
# It expects the drivers in the namespaces /franka_arm and /ur_arm.
# Both arms are on direct torque, so they fall if this computer fails. For the safest way, add
# `control: {interface: position}` to the defaults. Read docs/guides/real-arms.md first.
format: 1

edges:
  - {from: franka_arm, to: ur_arm}
  - {from: ur_arm, to: franka_arm}

defaults:
  model: {type: urdf, topic: robot_description, armature: 0.1}
  limits: {velocity: 1.0}

agents:
  franka_arm:
    proposal: {frequency: 0.6, amplitude: 1}
    driver: {preset: franka}
    output:  # the arm first travels to `offset`: choose a pose near the one it stands in
      offset: [0, -0.4, 0, -2.0, 0, 1.7, 0.8]
      matrix: [[0.1, 0], [0, 0.1], [0, 0], [0, -0.1], [0, 0], [0, 0], [0.1, 0]]
  ur_arm:
    proposal: {frequency: 1.0, amplitude: 1}
    driver: {preset: ur}
    output:
      offset: [0, -1.3, 1.4, -1.6, -1.5, 0]
      matrix: [[0.1, 0], [0, 0.1], [0, -0.1], [0, 0], [0, 0], [0.1, 0]]
