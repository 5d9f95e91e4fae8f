"""A resolved scenario: plain data with every default filled in."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import yaml

from leaderless_consensus.scenario.yaml_document import needs_quotes
from leaderless_consensus.utils.block import Block, has_path, timing_key, trajectory_rate
from leaderless_consensus.utils.topics import AGENT_ERRORS, COMMAND, JOINT_STATES, TOOL_ERRORS

#: The keys of an agent's block that only the simulator may read.
_PRIVATE = ("plant",)
#: The default of `ramp_time` in a group that stops together, and in any other.
_QUICK_RAMP, _GENTLE_RAMP = 0.3, 1.0
#: The verdict needs this many samples a second, or a periodic error could hide between them.
_MIN_SAMPLE_RATE = 50


@dataclass(frozen=True)
class Scenario:
    """A validated scenario with every default filled in, as `load_scenario` returns it.

    Treat it as read-only. For a variant, load the file again with `overrides`.

    Attributes:
        name: The file's name, without its folder and suffix.
        data: The settings as plain data, with the keys of a scenario file. `defaults` has been
            merged into each agent, and each `proposal` has become `S0` and `eta0`.
        namespace: The group's ROS namespace, such as "/lab", or empty. It is no part of the file.
        paused: Whether the run starts with the speed scaling at 0. Nor is this part of the file.
        phases: Each agent's `proposal.phase` as it was written, which `eta0` no longer shows.
    """

    name: str
    data: Block
    namespace: str = ""
    paused: bool = False
    phases: dict[str, float] = field(default_factory=dict, compare=False)

    @property
    def agents(self) -> dict[str, Block]:
        """Each agent's complete settings, by name, in the order of the file."""
        return self.data["agents"]

    @property
    def rate(self) -> float:
        """Control steps per second. An arm on a driver may have a `driver.rate` of its own."""
        return self.data["rate"]

    @property
    def sample_rate(self) -> float:
        """Samples per second that the verdict judges. The trace keeps every nth of them."""
        trace_rate = self.data["trace_rate"]
        return trace_rate * math.ceil(_MIN_SAMPLE_RATE / trace_rate - 1e-9)

    @property
    def steps(self) -> int:
        """The last control step's index. A run ends at the first sample from `duration` on."""
        rows = min(self.rate, self.sample_rate)
        return math.ceil(math.ceil(self.data["duration"] * rows - 1e-6) * self.rate / rows - 1e-6)

    @property
    def on_drivers(self) -> list[str]:
        """The names of the agents that have a `driver`, and so a real arm."""
        return [name for name, block in self.agents.items() if "driver" in block]

    @cached_property
    def neighbours(self) -> dict[str, dict[str, float]]:
        """For each agent, the agents that it listens to and the weights of those edges."""
        neighbours: dict[str, dict[str, float]] = {name: {} for name in self.agents}
        for edge in self.data["edges"]:
            neighbours[edge["to"]][edge["from"]] = edge["weight"]
        return neighbours

    def agent_config(self, name: str) -> Block:
        """Return all that one agent may know, as plain data.

        Args:
            name: The agent's name.

        Returns:
            Its settings without `plant`, the group's rates and `observer`, its `name`, its
                `neighbours`, the `group_size`, what it must know of the group's `speed`, and any
                simulated faults of it or its edges.
        """
        own = {key: value for key, value in self.agents[name].items() if key not in _PRIVATE}
        shared = {
            key: self.data[key] for key in ("rate", "exchange_rate", "trace_rate", "observer")
        }
        shared["rate"] = own.get("driver", {}).get("rate", self.rate)
        shared["sample_rate"] = self.sample_rate
        if planning_rate := trajectory_rate(self.agents[name]):
            shared["trajectory_rate"] = planning_rate
        if self.agents[name].get("plant", {}).get("compensates_gravity"):
            shared["compensates_gravity"] = True
        if has_path(own):
            own["output"] = self.output(name)
        config = {**shared, **own, "name": name, "neighbours": self.neighbours[name]}
        config["speed"] = self._speed_config
        return {**config, "group_size": len(self.agents), **self._simulated_faults(name)}

    def output(self, name: str) -> Block:
        """Return an agent's `output`. A path gets the other paths that it must keep step with.

        Those are all that have as many points, and the same times or none.
        """
        output = self.agents[name].get("output", {})
        if (own := output.get("path")) is None:
            return output
        others: list[Block] = []
        for path in (self.agents[other]["output"]["path"] for other in self.with_paths):
            shape = {key: path[key] for key in ("points", "corner") if key in path}
            if timing_key(path) == timing_key(own) and path != own and shape not in others:
                others.append(shape)
        return {**output, "path": {**own, "in_step_with": others}}

    @property
    def stop_together(self) -> list[str]:
        """The names of the arms whose stop pauses the group. With `auto`, `check` finds them."""
        value = self.data.get("stop_together")
        return value if isinstance(value, list) else list(self.agents) if value is True else []

    @property
    def ramp_time(self) -> float:
        """The seconds that a change of speed takes. `check` lengthens it to suit the limits."""
        return self.data.get("ramp_time", _QUICK_RAMP if self.stop_together else _GENTLE_RAMP)

    @property
    def speed_events(self) -> list[list[float]]:
        """The time and the value of each `speed_scaling` event, in the order of time."""
        events = sorted(self.data.get("events", ()), key=lambda event: event["at"])
        return [[e["at"], e["speed_scaling"]] for e in events if e.get("speed_scaling") is not None]

    @property
    def starts_at_rest(self) -> bool:
        """Whether the agents agree, and the arms blend in, before the group sets off."""
        return bool(self.paused or self.stop_together or [0, 0] in self.speed_events)

    @cached_property
    def with_paths(self) -> list[str]:
        """The names of the agents that have an `output.path`."""
        return [name for name, block in self.agents.items() if has_path(block)]

    def plant_events(self, name: str) -> list[Block]:
        """Return the `push` and `payload` events of the agent `name`, in the order of time."""
        events = sorted(self.data.get("events", ()), key=lambda event: event["at"])
        return [e for e in events if (e.get("push") or e.get("payload") or {}).get("agent") == name]

    @property
    def with_tools(self) -> list[str]:
        """The names of the agents that have an `output.tool`."""
        return [name for name, block in self.agents.items() if "tool" in block.get("output", {})]

    def plotted_error(self, name: str) -> str:
        """Return the field, and the topic, of the one error that plots show for an agent."""
        has_tool = "tool" in self.agents[name].get("output", {})
        return (TOOL_ERRORS if has_tool else AGENT_ERRORS)[0]

    def arm_topics(self, name: str) -> list[str]:
        """Return the absolute names of the state topic and the command topic of an agent's arm."""
        driver = self.agents[name].get("driver", {})
        given = driver.get("state_topic", JOINT_STATES), driver.get("command_topic", COMMAND)
        own = f"{self.namespace}/{name}"
        return [topic if topic.startswith("/") else f"{own}/{topic}" for topic in given]

    def to_yaml(self) -> str:
        """Return the text of a scenario file that loads as this scenario, URDFs included."""
        return yaml.dump(
            self.data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100
        )

    @cached_property
    def _speed_config(self) -> Block:
        return {
            "ramp_time": self.ramp_time,
            "stop_together": self.stop_together,
            "events": self.speed_events,
            "paused": self.paused,
            "simulated": not self.on_drivers,
        }

    def _simulated_faults(self, name: str) -> Block:
        """The network's faults, and the times at which the agent or its in-edges go off and on."""
        faults: Block = {}
        if self.data.get("network"):
            faults["network"] = {**self.data["network"], "seed": self.data["seed"]}
        for event in sorted(self.data.get("events", ()), key=lambda event: event["at"]):
            edge = event.get("cut") or event.get("restore")
            if edge and edge["to"] == name:
                faults.setdefault("outages", {}).setdefault(edge["from"], []).append(event["at"])
            elif name in (event.get("stop"), event.get("start")):
                faults.setdefault("downtime", []).append(event["at"])
        return faults


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> Any:
        style = "'" if needs_quotes(text) else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)
