# A Panda and a UR5 share one motion in MuJoCo, on default gains. Neither controller knows of its
# 2 kg payload or its disturbances. It needs Pinocchio and MuJoCo.
format: 1
rate: 500
duration: 30

edges:
  - {from: panda, to: ur5}
  - {from: ur5, to: panda}

defaults:
  model: {type: urdf, armature: 0.1}  # armature is the rotor inertia, in kg m^2
  internal_model: {sinusoids: 1, bias: true}
  control: {adaptation: composite}
  limits: {torque_rate: 1000}
  plant:
    engine: mujoco
    payload: {mass: 2, position: [0, 0, 0.1]}

agents:
  panda:
    proposal: {frequency: 1.0, amplitude: 1, phase: 0}
    model:
      path: package://example-robot-data/robots/panda_description/urdf/panda.urdf
    output:  # reference = offset + matrix eta; a row has a joint's sine and cosine amplitudes, in rad
      offset: [0, -0.4, 0, -2.0, 0, 1.7, 0.8]
      matrix: [[0.4, 0], [0, 0.25], [0.2, 0.1], [0, -0.3], [0.3, 0], [0.1, 0.3], [0.4, 0]]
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
    proposal: {frequency: 1.6, amplitude: 1, phase: 0.6}
    model:
      path: package://example-robot-data/robots/ur_description/urdf/ur5_robot.urdf
    output:
      offset: [0, -1.3, 1.4, -1.6, -1.5, 0]
      matrix: [[0.4, 0], [0, 0.2], [0.1, -0.3], [0, 0.3], [0.3, 0], [0.4, 0.1]]
    plant:
      disturbance:
        - {bias: -2, sinusoids: [{amplitude: 4, omega: 1.0, phase: 1.6}]}
        - {bias: -2.5, sinusoids: [{amplitude: 5, omega: 1.3, phase: 2.9}]}
        - {bias: 1.5, sinusoids: [{amplitude: 3, omega: 3.4, phase: 5.8}]}
        - {bias: -0.5, sinusoids: [{amplitude: 1, omega: 2.1, phase: 1.7}]}
        - {bias: 0.5, sinusoids: [{amplitude: 1, omega: 0.9, phase: 5.8}]}
        - {bias: -0.25, sinusoids: [{amplitude: 0.5, omega: 0.8, phase: 3.7}]}
