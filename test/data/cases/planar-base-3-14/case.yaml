# A planar arm turned half round with 3.14 draws an upright circle.
format: 1
rate: 500
duration: 6
agents:
  arm:
    proposal: {frequency: 1, amplitude: 1}
    model: {type: urdf, path: robot.urdf, base: {rpy: [0, 0, 3.14]}}
    output: {tool: tip, offset: [-0.6, 1.2], matrix: [[0.1, 0], [0, 0], [0, 0.1]]}
