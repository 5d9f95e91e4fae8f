"""The real controller manager, with its real broadcaster and controllers, on one arm."""

import os
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from test.ros.harness import without_shared_memory
from test.ros.ros2_control.hardware import POSITION, Hardware, installed

MANAGER = "lib/controller_manager/ros2_control_node"
BROADCASTER = "joint_state_broadcaster"
HOLDER, TORQUES = "forward_position_controller", "forward_effort_controller"
_FORWARD = "forward_command_controller/ForwardCommandController"
#: Trajectory controllers on position and on effort.
JTC, EFFORT_JTC = "joint_trajectory_controller", "effort_trajectory_controller"
_TRAJECTORY = "joint_trajectory_controller/JointTrajectoryController"


def jtc_release():
    manifest = installed("share/joint_trajectory_controller/package.xml")
    return tuple(map(int, ElementTree.parse(manifest).findtext("version").split(".")))


def jtc_takes_efforts():
    return jtc_release() >= (4, 22)


def require_efforts():
    if not jtc_takes_efforts():
        pytest.skip("this release of the trajectory controller takes no efforts")


def real_time(priority):
    """Return the words that start a command ahead of the machine's other work, if that may be."""
    words = ["chrt", "--rr", str(priority)]
    return words if subprocess.run([*words, "true"], capture_output=True).returncode == 0 else []


class Stack:
    """`holder` is the position controller that has the arm at first, as in a stock launch."""

    def __init__(self, robot, plugin, processes, probe, folder, holder=HOLDER):
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_msgs.msg import Float64MultiArray, String

        self.robot, self.probe, self.arm = robot, probe, Hardware(robot, folder)
        space, node, self.holder = robot.namespace, probe.node, holder
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        description = node.create_publisher(String, f"{space}/robot_description", latched)
        description.publish(String(data=self.arm.description))
        self._jog = node.create_publisher(Float64MultiArray, f"{space}/{HOLDER}/commands", 1)
        (folder / "controllers.yaml").write_text(yaml.safe_dump(self._parameters()))
        self.manager = processes.start(
            *real_time(45),  # only its loop asks, but other threads carry states and commands
            installed(MANAGER),
            *("--ros-args", "--params-file", folder / "controllers.yaml"),
            *("-r", f"__ns:={space or '/'}"),
            env=without_shared_memory(
                AMENT_PREFIX_PATH=f"{plugin}:{os.environ['AMENT_PREFIX_PATH']}"
            ),
        )
        for name in {BROADCASTER, HOLDER, holder} | ({TORQUES} if holder == HOLDER else set()):
            self.load(name)
        assert self.switch(on=[BROADCASTER, holder])

    def _parameters(self):
        def forward(interface):
            return {"joints": list(self.arm.joints), "interface_name": interface}

        def trajectory(interface):
            return {
                "joints": list(self.arm.joints),
                "command_interfaces": [interface],
                "state_interfaces": ["position", "velocity"],
            }

        nodes = {
            "controller_manager": {
                "update_rate": self.robot.rate,
                BROADCASTER: {"type": "joint_state_broadcaster/JointStateBroadcaster"},
                HOLDER: {"type": _FORWARD},
                TORQUES: {"type": _FORWARD},
                JTC: {"type": _TRAJECTORY},
                EFFORT_JTC: {"type": _TRAJECTORY},
            },
            HOLDER: forward("position"),
            TORQUES: forward("effort"),
            JTC: trajectory("position"),
            EFFORT_JTC: trajectory("effort"),
        }
        return {f"/**/{name}": {"ros__parameters": values} for name, values in nodes.items()}

    def _ask(self, service, **fields):
        from controller_manager_msgs import srv

        kind = getattr(srv, service.title().replace("_", ""))
        name = f"{self.robot.namespace}/controller_manager/{service}"
        return self.probe.call(kind, name, **fields)

    def states(self):
        return {each.name: each.state for each in self._ask("list_controllers").controller}

    def active(self):
        """Return the controllers that command the arm."""
        return {name for name, state in self.states().items() if state == "active"} - {BROADCASTER}

    def switch(self, on=(), off=()):
        fields = {"activate_controllers": list(on), "deactivate_controllers": list(off)}
        return self._ask("switch_controller", strictness=2, **fields).ok

    def unload(self, name):
        if name in self.states():
            assert self._ask("unload_controller", name=name).ok

    def load(self, name, configure=True, **parameters):
        """Load a controller afresh, with these parameters in place of the file's."""
        self.unload(name)
        self._ask("load_controller", name=name)
        if parameters:
            self.set_parameters(name, parameters)
        if configure:
            self._ask("configure_controller", name=name)
        assert self.states()[name] == ("inactive" if configure else "unconfigured")

    def set_parameters(self, name, parameters):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        values = [Parameter(k, value=v).to_parameter_msg() for k, v in parameters.items()]
        service = f"{self.robot.namespace}/{name}/set_parameters"
        answer = self.probe.call(SetParameters, service, parameters=values)
        assert all(result.successful for result in answer.results)

    def parameters(self, name, keys):
        from rcl_interfaces.srv import GetParameters
        from rclpy.parameter import parameter_value_to_python

        service = f"{self.robot.namespace}/{name}/get_parameters"
        answer = self.probe.call(GetParameters, service, names=list(keys))
        return dict(zip(keys, map(parameter_value_to_python, answer.values), strict=True))

    def jog(self, pose):
        """Move the arm with the position controller."""
        from std_msgs.msg import Float64MultiArray

        def there():
            self._jog.publish(Float64MultiArray(data=[float(value) for value in pose]))
            now = self.arm.last
            return np.abs(now["q"] - pose).max() < 1e-3 and np.abs(now["qd"]).max() < 1e-3

        self.probe.wait_for(there, "the jog to end", 20)

    def restore(self):
        """Put the arm at home under the position controller, whatever a test left."""
        assert self.manager.poll() is None, self.manager.output
        self.arm.clear_flaws()
        if (active := self.active()) != {HOLDER}:
            assert self.switch(on={HOLDER} - active, off=active - {HOLDER})
        self.jog(self.robot.home)
        if self.holder != HOLDER:
            assert self.switch(on=[self.holder], off=[HOLDER])

    def watch(self, seconds):
        """Let the arm's time pass, and return its cycles meanwhile."""
        start, cycles = self.arm.now(), seconds * self.robot.rate
        self.probe.wait_for(lambda: self.arm.now() >= start + cycles, "time to pass")
        return self.arm.since(start)

    def await_mode(self, mode=POSITION, timeout=15):
        self.probe.wait_for(lambda: self.arm.last["mode"] == mode, f"mode {mode}", timeout)

    def push(self, torque=2.0, seconds=1.0):
        """Push on every joint, and return how far the one that gave most has moved."""
        self.arm.orders["push"] = torque
        q = self.watch(seconds)["q"]
        self.arm.orders["push"] = 0
        return np.abs(q - q[0]).max()
