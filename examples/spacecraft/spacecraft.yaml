# Three spacecraft of uncertain inertia agree on how fast and how widely to scan, and then do it.
format: 1
rate: 50
exchange_rate: 25
trace_rate: 10
duration: 40
observer: {mu1: 0.3, mu2: 0.3}
edges:
  - {from: alpha, to: beta}
  - {from: beta, to: gamma}
  - {from: gamma, to: alpha}
defaults:
  model:                    # the gains follow from this rough first estimate
    type: python
    class: "spacecraft:Spacecraft"
    estimate: [18, 18, 18, 0, 0, 0]
  output:                   # the body's z axis sweeps a cone, about a fixed roll
    offset: [0, 0, 0.1]
    matrix: [[1, 0], [0, 1], [0, 0]]
  plant:
    disturbance:            # such as that of a swinging solar panel
      - {bias: 4, sinusoids: [{amplitude: 10, omega: 1.2}]}
      - {sinusoids: [{amplitude: 20, omega: 1.2, phase: 1}]}
      - {bias: -4, sinusoids: [{amplitude: 8, omega: 1.2}]}
agents:
  alpha:
    proposal: {frequency: 0.2, amplitude: 0.2}
    plant: {q0: [0.1, 0.3, -0.1], parameters: [20, 17, 15, 1.2, 0.9, 1.4]}
  beta:
    proposal: {frequency: 0.3, amplitude: 0.1, phase: 1}
    plant: {q0: [-0.2, 0, 0.3], parameters: [10, 14, 12, 0, -0.5, 0.3]}
  gamma:
    proposal: {frequency: 0.4, amplitude: 0.25, phase: -0.5}
    plant: {q0: [0, -0.2, 0], parameters: [30, 25, 18, -2, 0, 1]}
