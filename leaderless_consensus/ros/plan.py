"""Turn a scenario into the processes that run it. `run` and the launch files both start these."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from leaderless_consensus import topics
from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.ros.main import LAUNCHER
from leaderless_consensus.ros.options import RunOptions
from leaderless_consensus.scenario.scenario import Block, Scenario

PACKAGE = "leaderless_consensus"
EXECUTABLE = "leaderless-consensus-node"


@dataclass(frozen=True)
class Process:
    """One call of `EXECUTABLE`.

    Attributes:
        name: What messages call it: an agent's name, NAME_guard, "plant" or "monitor".
        role: The executable's argument, which is also the node's name.
        config: The node's `config` parameter.
        essential: Whether its end also ends the run.
        local: Whether it has no business beyond this machine.
    """

    name: str
    role: str
    namespace: str
    config: Block
    essential: bool = True
    remappings: dict[str, str] = field(default_factory=dict)
    local: bool = True

    def write_parameters(self, folder: Path) -> Path:
        """Save the parameter file in a results folder, and return its path."""
        path = folder / "nodes" / f"{self.namespace}.{self.role}.yaml"
        path.parent.mkdir(exist_ok=True)
        parameters = {"ros__parameters": {"config": json.dumps(self.config)}}
        text = yaml.safe_dump({f"/{self.namespace}/{self.role}": parameters})
        path.write_text(text, encoding="utf-8")
        return path.resolve()


def choose_clock(scenario: Scenario, options: RunOptions) -> str:
    """Return lockstep for a simulation and realtime for real arms, unless the options differ."""
    if not scenario.on_drivers:
        return options.clock or "lockstep"
    if options.clock == "lockstep" or options.speed != 1:
        raise ConsensusError(f"{scenario.on_drivers[0]} has a driver, which runs in real time only")
    return "realtime"


def make_plan(scenario: Scenario, folder: Path, options: RunOptions) -> list[Process]:
    """Return each agent, a guard for each real arm, a plant for the other arms, and a monitor."""
    clock, real = choose_clock(scenario, options), scenario.on_drivers
    plan = []
    for name, block in scenario.agents.items():
        config, remappings = {**scenario.agent_config(name), "clock": clock}, {}
        if driver := block.get("driver"):
            remappings[topics.JOINT_STATES] = driver["state_topic"]
            remappings[topics.COMMAND] = driver["command_topic"]
            plan.append(Process(f"{name}_guard", "guard", name, config, False, remappings))
        plan.append(Process(name, "agent", name, config, clock == "lockstep", remappings))
    shared = {
        "clock": clock,
        "folder": str(folder.resolve()),
        "endless": options.duration == math.inf or (options.duration is None and bool(real)),
        "timeout": options.timeout,
    }
    # Real arms go on whatever becomes of the plant or the monitor.
    if simulated := [name for name in scenario.agents if name not in real]:
        config = {**shared, "speed": options.speed, "agents": simulated}
        plan.append(Process("plant", "plant", topics.GROUP, config, not real))
    plan.append(Process("monitor", "monitor", topics.GROUP, shared, not real))
    return [replace(process, local=not real) for process in plan]


def environment(process: Process) -> dict[str, str]:
    """Return what to add to a process's environment. What the user has set stays."""
    added = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if not process.local:
        # A process that is killed can leave a lock in shared memory, on which its guard would hang.
        added["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    elif not {"ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"} & set(os.environ):
        if os.environ.get("ROS_DISTRO") == "humble":
            added["ROS_LOCALHOST_ONLY"] = "1"
        else:
            added["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    added = {key: value for key, value in added.items() if key not in os.environ}
    return {**added, LAUNCHER: str(os.getpid())}


def introduce(plan: Sequence[Process], folder: Path) -> str:
    """Return what to tell the user as the plan starts."""
    lines = [f"Starting {len(plan)} ROS 2 processes, recording to {folder}. Ctrl-C ends the run."]
    if real := [process.namespace for process in plan if process.role == "guard"]:
        lines.append(f"No arm moves until: leaderless-consensus group activate {' '.join(real)}")
    return "\n".join(lines)
