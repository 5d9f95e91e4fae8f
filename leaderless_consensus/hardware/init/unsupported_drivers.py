"""Recognise the drivers that no agent can command, by a service that only they have."""

from collections.abc import Iterable

_NO_TOPIC = "and has no topic for a stream of commands"
_REASONS = {
    "queue_traj_point": (
        f"Yaskawa's MotoROS2 takes points through an action or a service, {_NO_TOPIC}"
    ),
    "connect_tmsvr": f"Techman's driver takes whole trajectories through an action, {_NO_TOPIC}",
}


def unsupported_drivers(services: Iterable[str]) -> dict[str, str]:
    """Return each service that is the sign of such a driver, and why it cannot be driven."""
    last = {service: service.rpartition("/")[2] for service in services}
    return {service: _REASONS[name] for service, name in last.items() if name in _REASONS}
