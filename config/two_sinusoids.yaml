# The five arms, with a bias and two sinusoids of unknown frequency on every joint.
format: 1
rate: 500          # control steps per second
exchange_rate: 50  # observer messages per second
duration: 30       # seconds
observer: {mu1: 2, mu2: 2}

edges:  # `to` listens to `from`; weight defaults to 1
  - {from: arm1, to: arm2}
  - {from: arm1, to: arm4}
  - {from: arm2, to: arm3}
  - {from: arm4, to: arm5}
  - {from: arm5, to: arm1}
  - {from: arm5, to: arm3}

defaults:  # merged, key by key, into every agent
  model: {type: two_link, gravity: 9.8}
  control: {K: 40, alpha: 6, adaptation: composite}
  limits: {torque: 60}
  internal_model: {sinusoids: 2, bias: true}

agents:  # only the simulator reads `plant`; omega is in rad/s
  arm1:
    S0: [[0, 3], [-6, 0]]
    eta0: [0.2, 0.5]
    plant:
      parameters: [0.64, 1.1, 0.08, 0.64, 0.32]
      q0: [0, 0]
      disturbance:
        - bias: 2
          sinusoids:
            - {amplitude: 2, omega: 0.7, phase: 4.8}
            - {amplitude: 3, omega: 2.7, phase: 2.6}
        - bias: 1
          sinusoids:
            - {amplitude: 4, omega: 0.6, phase: 4.4}
            - {amplitude: 2, omega: 2.8, phase: 2.3}
  arm2:
    S0: [[0, -2], [1, 0]]
    eta0: [-0.6, 0.3]
    plant:
      parameters: [0.76, 1.17, 0.14, 0.93, 0.44]
      q0: [0, 0]
      disturbance:
        - bias: 3
          sinusoids:
            - {amplitude: 4, omega: 0.9, phase: 3.5}
            - {amplitude: 1, omega: 4.7, phase: 1.7}
        - bias: 2
          sinusoids:
            - {amplitude: 3, omega: 1.2, phase: 1.8}
            - {amplitude: 2, omega: 2.5, phase: 5.8}
  arm3:
    S0: [[0, -2], [-3, 0]]
    eta0: [-0.1, 0.4]
    plant:
      parameters: [0.91, 1.26, 0.22, 1.27, 0.58]
      q0: [0, 0]
      disturbance:
        - bias: 3
          sinusoids:
            - {amplitude: 3, omega: 0.8, phase: 5.4}
            - {amplitude: 2, omega: 3.6, phase: 4.6}
        - bias: 1
          sinusoids:
            - {amplitude: 3, omega: 1.2, phase: 2.2}
            - {amplitude: 1, omega: 2.7, phase: 4.0}
  arm4:
    S0: [[0, -2], [-3, 0]]
    eta0: [-0.6, 0.6]
    plant:
      parameters: [1.1, 1.36, 0.32, 1.67, 0.73]
      q0: [0, 0]
      disturbance:
        - bias: 1
          sinusoids:
            - {amplitude: 5, omega: 0.6, phase: 3.8}
            - {amplitude: 1, omega: 4.2, phase: 4.3}
        - bias: -2
          sinusoids:
            - {amplitude: 4, omega: 1.4, phase: 3.9}
            - {amplitude: 1, omega: 4.1, phase: 4.9}
  arm5:
    S0: [[0, 2], [-3, 0]]
    eta0: [0.9, 0.2]
    plant:
      parameters: [1.21, 1.16, 0.12, 1.45, 1.03]
      q0: [0, 0]
      disturbance:
        - bias: 3
          sinusoids:
            - {amplitude: 3, omega: 1.3, phase: 5.3}
            - {amplitude: 2, omega: 4.5, phase: 2.4}
        - bias: -3
          sinusoids:
            - {amplitude: 5, omega: 0.6, phase: 4.2}
            - {amplitude: 2, omega: 3.2, phase: 5.2}
