"""Warnings about what a scenario states, each given once for all the agents that it concerns."""

import logging
from collections.abc import Iterator

import numpy as np

from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import base_pose, gravity_at
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.unit_warnings import agent_unit_warnings, group_unit_warnings
from leaderless_consensus.scenario.urdf_warnings import urdf_warnings
from leaderless_consensus.utils.block import Block, takes_positions
from leaderless_consensus.utils.text import listing

LOG = logging.getLogger(__name__)
#: A base counts as upright while it leans by less than this, in rad.
_UPRIGHT = 0.02


def scenario_warnings(scenario: Scenario) -> list[str]:
    """Return each warning once, after the names of the agents that it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for name, block in scenario.agents.items():
        for warning in _agent_warnings({**block, "proposal": {"phase": scenario.phases.get(name)}}):
            concerned.setdefault(warning, {})[name] = None
    of_agents = [f"{listing(list(names))}: {warning}" for warning, names in concerned.items()]
    return [*of_agents, *group_unit_warnings(scenario.data), *Robots(scenario).warnings()]


def warn(scenario: Scenario) -> None:
    """Log the warnings. Each command calls this once, so its nodes do not."""
    for warning in scenario_warnings(scenario):
        LOG.warning("warning: %s", warning)


def _agent_warnings(block: Block) -> Iterator[str]:
    model = block["model"]
    robot = ReducedRobot(model["urdf"], model["joints"]) if "urdf" in model else None
    yield from agent_unit_warnings(block, robot)
    if robot:
        yield from urdf_warnings(robot, block)
        yield from _tilted_franka(block)


def _tilted_franka(block: Block) -> Iterator[str]:
    """Yield a warning if the robot's own gravity torque is not the one that the agent expects."""
    model, driver = block["model"], block.get("driver", {})
    if driver.get("preset") != "franka" or takes_positions(block):
        return
    gravity = gravity_at(base_pose(model.get("base")), model["gravity"])
    tilt = np.arctan2(np.hypot(*gravity[:2]), -gravity[2])
    if tilt < _UPRIGHT or not gravity.any() or not driver["compensates_gravity"]:
        return
    pose = np.array(block.get("output", {}).get("offset", [0] * len(model["joints"])), float)
    upright = {**model, "base": {}, "gravity": float(np.linalg.norm(gravity))}
    left = np.abs(np.subtract(*(build_model(m).gravity_torque(pose) for m in (model, upright))))
    yield (
        f"a Franka compensates gravity for an upright base, and this one leans by "
        f"{np.degrees(tilt):.0f}°. At output.offset, that leaves {left.max():.1f} N·m on "
        f"{model['joints'][left.argmax()]}, which the agent does not expect. Mount it upright."
    )
