# A Panda and a UR5 face each other. Their tools stay 25 cm apart, and draw the same vertical circle
# of 10 cm radius. The payloads and disturbances are those of mixed_arms. It needs Pinocchio and MuJoCo.
format: 1
rate: 500
duration: 30

edges:
  - {from: panda, to: ur5}
  - {from: ur5, to: panda}

defaults:
  model: {type: urdf}
  internal_model: {sinusoids: 1, bias: true}
  control: {adaptation: composite}
  limits: {torque_rate: 1000}
  output:
    matrix: [[0, 0], [0.1, 0], [0, 0.1]]  # metres along x, y and z, for the sine and the cosine
  plant:
    engine: mujoco
    payload: {mass: 2, position: [0, 0, 0.1]}

agents:
  panda:
    proposal: {frequency: 1.0, amplitude: 1, phase: 0}
    model:
      path: package://example-robot-data/robots/panda_description/urdf/panda.urdf
      base: {position: [0, 0, 0]}
      armature: [0.6, 0.6, 0.45, 0.45, 0.2, 0.2, 0.2]  # rotor inertia, plausible for geared joints
    output:
      tool: panda_hand_tcp
      offset: [0, -0.107, 0, -2.216, 0, 2.78, 0.785]
    plant:
      disturbance:
        - {bias: -1.5, sinusoids: [{amplitude: 3, omega: 3.3, phase: 0.9}]}
        - {bias: 2, sinusoids: [{amplitude: 4, omega: 3.3, phase: 1.9}]}
        - {bias: 1, sinusoids: [{amplitude: 2, omega: 3.0, phase: 2.5}]}
        - {bias: -1.5, sinusoids: [{amplitude: 3, omega: 2.1, phase: 0.2}]}
        - {bias: 0.5, sinusoids: [{amplitude: 1, omega: 2.1, phase: 2.0}]}
        - {bias: 0.5, sinusoids: [{amplitude: 1, omega: 2.8, phase: 1.8}]}
        - {bias: -0.25, sinusoids: [{amplitude: 0.5, omega: 0.8, phase: 2.4}]}
  ur5:
    proposal: {frequency: 1.2, amplitude: 1, phase: 0}
    model:
      path: package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf
      base: {position: [1.5, 0, 0], rpy: [0, 0, 3.1416]}
      armature: [1.5, 1.5, 1.5, 0.25, 0.25, 0.25]
    output:
      tool: tool0
      offset: [-0.19, -1.313, 1.502, -2.422, -1.453, 0]
    plant:
      disturbance:
        - {bias: -2, sinusoids: [{amplitude: 4, omega: 1.0, phase: 1.6}]}
        - {bias: -2.5, sinusoids: [{amplitude: 5, omega: 1.3, phase: 2.9}]}
        - {bias: 1.5, sinusoids: [{amplitude: 3, omega: 3.4, phase: 5.8}]}
        - {bias: -0.5, sinusoids: [{amplitude: 1, omega: 2.1, phase: 1.7}]}
        - {bias: 0.5, sinusoids: [{amplitude: 1, omega: 0.9, phase: 5.8}]}
        - {bias: -0.25, sinusoids: [{amplitude: 0.5, omega: 0.8, phase: 3.7}]}
