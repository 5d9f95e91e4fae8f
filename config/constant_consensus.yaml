# With S = 0 the group agrees on a pose and stays there: the mean of the three proposals.
format: 1
rate: 200
duration: 30

edges:
  - {from: arm1, to: arm2}
  - {from: arm2, to: arm3}
  - {from: arm3, to: arm1}

defaults:
  S0: [[0, 0], [0, 0]]
  model: {type: two_link}
  control: {K: 40, alpha: 6, adaptation: composite}
  internal_model: {sinusoids: 1, bias: true}
  limits: {torque: 60}
  plant:
    disturbance:
      - {bias: 2, sinusoids: [{amplitude: 3, omega: 1.5}]}
      - {bias: -1, sinusoids: [{amplitude: 2, omega: 0.7, phase: 1}]}

agents:
  arm1: {eta0: [0.6, 0.3], plant: {parameters: [0.64, 1.1, 0.08, 0.64, 0.32]}}
  arm2: {eta0: [-0.3, 0.9], plant: {parameters: [0.91, 1.26, 0.22, 1.27, 0.58]}}
  arm3: {eta0: [0.3, -0.3], plant: {parameters: [1.21, 1.16, 0.12, 1.45, 1.03]}}
