# Two of the paper's arms under a law of one's own.
format: 1
duration: 20
edges:
  - {from: left, to: right}
  - {from: right, to: left}
defaults:
  model: {type: two_link}
  control: {adaptation: "slotine_li:SlotineLi", args: {gamma: 2}, K: 40}   # K is for the hold
  plant:
    parameters: [0.9, 1.2, 0.2, 0.6, 0.3]
    disturbance:
      - {sinusoids: [{amplitude: 3, omega: 0.7}]}
      - {sinusoids: [{amplitude: 2, omega: 3}]}
agents:
  left: {proposal: {frequency: 1, amplitude: 0.5}}
  right: {proposal: {frequency: 2, amplitude: 0.3, phase: 1}}
