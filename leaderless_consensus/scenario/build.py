"""Build the objects that an agent's configuration describes."""

import json
from collections.abc import Sequence

import numpy as np

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.group_speed import GroupSpeed, SpeedSettings
from leaderless_consensus.control.laws.tracking_controller import TrackingController
from leaderless_consensus.control.reference.build import NEEDS_URDF, AnyOutputMap, build_output_map
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.settings import (
    Control,
    InternalModel,
    Limits,
    ObserverSettings,
    Output,
)
from leaderless_consensus.description.reduced_robot import ReducedRobot
from leaderless_consensus.description.transforms import base_pose
from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.models.kinematics import KinematicChain
from leaderless_consensus.models.model import Model
from leaderless_consensus.models.strict_model import StrictModel
from leaderless_consensus.models.two_link import TwoLink
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.user_classes import (
    build_own_model,
    has_own_model,
    own_law_settings,
)
from leaderless_consensus.utils.arrays import Array, bounds
from leaderless_consensus.utils.block import (
    Block,
    has_own_law,
    has_path,
    probes_inertia,
    takes_positions,
)

#: The keys in which the agents of one batch may differ.
_INDIVIDUAL = ("S0", "eta0", "neighbours")
_NOT_SETTINGS = (*_INDIVIDUAL, "name", "outages")


def build_model(block: Block) -> Model:
    """Return the model of a `model` block."""
    if block["type"] == "urdf":
        return build_urdf(block)
    if block["type"] == "python":
        return build_own_model(block)
    return TwoLink(**{key: block[key] for key in ("gravity", "estimate") if key in block})


def build_urdf(block: Block) -> Urdf:
    """Return the model of a `model` block of the type urdf."""
    others = "type", "folder", "srdf"
    return Urdf(**{key: value for key, value in block.items() if key not in others})


def build_agent(config: Block | Sequence[Block]) -> Agent:
    """Return the agent of a `Scenario.agent_config`, or one batch for several of them."""
    if isinstance(config, dict):
        first, individual = config, {key: config[key] for key in _INDIVIDUAL}
    else:
        first, individual = config[0], {key: [one[key] for one in config] for key in _INDIVIDUAL}
    law = own_law_settings(first["control"]) if has_own_law(first) else {}
    agent = Agent(
        build_model(first["model"]),
        observer=ObserverSettings(**first["observer"]),
        internal_model=InternalModel(**first["internal_model"]),
        active="driver" not in first,
        trajectory_rate=first.get("trajectory_rate"),
        **_arm_settings(first, law),
        **individual,
    )
    if has_own_model(first):  # the agent itself calls the fail-safe `arm.model`
        agent.model = StrictModel(agent.model, ScenarioError, f"{first['name']}: ")
    return agent


def skip_probe(agent: Agent, plant: Block) -> None:
    """Give an agent that would probe the true inertia at the start of its simulated arm."""
    if agent.arm.probe:
        q = np.array(plant["q0"], dtype=float)
        agent.arm.set_inertia(q, agent.model.inertia_regressor(q) @ plant["parameters"])
        agent.track_with(TrackingController)


def build_group_speed(agent: Agent, config: Block, *, in_step: bool) -> GroupSpeed:
    """Return what sets an agent's speed scaling. `in_step` is as in `SpeedSettings`."""
    known = {"name": config["name"], "group_size": config["group_size"], "in_step": in_step}
    max_age = config["observer"]["timeout"]
    return GroupSpeed(agent, SpeedSettings(**config["speed"], **known, max_age=max_age))


def build_output(scenario: Scenario, name: str) -> AnyOutputMap:
    """Return an agent's output map, without loading a physics library."""
    block = scenario.agents[name]
    model, output = block["model"], Output(**scenario.output(name))

    def chain_to(link: str) -> KinematicChain:
        if "urdf" not in model:
            raise SettingError("output.tool", NEEDS_URDF)
        robot = ReducedRobot(model["urdf"], model["joints"])
        return KinematicChain(robot, base_pose(model.get("base")), link)

    sizes = len(model["joints"]), (len(block["eta0"]),)
    return build_output_map(output, *sizes, chain_to, position_limits(block))


def position_limits(block: Block) -> Array:
    """Return the lower and the upper limits of an agent's block, (2, n); infinite for none."""
    ends, n = block.get("limits", {}).get("position", {}), len(block["model"]["joints"])
    lower = bounds("limits.position.lower", ends.get("lower"), n, -np.inf)
    return np.array((lower, bounds("limits.position.upper", ends.get("upper"), n)))


def build_arm_safety(config: Block) -> ArmSafety:
    """Return an agent's limits, hold and command limiter, without its observer and law."""
    model, eta_shape = build_model(config["model"]), (len(config["eta0"]),)
    return ArmSafety(model, eta_shape, **_arm_settings(config, {}))


def _arm_settings(config: Block, law: Block) -> Block:
    control = {key: value for key, value in config["control"].items() if key != "folder"}
    control.setdefault("probe", False)  # as in the scenario of an earlier release's `Results`
    limits = dict(config.get("limits", {}))
    return {
        "rate": config["rate"],
        "control": Control(**control | law),
        "limits": Limits(**limits.pop("position", {}), **limits),
        "output": Output(**config.get("output", {})),
        "compensates_gravity": config.get("driver", config).get("compensates_gravity", False),
    }


def batches(configs: Sequence[Block]) -> list[list[Block]]:
    """Sort agents into batches, each of which can step as one array.

    Two-link agents with the same settings share a batch. An agent with a velocity limit stays
    alone, as it blends in at its own pace. So does one that an event stops, that plans
    trajectories, that has a path or a user's law, or whose group stops together.
    """
    groups: dict[str, list[Block]] = {}
    for config in configs:
        common = {key: value for key, value in config.items() if key not in _NOT_SETTINGS}
        alone = config["model"]["type"] != "two_link" or "velocity" in config.get("limits", {})
        alone |= takes_positions(config) or "trajectory_rate" in config or "downtime" in config
        alone |= probes_inertia(config) or has_own_law(config)
        alone |= has_path(config) or bool(config["speed"]["stop_together"])
        key = config["name"] if alone else json.dumps(common, sort_keys=True)
        groups.setdefault(key, []).append(config)
    return list(groups.values())
