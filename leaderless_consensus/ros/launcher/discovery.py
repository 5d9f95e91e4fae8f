"""Keep a simulation's DDS discovery on this host, where a second terminal still finds it."""

from collections.abc import Mapping

_RANGE, _ONLY = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"


def localhost_settings(given: Mapping[str, str]) -> dict[str, str]:
    """Return the variables to add to the `given` environment. A user's own setting is kept.

    SUBNET does not count as the user's own, because sourcing ROS sets it.
    """
    if given.get("ROS_DISTRO") == "humble":  # there, both ends must have the same setting
        return {} if _ONLY in given else {_ONLY: "1"}
    if given.get("ROS_DISCOVERY_SERVER"):  # the second terminal looks only there
        return {}
    return {_RANGE: "LOCALHOST"} if (given.get(_RANGE) or "SUBNET") == "SUBNET" else {}


def is_localhost_only(given: Mapping[str, str]) -> bool:
    """Tell whether a whole simulation looks for no other host."""
    if _uses_zenoh(given) or given.get("ROS_STATIC_PEERS") or given.get("ROS_DISCOVERY_SERVER"):
        return False
    final = {**given, **localhost_settings(given)}
    ranged = given.get("ROS_DISTRO") != "humble" and final.get(_RANGE) in ("LOCALHOST", "OFF")
    return ranged or final.get(_ONLY) == "1"


def isolation_warnings(given: Mapping[str, str]) -> list[str]:
    """Return a warning if no variable can keep a whole simulation to this host."""
    if not _uses_zenoh(given):
        return []
    return [
        "warning: rmw_zenoh ignores ROS's discovery range, so this simulation reaches every host "
        "that its Zenoh router does. Give it a ROS_DOMAIN_ID that no real arm uses."
    ]


def _uses_zenoh(given: Mapping[str, str]) -> bool:
    return "zenoh" in given.get("RMW_IMPLEMENTATION", "")
