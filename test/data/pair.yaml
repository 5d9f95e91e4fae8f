# Two arms that listen to each other: the smallest group, for tests that start processes.
format: 1
rate: 100
edges:
  - {from: left, to: right}
  - {from: right, to: left}
defaults:
  model: {type: two_link}
  control: {K: 15, alpha: 4, adaptation: gradient}
  internal_model: {sinusoids: 0, bias: true}
  plant: {parameters: [0.9, 1.2, 0.2, 0.6, 0.3]}
agents:
  left: {S0: [[0, 1], [-1, 0]], eta0: [0.2, 0]}
  right: {S0: [[0, 2], [-2, 0]], eta0: [0.1, 0.1]}
