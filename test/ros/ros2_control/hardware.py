"""The MuJoCo hardware plugin: its build, its robots, the orders that it takes and its log."""

import hashlib
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

import numpy as np

from leaderless_consensus.description.reduced_robot import ReducedRobot

RATE = 500
LIMP, POSITION, EFFORT, BRAKED = range(4)
_ORDERS = np.dtype(
    [(name, float) for name in ("refused_mode", "compensates", "delay", "stopped", "switch_time")]
    + [(name, float, 8) for name in ("push", "sign", "motor")]
)


@dataclass(frozen=True)
class Robot:
    name: str
    urdf: str
    namespace: str
    compensates: bool
    home: tuple
    interfaces: tuple = ("position", "effort")
    #: Kilograms at the last link that its description does not have.
    payload: float = 0.0
    #: Seconds by which its servo gets the position commands late.
    delay: float = 0.0
    #: The controller manager's, in Hz.
    rate: int = RATE


PANDA = Robot(
    "panda", "panda_description/urdf/panda.urdf", "/panda", False, (0, -0.4, 0, -2, 0, 1.7, 0.8)
)
UR5 = Robot("ur5", "ur_description/urdf/ur5_robot.urdf", "", True, (0, -1.3, 1.4, -1.6, -1.5, 0))


def installed(path):
    """Find a file under the sourced ROS 2 prefixes, or beside this Python's packages."""
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    prefixes += [f"{folder}/cmeel.prefix" for folder in sys.path]
    return next((found for prefix in prefixes if (found := Path(prefix, path)).exists()), None)


def build_plugin(cache):
    """Return the plugin's install prefix. It is built again when it or a library has changed."""
    import mujoco

    source = Path(__file__).with_name("plugin")
    against = installed("share/hardware_interface/package.xml")
    checksum = hashlib.sha256(f"{against} {mujoco.__file__} {mujoco.__version__}".encode())
    for file in (against, *sorted(source.iterdir())):
        checksum.update(file.read_bytes())
    folder = cache / checksum.hexdigest()[:16]
    if not (folder / "built").exists():
        shutil.copytree(source, folder, dirs_exist_ok=True)
        (folder / "manifest.xml").replace(folder / "package.xml")
        settings = {
            "CMAKE_INSTALL_PREFIX": folder / "install",
            "MUJOCO": Path(mujoco.__file__).parent,
            "Python3_EXECUTABLE": sys.executable,
        }
        configure = ["-B", "build", *(f"-D{key}={value}" for key, value in settings.items())]
        for words in (configure, ["--build", "build", "--target", "install"]):
            done = subprocess.run(["cmake", *words], cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
        (folder / "built").touch()
    return folder / "install"


class Hardware:
    """What the plugin reads from its folder and writes there.

    Attributes:
        description: The robot's URDF, with its `ros2_control` element.
        orders: Takes effect at once. `refused_mode` is a mode that cannot be switched on, and
            `push` a torque from outside. Joint j gets `sign[j]` times the command of `motor[j]`.
            `delay` is the servo's, and while `stopped` the arm ignores its commands and stands.
            A switch of controllers blocks the manager's loop for `switch_time` seconds.
    """

    def __init__(self, robot, folder):
        self.robot, self._log = robot, folder / "cycles"
        text = installed(f"share/example-robot-data/robots/{robot.urdf}").read_text()
        reduced = ReducedRobot(text)
        bare, self.joints = reduced.urdf(), reduced.joints
        self._save_model(bare, folder / "model.mjb")
        self.description = self._describe(text, folder)
        self.orders = np.memmap(folder / "orders", _ORDERS, "w+", shape=(1,))[0]
        self.clear_flaws()

    def clear_flaws(self):
        self.orders["refused_mode"], self.orders["compensates"] = LIMP, self.robot.compensates
        self.orders["push"], self.orders["sign"], self.orders["motor"] = 0, 1, range(8)
        self.orders["delay"], self.orders["stopped"] = self.robot.delay, False
        self.orders["switch_time"] = 0

    def now(self):
        """Return the number of cycles so far."""
        return self._log.stat().st_size // (8 * self._width) if self._log.exists() else 0

    def since(self, cycle):
        """Return the time, mode, q, q̇, effort command and position command from this cycle on."""
        count = (self.now() - cycle) * self._width
        names = "q", "qd", "command", "set_point"
        vectors = [(name, float, len(self.joints)) for name in names]
        values = np.fromfile(self._log, count=count, offset=8 * self._width * cycle)
        return values.view([("t", float), ("mode", float), *vectors])

    @property
    def last(self):
        return self.since(self.now() - 1)[-1]

    @property
    def _width(self):
        return 2 + 4 * len(self.joints)

    def _save_model(self, urdf, path):
        """Geared joints with a little friction, and no stops that could hide a runaway."""
        import mujoco

        robot = ElementTree.fromstring(urdf)
        SubElement(SubElement(robot, "mujoco"), "compiler", balanceinertia="true")
        model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))
        assert [model.joint(j).name for j in range(model.njnt)] == self.joints
        model.opt.timestep, model.jnt_limited[:] = 1 / self.robot.rate, False
        model.dof_armature[:], model.dof_damping[:], model.dof_frictionloss[:] = 0.1, 0.5, 0.1
        model.body_mass[-1] += self.robot.payload
        mujoco.mj_setConst(model, mujoco.MjData(model))
        mujoco.mj_saveModel(model, str(path))

    def _describe(self, urdf, folder):
        robot = ElementTree.fromstring(urdf)
        control = SubElement(robot, "ros2_control", name=self.robot.name, type="system")
        hardware = SubElement(control, "hardware")
        SubElement(hardware, "plugin").text = "test_arm/Arm"
        SubElement(hardware, "param", name="folder").text = str(folder)
        for name, home in zip(self.joints, self.robot.home, strict=True):
            joint = SubElement(control, "joint", name=name)
            SubElement(joint, "param", name="home").text = str(home)
            for kind in self.robot.interfaces:
                SubElement(joint, "command_interface", name=kind)
            for kind in ("position", "velocity", "effort"):
                SubElement(joint, "state_interface", name=kind)
        return ElementTree.tostring(robot, encoding="unicode")
