# Three vessels agree on a course and a speed, and cruise in formation through waves.
format: 1
rate: 50
exchange_rate: 25
trace_rate: 10
duration: 40
observer: {mu1: 0.5, mu2: 0.5}
edges:
  - {from: port, to: centre}
  - {from: centre, to: starboard}
  - {from: starboard, to: port}
defaults:
  model: {type: python, class: "vessel:Vessel"}
  control: {alpha: 1}   # a gentle approach. With no K, each vessel measures its own inertia.
  # η is the formation's position (x, y), its heading, and its constant velocity.
  S0: [[0, 0, 0, 1, 0], [0, 0, 0, 0, 1], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0]]
  output:
    matrix: [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 0]]
  plant:
    parameters: [26, 34, 2.8, 1, 1, 2, 2, 30, 1]   # inertia, linear and quadratic damping
    disturbance:                                   # waves, and a steady drift
      - {bias: -2, sinusoids: [{amplitude: 5, omega: 1.5}]}
      - {bias: 3, sinusoids: [{amplitude: 8, omega: 1.5, phase: 1}]}
      - {sinusoids: [{amplitude: 1, omega: 1.5, phase: 2}]}
agents:   # each starts from its own place, and proposes its own course
  port:
    eta0: [1, 1.5, 0.9, 0.25, 0.3]
    output: {offset: [-2, 2, 0]}
    plant: {q0: [-1, 3.5, 0.9]}
  centre:
    eta0: [-1, 0, -0.4, 0.45, -0.2]
    output: {offset: [1, 0, 0]}
    plant: {q0: [0, 0, -0.4], parameters: [40, 55, 5, 2, 2, 3, 3, 45, 2]}
  starboard:
    eta0: [0, -1.5, 0.25, 0.5, 0.2]
    output: {offset: [-1, -3, 0]}
    plant: {q0: [-1, -4.5, 0.25]}
