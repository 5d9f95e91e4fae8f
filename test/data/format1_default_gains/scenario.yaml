format: 1
rate: 200
exchange_rate: 50
trace_rate: 20
duration: 0.3
seed: 0
observer: {mu1: 2.0, mu2: 2.0, timeout: 1.0, start_timeout: 30.0}
edges:
- {from: a, to: b, weight: 1}
- {from: b, to: a, weight: 1}
agents:
  a:
    model:
      type: two_link
      joints: [joint1, joint2]
      gravity: 9.8
    plant:
      parameters: [0.9, 1.2, 0.2, 0.6, 0.3]
      disturbance:
      - bias: 1
        sinusoids:
        - {amplitude: 5, omega: 15}
      - bias: 1
        sinusoids:
        - {amplitude: 5, omega: 15}
      engine: builtin
      q0: [0.0, 0.0]
      qd0: [0, 0]
    S0:
    - [0, 0.5]
    - [-0.5, 0]
    eta0: [0.0, 0.3]
    internal_model:
      bias: true
      sinusoids: [1, 1]
    control: {adaptation: composite}
  b:
    model:
      type: two_link
      joints: [joint1, joint2]
      gravity: 9.8
    plant:
      parameters: [0.9, 1.2, 0.2, 0.6, 0.3]
      disturbance:
      - bias: 1
        sinusoids:
        - {amplitude: 5, omega: 15}
      - bias: 1
        sinusoids:
        - {amplitude: 5, omega: 15}
      engine: builtin
      q0: [0.0, 0.0]
      qd0: [0, 0]
    S0:
    - [0, 0.7]
    - [-0.7, 0]
    eta0: [0.0, 0.3]
    internal_model:
      bias: true
      sinusoids: [1, 1]
    control: {adaptation: composite}
