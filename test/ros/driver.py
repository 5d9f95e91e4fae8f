"""A stand-in for an arm behind ros2_control, as its own process: `driver.py DIR URDF [FLAGS]`.

It runs free on the wall clock, keeps the last command for ever, and talks best effort. Until
the first command the arm is braked. DIR holds its scenario, the file `mode` that says how to
misbehave, and its logs.
"""

import sys
import time
from pathlib import Path

import mujoco
import numpy as np
import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from leaderless_consensus import load_scenario
from leaderless_consensus.ros.nodes.scheduling import use_realtime_priority
from leaderless_consensus.simulation.plants.mujoco_arm import MujocoArm

folder = Path(sys.argv[1])
compensates, named, servo = (flag in sys.argv for flag in ("compensates", "named", "servo"))
scenario = load_scenario(folder / "plant.yaml")
block, h = scenario.agents["arm"], 1 / scenario.rate
arm, joints = MujocoArm(block), block["model"]["joints"]
nominal = MujocoArm({**block, "plant": {**block["plant"], "payload": None}})
state, rng = arm.start, np.random.default_rng(0)

rclpy.init()
node = rclpy.create_node("driver", namespace="arm")
states = node.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
description = node.create_publisher(String, "robot_description", latched)
description.publish(String(data=Path(sys.argv[2]).read_text()))
kind = JointState if named else Float64MultiArray
topic = "joint_command" if named else "forward_effort_controller/commands"
field = "position" if servo else "effort" if named else "data"
lossy = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
commands = node.create_subscription(kind, topic, lambda _: None, lossy)


def gravity():
    nominal.data.qpos[nominal.dofs] = state[0]
    mujoco.mj_forward(nominal.model, nominal.data)
    return nominal.data.qfrc_bias[nominal.dofs]


def joint_state(mode, step, t):
    names, q, qd = list(joints), *state.tolist()
    if "wrap" in mode:
        q[0] = (q[0] + np.pi) % (2 * np.pi) - np.pi
    if "shuffled" in mode:
        rows = [*zip(names, q, qd, strict=True), ("finger1", 0.01, np.nan), ("finger2", 0.01, 0.0)]
        names, q, qd = zip(*(rows[i] for i in rng.permutation(len(rows))), strict=True)
    if "missing" in mode:
        names, q, qd = names[1:], q[1:], qd[1:]
    qd = [] if "empty" in mode else [np.nan] * len(q) if "nan" in mode else qd
    stamps = {
        "zero": 0,
        "repeated": t // 0.1 * 0.1,
        "backward": 1e6 - step * h,
        "irregular": t + rng.uniform(-h, h),
    }
    stamp = next((stamps[word] for word in mode if word in stamps), t)
    message = JointState(name=names, position=q, velocity=qd)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    return message


use_realtime_priority(50)  # as the controller manager does
command, start, step = None, time.time(), 0
with (folder / "states").open("wb", 0) as log, (folder / "commands").open("wb", 0) as received:
    while True:
        step += 1
        start = max(start, time.time() - (step + 3) * h)  # an arm cannot make up for our own stall
        time.sleep(max(start + step * h - time.time(), 0))
        t, mode = start + step * h, (folder / "mode").read_text().split()
        while taken := commands.handle.take_message(kind, False):
            command = np.array(getattr(taken[0], field))
            assert len(command) == len(joints)
            assert not named or list(taken[0].name) == joints
            received.write(np.r_[t, command].tobytes())
        if command is None or "ignore" in mode:
            state[1] = 0
        elif servo:  # it follows the commanded positions with a time constant of 50 ms
            state[1] = (command - state[0]) / 0.05
            state[0] += h * state[1]
        else:
            state = arm.advance(step * h, h, state, command + compensates * gravity())
        log.write(np.append(t, state).tobytes())
        if "frozen" not in mode:
            message = joint_state(mode, step, t)
        if "silent" not in mode and ("30hz" not in mode or step % round(1 / 30 / h) == 0):
            states.publish(message)
