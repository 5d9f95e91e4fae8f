"""An arm to draw: its meshes or a stick figure, and their poses for given joint positions."""

from typing import Any

import numpy as np

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import base_pose
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.models.pinocchio_model import PinocchioModel
from leaderless_consensus.plotting.stick_figure import StandIn
from leaderless_consensus.plotting.viewer.visual_meshes import link_meshes
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: A model with no URDF has no lengths, so each link is drawn this long, in m.
_LINK_LENGTH = 0.4


class UrdfVisual:
    """An arm with a URDF. All poses and positions are in the world frame.

    Attributes:
        meshes: A `trimesh.Scene` for each link that has a <visual>, but for the links `without`.
        stick_reason: Why the arm is drawn as a stick figure, or None if it is not.
    """

    def __init__(self, block: Block, without: set[str]) -> None:
        model = block["model"]
        robot = ReducedRobot(model["urdf"], model["joints"])
        tool = block.get("output", {}).get("tool") or model.get("tip") or robot.payload_link
        self._base, self._bodies = base_pose(model.get("base")), PinocchioModel(robot, np.zeros(3))
        self._chain = KinematicChain(robot, self._base, tool)
        ends = [tool, *(robot.tree.joints[name].child for name in robot.coupling)]
        self._sticks = sorted({(j.parent, j.child) for end in ends for j in robot.tree.path(end)})
        meshes, problems = link_meshes(robot.urdf(geometry=True), model)
        self.meshes = {link: mesh for link, mesh in meshes.items() if link not in without}
        self.stick_reason = None if self.meshes else "the description has no <visual>"
        if problems:
            more = f", and {len(problems) - 1} more" if problems[1:] else ""
            self.stick_reason = problems[0] + more

    def pose(self, q: Array) -> tuple[dict[str, Array], Array]:
        """Return every link's pose, (4, 4), and the ends of the sticks, (sticks, 2, 3)."""
        bodies = self._bodies
        bodies.pin.framesForwardKinematics(bodies.model, bodies.data, bodies.configuration(q))
        links = {
            frame.name: self._base @ placed.homogeneous
            for frame, placed in zip(bodies.model.frames, bodies.data.oMf, strict=True)
            if frame.type == bodies.pin.FrameType.BODY
        }
        return links, np.array([[links[end][:3, 3] for end in stick] for stick in self._sticks])

    def tool_position(self, q: Array) -> Array:
        """Return the position of the tool, or else of the last link, (..., 3)."""
        return self._chain.at(q)[0][..., 3]


class StandInVisual:
    """A model with no URDF, as the sticks of a `StandIn`."""

    def __init__(self, block: Block) -> None:
        self.figure = StandIn(block["model"], _LINK_LENGTH)
        self.meshes: dict[str, Any] = {}
        self.stick_reason = (
            "a two-link arm has no shape"
            if block["model"]["type"] == "two_link"
            else "a python model has no shape, so its sliding joints move a point, and each "
            "turning joint adds a stick"
        )

    def pose(self, q: Array) -> tuple[dict[str, Array], Array]:
        """Return no links, and the ends of the sticks, (sticks, 2, 3)."""
        points = self.figure.points(q)
        return {}, np.stack((points[:-1], points[1:]), 1)

    def tool_position(self, q: Array) -> Array:
        """Return the position of the tip, (..., 3)."""
        return self.figure.points(q)[..., -1, :]
