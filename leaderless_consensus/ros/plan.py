"""Turn a scenario into the processes that run it. `run` and the launch files both start these."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from leaderless_consensus import topics
from leaderless_consensus.ros.main import LAUNCHER
from leaderless_consensus.ros.options import RunOptions
from leaderless_consensus.scenario.scenario import Block, Scenario

PACKAGE = "leaderless_consensus"
EXECUTABLE = "leaderless-consensus-node"


@dataclass(frozen=True)
class Process:
    """One call of `EXECUTABLE`.

    Attributes:
        name: What messages call it: an agent's name, "plant" or "monitor".
        role: The executable's argument, which is also the node's name.
        config: The node's `config` parameter.
        essential: Whether its end also ends the run.
    """

    name: str
    role: str
    namespace: str
    config: Block
    essential: bool = True
    remappings: dict[str, str] = field(default_factory=dict)

    def write_parameters(self, folder: Path) -> Path:
        """Save the parameter file in a results folder, and return its path."""
        path = folder / "nodes" / f"{self.namespace}.{self.role}.yaml"
        path.parent.mkdir(exist_ok=True)
        parameters = {"ros__parameters": {"config": json.dumps(self.config)}}
        text = yaml.safe_dump({f"/{self.namespace}/{self.role}": parameters})
        path.write_text(text, encoding="utf-8")
        return path.resolve()


def make_plan(scenario: Scenario, folder: Path, options: RunOptions) -> list[Process]:
    """Return one process for each agent, a plant and a monitor."""
    clock = options.clock or "lockstep"
    shared = {
        "clock": clock,
        "folder": str(folder.resolve()),
        "endless": options.endless,
        "timeout": options.timeout,
    }
    lockstep = clock == "lockstep"
    plan = [
        Process(name, "agent", name, {**scenario.agent_config(name), "clock": clock}, lockstep)
        for name in scenario.agents
    ]
    plan.append(Process("plant", "plant", topics.GROUP, {**shared, "speed": options.speed}))
    plan.append(Process("monitor", "monitor", topics.GROUP, shared))
    return plan


def environment() -> dict[str, str]:
    """Return what to add to each process's environment. What the user has set stays."""
    added = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if not {"ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"} & set(os.environ):
        if os.environ.get("ROS_DISTRO") == "humble":
            added["ROS_LOCALHOST_ONLY"] = "1"
        else:
            added["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    added = {key: value for key, value in added.items() if key not in os.environ}
    return {**added, LAUNCHER: str(os.getpid())}
