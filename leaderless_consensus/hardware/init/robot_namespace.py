"""The part of the ROS graph that belongs to one robot description."""

from __future__ import annotations

import math
from collections.abc import Sequence

from leaderless_consensus.hardware.init.graph_snapshot import (
    GraphSnapshot,
    StampedPositions,
    StateTiming,
    is_measured,
    namespace,
)
from leaderless_consensus.hardware.init.loaded_controller import LoadedController


class RobotNamespace:
    """The topics and nodes in a description's namespace and below, down to the next description."""

    def __init__(self, snapshot: GraphSnapshot, topic: str) -> None:
        self.topic, self.name = topic, namespace(topic)
        self.simulated_time = snapshot.simulated_time
        spaces = [namespace(other) for other in snapshot.descriptions]

        def own(name: str) -> bool:
            above = [space for space in spaces if name.startswith(f"{space}/")]
            return max(above, key=len, default=None) == self.name

        self._states = {t: s for t, s in snapshot.states.items() if own(t) and is_measured(t)}
        self.controllers = [c for c in snapshot.controllers if own(c.node)]
        self._listeners = {t: kind for t, kind in snapshot.command_topics.items() if own(t)}
        self.managers = {node: rate for node, rate in snapshot.managers.items() if own(node)}
        self.services = [name for name in snapshot.services if own(name)]
        self._interfaces = [
            name for node in self.managers for name in snapshot.command_interfaces.get(node, ())
        ]

    def controllers_of(self, joints: Sequence[str]) -> list[LoadedController]:
        """Return the controllers that have at least half of these joints."""
        return [c for c in self.controllers if 2 * len({*joints} & {*c.joints}) >= len(joints)]

    def command_interfaces(self, joint: str) -> set[str] | None:
        """Return a joint's command interfaces, by the managers or else by its controllers."""
        if self._interfaces:
            parts = (name.rpartition("/") for name in self._interfaces)
            return {interface for owner, _, interface in parts if owner == joint}
        return {c.interface for c in self.controllers if joint in c.joints} or None

    def command_topic(self, array_words: Sequence[str]) -> tuple[str, str] | None:
        """Return a topic of no known controller that may take commands, and its `command_type`.

        A topic of arrays must have one of these words in its name.
        """
        known = {controller.topic for controller in self.controllers}
        for topic, kind in sorted(self._listeners.items()):
            name = topic.removeprefix(self.name)
            words = array_words if kind == "array" else ("joint_command",)
            if topic not in known and any(word in name for word in words):
                return topic, kind
        return None

    def manager(self, controller: str | None) -> str | None:
        """Return the manager in a controller's namespace; for None, that of the shortest name."""
        found = [
            m for m in self.managers if not controller or namespace(m) == namespace(controller)
        ]
        return min(found, key=len, default=None)

    def states(
        self, joints: Sequence[str], usual: str
    ) -> tuple[str, list[StampedPositions]] | None:
        """Return the topic that gives all these joints most often, and those of its states.

        Of topics that are about as fast, it is the `usual` one or else the shortest.
        """

        def complete(state: StampedPositions) -> bool:
            return all(math.isfinite(state.positions.get(j, math.nan)) for j in joints)

        whole = {topic: list(filter(complete, states)) for topic, states in self._states.items()}
        rates = {
            topic: StateTiming(states, simulator=self.simulated_time).measured
            for topic, states in whole.items()
            if len(states) > 2
        }
        fast = [topic for topic in sorted(rates) if rates[topic] > 0.6 * max(rates.values())]
        best = min(fast, key=lambda t: (t != f"{self.name}/{usual}", len(t)), default=None)
        return (best, whole[best]) if best else None
