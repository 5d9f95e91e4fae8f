format: 1
rate: 100
exchange_rate: 50
trace_rate: 50
duration: 0.2
seed: 0
observer: {mu1: 2.0, mu2: 2.0, timeout: 1.0, start_timeout: 30.0}
edges:
- {from: left, to: right, weight: 1}
- {from: right, to: left, weight: 1}
events:
- {at: 0.1, stop: left}
agents:
  left:
    model:
      type: two_link
      joints: [joint1, joint2]
      gravity: 9.8
    control: {K: 15, alpha: 4, adaptation: gradient}
    internal_model:
      bias: true
      sinusoids: [0, 0]
    plant:
      parameters: [0.9, 1.2, 0.2, 0.6, 0.3]
      engine: builtin
      q0: [0.0, 0.0]
      qd0: [0, 0]
      disturbance:
      - {}
      - {}
    S0:
    - [0, 1]
    - [-1, 0]
    eta0: [0.2, 0]
  right:
    model:
      type: two_link
      joints: [joint1, joint2]
      gravity: 9.8
    control: {K: 15, alpha: 4, adaptation: gradient}
    internal_model:
      bias: true
      sinusoids: [0, 0]
    plant:
      parameters: [0.9, 1.2, 0.2, 0.6, 0.3]
      engine: builtin
      q0: [0.0, 0.0]
      qd0: [0, 0]
      disturbance:
      - {}
      - {}
    S0:
    - [0, 2]
    - [-2, 0]
    eta0: [0.1, 0.1]
