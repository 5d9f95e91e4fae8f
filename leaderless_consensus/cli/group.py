"""`group`: command the running agents, one by one or all at once. It needs no `ros2` command."""

import re
from argparse import Namespace

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.ros.transport.available import require_ros
from leaderless_consensus.utils.topics import AGENT_NAME


def execute(arguments: Namespace) -> None:
    """Carry out the action, and print the answers."""
    action, words, namespace = arguments.action, arguments.agents, arguments.namespace
    if action == "stop":
        require_ros()
        from leaderless_consensus.ros.transport.stop import stop_group

        print(stop_group(namespace))
    elif action in ("pause", "resume", "speed"):
        _set_speed(_speed_of(action, words), namespace)
        if action == "pause" and words:
            print("A pause is for the whole group. To hold one arm, use `group deactivate`.")
    else:
        _command_agents(action, words, namespace)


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


def _set_speed(speed: float | None, namespace: str) -> None:
    require_ros()
    from leaderless_consensus.ros.transport.client import connect
    from leaderless_consensus.ros.transport.speed_remote import SpeedRemote

    with connect(namespace) as client:
        remote = SpeedRemote(client, namespace)
        print(remote.pause() if speed == 0 else remote.set_speed(speed))


def _command_agents(action: str, names: list[str], namespace: str) -> None:
    if not names:
        raise ConsensusError(f"name the agents to {action}")
    for name in names:
        if not re.fullmatch(AGENT_NAME, name):
            raise ConsensusError(f"'{name}' is not an agent's name")
    require_ros()
    from leaderless_consensus.ros.transport.client import connect

    with connect(namespace) as client:
        failures = []
        for name in names:
            try:
                print(
                    client.reset(name)
                    if action == "reset"
                    else client.switch(name, active=action == "activate")
                )
            except RunError as error:
                failures.append(str(error))
    if failures:
        raise RunError("\n".join(failures))
