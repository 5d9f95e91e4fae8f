# Arms on which no default was tuned, with friction and noise. They leave the armature at its guess.
format: 1
rate: 400
duration: 12
edges:
  - {from: gantry, to: kinova}
  - {from: kinova, to: xarm}
  - {from: xarm, to: gantry}
defaults:
  proposal: {frequency: 1.5, amplitude: 1}
  model: {type: urdf}
  plant:
    payload: {mass: 1, position: [0.02, 0, 0.05]}
    friction: {viscous: 0.4, coulomb: 0.1}
    noise: {position: 1e-5, velocity: 1e-3}
agents:
  gantry:
    proposal: {frequency: 0.9, phase: 1}
    model: {path: gantry.urdf}
    output: {offset: [3, 0, 0.3], matrix: [[0.5, 0], [0, 0.1], [0.3, 0.2]]}
    plant:
      disturbance: [&wave {bias: 0.3, sinusoids: [{amplitude: 0.5, omega: 2.7}]}, *wave, *wave]
  kinova:
    model: {path: "package://example-robot-data/robots/kinova_description/robots/kinova.urdf"}
    output:
      offset: [0, 2.9, 1.4, 0, 3.1, 0]
      matrix: [[0.2, 0], [0, 0.2], [0.2, 0], [0, 0.2], [0.2, 0], [0, 0.2]]
    plant:
      disturbance: [*wave, *wave, *wave, *wave, *wave, *wave]
  xarm:
    model: {path: "package://example-robot-data/robots/xarm_description/urdf/xarm7.urdf"}
    output:
      offset: [0, -0.3, 0, 1.0, 0, 1.2, 0]
      matrix: [[0.3, 0], [0, 0.2], [0.2, 0], [0, 0.3], [0.3, 0], [0, 0.3], [0.3, 0]]
    plant:
      disturbance: [*wave, *wave, *wave, *wave, *wave, *wave, *wave]
