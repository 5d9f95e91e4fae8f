"""`group`: command the running agents, one by one or all at once. It needs no `ros2` command."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.ros.transport.available import require_ros
from leaderless_consensus.ros.transport.client_process import call_with_client
from leaderless_consensus.utils.topics import AGENT_NAME

if TYPE_CHECKING:
    from leaderless_consensus.ros.transport.client import Client


def execute(arguments: Namespace) -> None:
    """Carry out the action, and print the answers."""
    action, words = arguments.action, arguments.agents
    job = _job(action, words)
    require_ros()
    call_with_client(job, arguments.namespace)
    if action == "pause" and words:
        print("A pause is for the whole group. To hold one arm, use `group deactivate`.")


def _job(action: str, words: list[str]) -> Callable[[Client], None]:
    if action == "stop":
        return _stop
    if action in ("pause", "resume", "speed"):
        return partial(_set_speed, _speed_of(action, words))
    if not words:
        raise ConsensusError(f"name the agents to {action}")
    for name in words:
        if not re.fullmatch(AGENT_NAME, name):
            raise ConsensusError(f"'{name}' is not an agent's name")
    return partial(_command_agents, action, words)


def _speed_of(action: str, words: list[str]) -> float | None:
    """Return the speed that the words ask for; None for the one from before a pause."""
    if action == "resume" and words:
        raise ConsensusError("resume is for the whole group, and takes no names or speed")
    if action != "speed":  # like a stop, a pause is never refused for a needless name
        return 0.0 if action == "pause" else None
    try:
        (speed,) = (float(word.replace(",", ".")) for word in words)
    except ValueError:
        speed = -1.0
    if not 0 <= speed <= 1:
        got = f", got '{' '.join(words)}'" if words else ""
        raise ConsensusError(f"speed takes one number from 0 to 1, as in `group speed 0.25`{got}")
    return speed


def _stop(client: Client) -> None:
    print(client.stop_group(), flush=True)


def _set_speed(speed: float | None, client: Client) -> None:
    from leaderless_consensus.ros.transport.speed_remote import SpeedRemote

    remote = SpeedRemote(client)
    print(remote.pause() if speed == 0 else remote.set_speed(speed), flush=True)


def _command_agents(action: str, names: list[str], client: Client) -> None:
    switch = partial(client.switch, active=action == "activate")
    failures = []
    for name in names:
        try:
            print(client.reset(name) if action == "reset" else switch(name), flush=True)
        except RunError as error:
            failures.append(str(error))
    if failures:
        raise RunError("\n".join(failures))
