"""An agent's arm as a MuJoCo model, and how the arm's joints map to that model's."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.dynamics.mounting import base_pose, gravity_at
from leaderless_consensus.extras import require
from leaderless_consensus.robot.reduced import Reduced
from leaderless_consensus.scenario.scenario import Block
from leaderless_consensus.simulation.mujoco_model import PREFIX, load


class Mechanism:
    """The links of a URDF arm in the base's frame, with the plant's payload.

    MuJoCo has N joints, the mimic joints among them, at coupling · q + shift.

    Attributes:
        model: The MjModel. It needs `mj_setConst`.
        dofs: MuJoCo's index of each of the arm's joints, (n,).
        coupling, shift: (N, n) and (N,).
        carrier: The index of the body in whose frame the payload lies.
        tools: The bodies that are fixed beyond it. With `model.tip` there are none.
    """

    def __init__(self, block: Block) -> None:
        self.mujoco = require("mujoco", "arms", "The MuJoCo plant")
        given = block["model"]
        robot = Reduced(given["urdf"], given["joints"], given.get("tip"))
        self.model = model = load(robot, block["plant"].get("payload"))
        model.opt.gravity[:] = gravity_at(base_pose(given.get("base")), given["gravity"])
        self.carrier = model.body(PREFIX + robot.payload_link).id
        beyond = [] if given.get("tip") else robot.tree.below(robot.payload_link)
        links = (model.body(PREFIX + joint.child) for joint in beyond)
        self.tools = [link.id for link in links if link.weldid == model.body_weldid[self.carrier]]
        self.dofs = np.array([self._dof(name) for name in robot.joints], dtype=np.intp)
        self.coupling, self.shift = np.zeros((model.nv, len(self.dofs))), np.zeros(model.nv)
        for name, (leader, multiplier, offset) in robot.coupling.items():
            self.coupling[self._dof(name), robot.joints.index(leader)] = multiplier
            self.shift[self._dof(name)] = offset

    @property
    def coupled(self) -> bool:
        """Whether the arm has mimic joints."""
        return len(self.dofs) < len(self.shift)

    def _dof(self, joint: str) -> int:
        return int(self.model.joint(PREFIX + joint).dofadr[0])
