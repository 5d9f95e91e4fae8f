"""Turn a scenario into the processes that run it. `run` and the launch files both start these."""

import json
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from leaderless_consensus.errors import ConsensusError, writing
from leaderless_consensus.ros.launcher.discovery import localhost_settings
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.process import LAUNCHER, NO_SHARED_MEMORY, VIEWERS
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.schema import suggest
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.block import Block, takes_direct_torque

PACKAGE = "leaderless_consensus"
EXECUTABLE = "leaderless-consensus-node"
#: Localhost discovery finds only 32 processes for certain. Some are left for the plant and tools.
_MOST_PROCESSES = 24


@dataclass(frozen=True)
class Process:
    """One call of `EXECUTABLE`.

    Attributes:
        name: What messages call it: an agent's name, NAME_guard, or else the role.
        role: The executable's argument, which is also the node's name.
        namespace: The node's namespace, within the group's.
        config: The node's `config` parameter.
        essential: Whether its end also ends the run.
        local: Whether its DDS discovery is kept to this host.
        packed: The `config` of each further agent in the same process, by name.
        root: The group's namespace.
    """

    name: str
    role: str
    namespace: str
    config: Block
    essential: bool = True
    remappings: dict[str, str] = field(default_factory=dict)
    local: bool = True
    packed: dict[str, Block] = field(default_factory=dict)
    root: str = ""

    @property
    def arguments(self) -> list[str]:
        """The role, and the namespace of each packed node. ROS's `__ns` would move them all."""
        names = [self.namespace, *self.packed] if self.packed else []
        return [self.role, *(topics.full_name(self.root, name) for name in names)]

    @property
    def enclave(self) -> str:
        """Its name in the SROS 2 policy. Without security, it has no effect."""
        if self.role in VIEWERS:
            return f"{self.root}/operator"
        return f"{self.root}/{self.namespace.partition('/')[0]}/{self.role}"

    def write_parameters(self, folder: Path) -> Path:
        """Save the parameter file in a results folder, and return its path."""
        path = folder / "nodes" / f"{self.namespace.replace('/', '.')}.{self.role}.yaml"
        text = yaml.safe_dump(
            {
                f"{self.root}/{namespace}/{self.role}": {
                    "ros__parameters": {"config": json.dumps(config)}
                }
                for namespace, config in {self.namespace: self.config, **self.packed}.items()
            }
        )
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        return path.resolve()


def choose_clock(scenario: Scenario, options: RunOptions) -> str:
    """Return the run's clock, after checking that the options suit the scenario."""
    for name in options.agents:
        if name not in scenario.agents:
            raise ConsensusError(
                f"agents: unknown agent '{name}'; {suggest(name, scenario.agents)}"
            )
    if not (scenario.on_drivers or options.agents):
        return options.clock or "lockstep"
    if options.clock == "lockstep" or options.speed != 1:
        what = "a share of the agents" if options.agents else "an arm on a driver"
        raise ConsensusError(f"{what} runs in real time only; leave out the clock and the speed")
    return "realtime"


def make_plan(scenario: Scenario, folder: Path, options: RunOptions) -> list[Process]:
    """Return each agent, a guard for each arm on direct torque, a plant and a monitor."""
    clock = choose_clock(scenario, options)
    names = [name for name in scenario.agents if name in options.agents or not options.agents]
    real = [name for name in scenario.on_drivers if name in names]
    simulated = [name for name in names if name not in real]
    common = {"clock": clock, **({"namespace": scenario.namespace} if scenario.namespace else {})}
    configs = {name: {**scenario.agent_config(name), **common} for name in names}
    plan = []
    for name in real:
        driver = configs[name]["driver"]
        remappings = {
            topics.JOINT_STATES: driver["state_topic"],
            topics.COMMAND: driver["command_topic"],
        }
        if takes_direct_torque(scenario.agents[name]):
            plan.append(Process(f"{name}_guard", "guard", name, configs[name], False, remappings))
        plan.append(Process(name, "agent", name, configs[name], False, remappings))
    pack = options.pack or max(math.ceil(len(simulated) / _MOST_PROCESSES), 1)
    for start in range(0, len(simulated), pack):
        name, *others = simulated[start : start + pack]
        label = f"{name}_to_{others[-1]}" if others else name
        packed = {other: configs[other] for other in others}
        plan.append(
            Process(label, "agent", name, configs[name], clock == "lockstep", packed=packed)
        )
    shared = {
        **common,
        "folder": str(folder.resolve()),
        "endless": options.duration == math.inf
        or (options.duration is None and bool(scenario.on_drivers)),
        "timeout": options.timeout,
    }
    # The host of the first agent has the group's namespace, and each other host one below it.
    first = names[0] == next(iter(scenario.agents))
    namespace = topics.GROUP if first else f"{topics.GROUP}/{names[0]}"
    # Real arms go on whatever becomes of the plant or the monitor.
    if simulated:
        config = {**shared, "speed": options.speed, "agents": simulated}
        plan.append(Process("plant", "plant", namespace, config, not real))
    config = {**shared, "agents": names, "scenario": scenario.name}
    plan.append(Process("monitor", "monitor", namespace, config, not real))
    local = not (real or options.agents)
    return [replace(process, local=local, root=scenario.namespace) for process in plan]


def environment(process: Process, given: Mapping[str, str] = os.environ) -> dict[str, str]:
    """Return what to add to the `given` environment for a process."""
    added = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if not process.local:
        added.update([NO_SHARED_MEMORY])
    added = {key: value for key, value in added.items() if key not in given}
    if sys.getfilesystemencoding() != "utf-8":  # rclpy takes its arguments in UTF-8 only
        added["PYTHONUTF8"] = "1"
    return {
        **added,
        **(localhost_settings(given) if process.local else {}),
        LAUNCHER: str(os.getpid()),
    }
