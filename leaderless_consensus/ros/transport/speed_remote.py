"""Pause, resume or slow a running group, and report what it does."""

import time
from collections.abc import Callable

from std_msgs.msg import String

from leaderless_consensus.control.speed.messages import SpeedCommand, SpeedStatus
from leaderless_consensus.errors import RunError
from leaderless_consensus.ros.transport.client import Client
from leaderless_consensus.ros.transport.qos import best_effort
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.text import listing
from leaderless_consensus.utils.topics import DISCOVERY_TIME

#: Seconds between two repeats of a command.
_REPEAT_PERIOD = 0.05
#: Seconds to wait for the agents to obey. A ramp takes at most 10.
_TIMEOUT = 15.0
#: Seconds within which a group begins to speed up, if every agent allows that.
_SET_OFF_TIME = 2.0


class SpeedRemote:
    """Repeats a command until the agents' statuses show that they have obeyed it."""

    def __init__(self, client: Client) -> None:
        namespace = client.namespace
        self._client, self._topic = client, namespace + topics.SPEED_COMMAND
        self._flag = topics.namespace_flag(namespace)
        self._statuses: dict[str, SpeedStatus] = {}
        self._found = time.monotonic()
        self._publisher = client.node.create_publisher(String, self._topic, 10)
        topic, qos = namespace + topics.SPEED_STATUS, best_effort(1000)
        client.node.create_subscription(String, topic, self._on_status, qos)

    def pause(self) -> str:
        """Pause each agent as soon as it is found, and wait until the group stands."""
        command = SpeedCommand(0.0, {})
        self._find_agents(command)
        if not self._repeat(command, lambda status: status.scaling == status.target == 0):
            raise RunError(f"The pause was sent, but not all agents stand. {self._missing()}")
        return f"The group is paused. {self._missing()}".strip()

    def set_speed(self, speed: float | None) -> str:
        """Set a speed above 0. None is the speed from before the pause."""
        self._find_agents(SpeedCommand(None, {}))
        statuses = self._statuses.values()
        stopped = sorted({name for status in statuses for name in status.stopped})
        if stopped and any(status.group_time > 0 for status in statuses):
            names = " ".join(stopped) + self._flag
            raise RunError(
                f"The group stays paused, because it stops together with {listing(stopped)}. "
                f"Restart any agent that has ended, and then run `group reset {names}` and "
                f"`group activate {names}`. Each arm returns to its place. Then resume."
            )
        speed = speed or min(status.setting for status in statuses)
        tokens = {name: status.token for name, status in self._statuses.items()}
        command, before = SpeedCommand(speed, tokens), max(status.target for status in statuses)

        def obeyed(status: SpeedStatus) -> bool:
            return status.agent in tokens and status.token != tokens[status.agent]

        def sped_up(status: SpeedStatus) -> bool:
            return status.target >= speed or status.target > before

        if not self._repeat(command, obeyed):
            raise RunError("Not all agents took the new speed, so the group keeps to the slowest.")
        if stopped:
            return f"The speed scaling is set to {speed:g}. The group waits for {listing(stopped)}."
        if held := [each for each in self._statuses.values() if each.allowed.final < speed]:
            slowest = min(held, key=lambda status: status.allowed.final)
            if slowest.commanded <= slowest.allowed.final:
                raise RunError(f"The group is {slowest.reason} again.")
            return f"The speed scaling is set to {speed:g}, but the group is {slowest.reason}."
        if (missing := self._missing()) and not self._repeat(command, sped_up, _SET_OFF_TIME):
            raise RunError(f"The group did not speed up. {missing} Repeat the command.")
        sets_off = "" if before else ", and the group sets off"
        return f"The speed scaling is set to {speed:g}{sets_off}. {missing}".strip()

    def _find_agents(self, command: SpeedCommand) -> None:
        """Repeat the command until the whole group has answered, or discovery is over."""
        while self._unheard and time.monotonic() < self._found + DISCOVERY_TIME:
            self._send(command)
        if not self._statuses:
            raise RunError(
                f"no agent answers on {self._topic}; check --namespace and ROS_DOMAIN_ID"
            )

    def _repeat(
        self, command: SpeedCommand, done: Callable[[SpeedStatus], bool], seconds: float = _TIMEOUT
    ) -> bool:
        deadline = time.monotonic() + seconds
        while not all(map(done, self._statuses.values())):
            if time.monotonic() > deadline:
                return False
            self._send(command)
        return True

    def _send(self, command: SpeedCommand) -> None:
        self._publisher.publish(String(data=command.to_json()))
        self._client.wait(lambda: False, _REPEAT_PERIOD)

    @property
    def _unheard(self) -> int:
        sizes = (status.group_size for status in self._statuses.values())
        return max(sizes, default=1) - len(self._statuses)

    def _missing(self) -> str:
        total = len(self._statuses) + self._unheard
        return f"{self._unheard} of {total} agents did not answer." if self._unheard > 0 else ""

    def _on_status(self, message: String) -> None:
        if status := SpeedStatus.from_json(message.data):
            if status.agent not in self._statuses:
                self._found = time.monotonic()
            self._statuses[status.agent] = status
