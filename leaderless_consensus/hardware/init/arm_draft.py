"""The draft of one agent in the scenario that `init` writes, and drafts from URDF files."""

import os
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from leaderless_consensus.description.loader import DescriptionLoader
from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.hardware.init.first_motion import FirstMotion, rest_pose
from leaderless_consensus.hardware.init.loaded_controller import LoadedController
from leaderless_consensus.hardware.init.robot_hardware import RobotHardware
from leaderless_consensus.hardware.presets import POSITION
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.topics import AGENT_NAME

#: Control steps per second in a scenario of simulated arms.
SIMULATED_RATE = 500


@dataclass
class ArmDraft:
    """An agent's settings, and the comments that go with them.

    Attributes:
        source: The `path` or the `topic` of its model.
        way: The one of `WAYS` in which it drives its arm.
        driver: Its `driver` block, with absolute topic names; empty for a simulated arm. Its
            `compensates_gravity` is None if that is not known, and is absent on position.
        remarks: A comment for some keys of `driver`.
        notes: What the user should check or do before a run.
        manager: Its controller manager.
        to_load: The controller that this manager has yet to load for it.
    """

    name: str
    source: Block
    model: Urdf
    motion: FirstMotion
    way: str
    driver: Block = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    manager: str | None = None
    to_load: LoadedController | None = None
    xacro_args: Block = field(default_factory=dict)


def agent_name(preferred: str, taken: Collection[str]) -> str:
    """Return a name like `preferred` that ROS accepts, and that is not taken."""
    name = stem = "_".join(re.findall("[A-Za-z0-9]+", preferred[:56]))
    if not re.fullmatch(AGENT_NAME, name):
        name = stem = f"arm_{stem}".rstrip("_")
    number = 1
    while name in taken:
        name = f"{stem}_{(number := number + 1)}"
    return name


def arm_model(urdf: str, joints: Sequence[str], way: str) -> Urdf:
    """Return the model of an arm, or raise if its URDF lacks what this way needs."""
    model = Urdf(urdf, joints=joints)
    if way != POSITION and not model.robot.has_inertias:
        problem = "its links have no <inertial> data, which every --interface but position needs"
        raise SettingError("model.path", problem)
    return model


def from_files(files: Sequence[str], folder: Path, way_of: Callable[[str], str]) -> list[ArmDraft]:
    """Return a simulated arm for each arm in these URDF or Xacro files, for a file in `folder`.

    As for the xacro command, words of the form NAME:=VALUE are arguments of the file before them.
    `way_of` gives the way to drive the arm of each name.
    """
    descriptions, drafts = DescriptionLoader(Path(), None), list[ArmDraft]()
    for file, arguments in _with_arguments(files):
        absolute = file.startswith(("package://", "file://", "/", "~"))
        path = file if absolute else os.path.relpath(Path(file).resolve(), folder.resolve())
        try:
            robot = RobotHardware(descriptions.text("", {"path": file, "xacro_args": arguments}))
            for joints in robot.arms():
                name = agent_name(Path(file).name.partition(".")[0], [d.name for d in drafts])
                model = arm_model(robot.urdf, joints, way := way_of(name))
                motion = FirstMotion(model, rest_pose(model), SIMULATED_RATE)
                source = {"path": path}
                drafts.append(ArmDraft(name, source, model, motion, way, xacro_args=arguments))
        except SettingError as error:
            raise ScenarioError(f"--urdf {file}: {error.problem}") from error
    return drafts


def _with_arguments(words: Sequence[str]) -> list[tuple[str, Block]]:
    files: list[tuple[str, Block]] = []
    for word in words:
        name, is_argument, value = word.partition(":=")
        if not is_argument:
            files.append((word, {}))
        elif not files:
            raise ScenarioError(f"--urdf {word}: put a Xacro argument after its file")
        else:
            files[-1][1][name] = value
    return files
