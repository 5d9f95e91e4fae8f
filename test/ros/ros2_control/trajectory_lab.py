"""A user whose arm is driven by trajectories, on positions or on torque."""

import os
import signal
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from test.ros.ros2_control.hardware import EFFORT, PANDA, POSITION, RATE, UR5
from test.ros.ros2_control.lab import HAND_OVER, Lab
from test.ros.ros2_control.missed_cycles import assert_below
from test.ros.ros2_control.stack import EFFORT_JTC, JTC

#: The arm on which each way is tested. Nobody tells the agent of the delay or the payload.
WAYS = {
    "position": replace(UR5, interfaces=("position",), delay=0.06),
    "effort": replace(PANDA, payload=1.5),
}
#: The UR5 beside a second arm. Two arms at 500 Hz would nearly fill two cores.
SLOW_UR5 = replace(WAYS["position"], rate=250)
#: The default of `driver.timeout` for these ways.
TIMEOUT = 0.3
#: Each joint swings by so many rad, at so many rad/s, and so at up to 0.26 rad/s.
AMPLITUDE, FREQUENCY = 0.2, 1.3
#: The most rad/s by which a command may exceed that speed, from one cycle to the next.
NO_JUMP = 0.25


def only(way):
    return pytest.mark.parametrize("jtc_lab", [way], indirect=True)


def swing(joints):
    return AMPLITUDE * np.eye(2)[np.arange(joints) % 2]


def _arm(robot, way):
    space, controller = robot.namespace, JTC if way == "position" else EFFORT_JTC
    driver = {
        "state_topic": f"{space}/joint_states",
        "command_topic": f"{space}/{controller}/joint_trajectory",
        "rate": RATE,
    }
    if way == "effort":
        driver.update(compensates_gravity=False, priority=0)
    return {
        "proposal": {"frequency": FREQUENCY, "amplitude": 1},
        "model": {"type": "urdf", "topic": f"{space}/robot_description"},
        "driver": driver,
        "control": {"interface": way, "blend": 1},
        "output": {"offset": robot.home, "matrix": swing(len(robot.home)).tolist()},
    }


class TrajectoryLab(Lab):
    def __init__(self, stack, folder, way):
        from rclpy.qos import qos_profile_sensor_data
        from std_msgs.msg import Float64MultiArray

        super().__init__(stack, folder, _arm(stack.robot, way))
        self.on_torque = way == "effort"
        self.controller = EFFORT_JTC if self.on_torque else JTC
        self.prefix = f"{stack.robot.namespace}/{self.controller}"
        self._observer = self.probe.collect(
            Float64MultiArray, f"/{self.name}/observer", qos_profile_sensor_data
        )

    def load_controller(self, **parameters):
        if not self.on_torque:
            assert self.stack.switch(off=[JTC])
        self.stack.load(self.controller, **parameters)
        if not self.on_torque:
            assert self.stack.switch(on=[JTC])

    def follow(self, seconds=2.5):
        """Activate the agent, and wait for the full motion."""
        start = self.arm.now()
        self.group("activate")
        self.stack.watch(seconds)
        self.expect(state="following", fault="")
        return start

    def agreed_eta(self, times, speed=1):
        """Return η at these times, from the last message of the agent's observer."""
        stamp, *values = self._observer[-1].data
        S, eta = np.reshape(values[:4], (2, 2)), np.array(values[4:6])
        return np.array([expm(S * speed * (t - stamp)) @ eta for t in times])

    def errors(self, cycles):
        """Return each cycle's largest distance of a joint from the agreed motion, in mrad."""
        cycles = cycles[:: RATE // 50]
        eta = self.agreed_eta(cycles["t"])
        wanted = self.stack.robot.home + eta @ swing(len(self.arm.joints)).T
        return 1e3 * np.abs(cycles["q"] - wanted).max(1)

    def assert_follows(self, cycles, figure, target=1):
        errors, times = self.errors(cycles), cycles["t"][:: RATE // 50]
        assert_below(target, errors, times, [self.arm], 1e3 * AMPLITUDE * FREQUENCY)
        self.record(f"{figure}, mrad", errors.max())

    def await_full_speed(self):
        def fast():
            return np.abs(self.arm.last["qd"]).max() > 0.99 * AMPLITUDE * FREQUENCY

        self.probe.wait_for(lambda: not fast(), "a lower speed")
        self.probe.wait_for(fast, "the full speed")
        return self.arm.now()

    def stall(self, seconds):
        """Suspend the agent at full speed, and return the cycle."""
        agent, start = self.run.child(".agent"), self.await_full_speed()
        os.kill(agent, signal.SIGSTOP)
        time.sleep(seconds)
        os.kill(agent, signal.SIGCONT)
        return start

    def assert_no_jump(self, start, figure):
        """Check the speed of the position command, or of the arm if it takes torques."""
        cycles = self.arm.since(start)
        if self.on_torque:
            speeds = cycles["qd"]
        else:  # over five cycles, since a cycle's own time is uneven
            steps, times = (cycles[name][5:] - cycles[name][:-5] for name in ("set_point", "t"))
            speeds = steps / np.maximum(times, 5 / RATE)[:, None]
        excess = np.abs(speeds).max() - AMPLITUDE * FREQUENCY
        assert (
            self.record(f"speed above the motion's, {figure}, mrad/s", 1e3 * excess) < 1e3 * NO_JUMP
        )

    def assert_stops_on_its_path(self, start, figure):
        """Check the arm from this cycle on. Its even and its odd joints are on a circle."""
        self.stack.watch(0.8)
        cycles = self.arm.since(start)
        away = cycles["q"] - self.stack.robot.home
        travel = np.abs(away - away[0]).max()
        assert self.record(f"stopping after {figure}, mrad", 1e3 * travel) < 80
        off_path = np.abs(np.hypot(away[:, :-1], away[:, 1:]) - AMPLITUDE).max()
        assert self.record("off the path while stopping, mrad", 1e3 * off_path) < 5
        assert np.abs(cycles["qd"][-1]).max() < 0.01

    def follow_gently(self, seconds):
        """Do as `follow`, and check the 0.2 s after the first command that reaches the arm."""
        from rclpy.time import Time
        from trajectory_msgs.msg import JointTrajectory

        sent, node, topic = [], self.probe.node, f"{self.prefix}/joint_trajectory"
        listener = node.create_subscription(JointTrajectory, topic, sent.append, 1000)
        self.stack.watch(1)
        start = self.follow(0)
        node.destroy_subscription(listener)
        cycles = self.arm.since(start)
        if self.on_torque:
            self.assert_gentle(start, EFFORT, "taking")
        else:
            first = Time.from_msg(sent[0].header.stamp).nanoseconds / 1e9
            q = cycles["q"][cycles["t"] < first + 0.25]
            assert self.record("taking, mrad", 1e3 * np.ptp(q, axis=0).max()) < 1e3 * HAND_OVER
        self.stack.watch(seconds)

    def assert_left_standing(self, start):
        """Check that the stock controller has the arm, and holds it."""
        self.expect(state="idle")
        self.stack.await_mode(POSITION)
        if self.on_torque:
            self.assert_gentle(start, POSITION, "giving back")
        self.stack.watch(0.5)
        self.assert_stands()

    def trajectory(self, pose, seconds):
        """Return a trajectory to a pose, as another program would send it."""
        from builtin_interfaces.msg import Duration
        from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

        point = JointTrajectoryPoint(positions=list(pose), time_from_start=Duration(sec=seconds))
        return JointTrajectory(joint_names=list(self.arm.joints), points=[point])
