format: 1
rate: 500
exchange_rate: 50
trace_rate: 50
duration: 0.04
seed: 0
observer: {mu1: 2.0, mu2: 2.0, timeout: 1.0, start_timeout: 30.0}
edges:
- {from: left, to: right, weight: 1}
- {from: right, to: left, weight: 1}
agents:
  left:
    model:
      type: urdf
      urdf: <robot name="tiny_arm"><link name="base" /><link name="upper"><inertial><origin xyz="0.2 0
        0" /><mass value="2" /><inertia ixx="0.002" iyy="0.028" izz="0.028" ixy="0" ixz="0" iyz="0" /></inertial></link><link
        name="fore"><inertial><origin xyz="0.15 0 0" /><mass value="1" /><inertia ixx="0.001" iyy="0.3"
        izz="0.008" ixy="0" ixz="0" iyz="0" /></inertial></link><joint name="shoulder" type="revolute"><parent
        link="base" /><child link="upper" /><origin xyz="0 0 0" /><axis xyz="0 1 0" /><limit lower="-2.5"
        upper="2.5" effort="40" velocity="3" /></joint><joint name="elbow" type="revolute"><parent link="upper"
        /><child link="fore" /><origin xyz="0.4 0 0" /><axis xyz="0 1 0" /><limit lower="-2.5" upper="2.5"
        effort="40" velocity="3" /></joint></robot>
      joints: [shoulder, elbow]
      gravity: 9.81
      armature: [0.05, 0.05]
    output:
      offset: [-0.5, 0.8]
      matrix:
      - [0.2, 0]
      - [0, 0.2]
    control: {adaptation: none}
    plant:
      engine: mujoco
      armature: [0.05, 0.05]
      q0: [-0.5, 0.8]
      qd0: [0, 0]
      disturbance:
      - {}
      - {}
    S0:
    - [0, 1.1]
    - [-1.1, 0]
    eta0: [0.0, 1.0]
    internal_model:
      bias: true
      sinusoids: [1, 1]
    limits:
      position:
        lower: [-2.5, -2.5]
        upper: [2.5, 2.5]
      velocity: [3.0, 3.0]
      torque: [40.0, 40.0]
  right:
    model:
      type: urdf
      urdf: <robot name="tiny_arm"><link name="base" /><link name="upper"><inertial><origin xyz="0.2 0
        0" /><mass value="2" /><inertia ixx="0.002" iyy="0.028" izz="0.028" ixy="0" ixz="0" iyz="0" /></inertial></link><link
        name="fore"><inertial><origin xyz="0.15 0 0" /><mass value="1" /><inertia ixx="0.001" iyy="0.3"
        izz="0.008" ixy="0" ixz="0" iyz="0" /></inertial></link><joint name="shoulder" type="revolute"><parent
        link="base" /><child link="upper" /><origin xyz="0 0 0" /><axis xyz="0 1 0" /><limit lower="-2.5"
        upper="2.5" effort="40" velocity="3" /></joint><joint name="elbow" type="revolute"><parent link="upper"
        /><child link="fore" /><origin xyz="0.4 0 0" /><axis xyz="0 1 0" /><limit lower="-2.5" upper="2.5"
        effort="40" velocity="3" /></joint></robot>
      joints: [shoulder, elbow]
      gravity: 9.81
      armature: [0.05, 0.05]
    output:
      offset: [-0.5, 0.8]
      matrix:
      - [0.2, 0]
      - [0, 0.2]
    control: {adaptation: none}
    plant:
      engine: mujoco
      armature: [0.05, 0.05]
      q0: [-0.5, 0.8]
      qd0: [0, 0]
      disturbance:
      - {}
      - {}
    S0:
    - [0, 1.5]
    - [-1.5, 0]
    eta0: [0.0, 1.0]
    internal_model:
      bias: true
      sinusoids: [1, 1]
    limits:
      position:
        lower: [-2.5, -2.5]
        upper: [2.5, 2.5]
      velocity: [3.0, 3.0]
      torque: [40.0, 40.0]
