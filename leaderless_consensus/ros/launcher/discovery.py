"""Keep a whole simulation on this machine, where a second terminal still finds it."""

from __future__ import annotations

from collections.abc import Mapping

_RANGE, _ONLY = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"


def confinement(given: Mapping[str, str]) -> dict[str, str]:
    """Return what to change in an environment. Sourcing ROS sets SUBNET, so that is no choice."""
    if given.get("ROS_DISTRO") == "humble":  # there, both ends must have the same setting
        return {} if _ONLY in given else {_ONLY: "1"}
    if given.get("ROS_DISCOVERY_SERVER"):  # the second terminal looks only there
        return {}
    return {_RANGE: "LOCALHOST"} if (given.get(_RANGE) or "SUBNET") == "SUBNET" else {}


def confined(given: Mapping[str, str]) -> bool:
    """Tell whether a whole simulation looks for no other host."""
    if given.get("ROS_STATIC_PEERS") or given.get("ROS_DISCOVERY_SERVER"):
        return False
    final = {**given, **confinement(given)}
    ranged = given.get("ROS_DISTRO") != "humble" and final.get(_RANGE) in ("LOCALHOST", "OFF")
    return ranged or final.get(_ONLY) == "1"
