"""The arguments of the launch files. Those given to one include do not reach the next."""

import inspect
from collections.abc import Mapping
from typing import Any

from launch import LaunchContext
from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.ros.launcher.options import RunOptions, agent_names

#: Each launch argument's default and description.
ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "scenario": (None, "A scenario file, or the name of a shipped one."),
    "duration": ("", "Seconds to run; inf runs until Ctrl-C. Empty takes the scenario's."),
    "out": ("", "A new results folder. Empty makes one under results/."),
    "clock": ("", "lockstep or realtime. Empty takes lockstep in a simulation."),
    "speed": ("1", "Simulated seconds in a second; 0 is as fast as lockstep can go."),
    "agents": ("", "This host's share, as names with commas between. Empty starts all."),
    "plot": ("false", "Open rqt_plot on the errors."),
    "record": ("false", "Record a bag into the results folder."),
    "rviz": ("false", "Show the simulated URDF arms in RViz."),
    "pack": ("", "Agent nodes in each process. Empty is one, or more in a group of over 24."),
    "force": ("false", "Simulate even what `check` refuses."),
    "paused": ("false", "Start with the speed scaling at 0, until `group resume`."),
    "timeout": ("30", "Seconds to wait for a node, or for a model.topic."),
}
#: The role that each flag starts.
_VIEWERS = {"plot": "rqt", "record": "bag", "rviz": "rviz"}


class _UsedValue(str):
    """A value that an earlier include was given. To the user's own file it is a plain string."""


def open_includes() -> list[Any]:
    """Return the includes that launch is in the middle of, the innermost first.

    Its context does not keep them. But it visits them by recursion, so they are on the stack.
    """
    found, frame = [], inspect.currentframe()
    while frame := frame and frame.f_back:
        for value in frame.f_locals.values():
            if isinstance(value, IncludeLaunchDescription) and value not in found:
                found.append(value)
    return found


def mark_used(context: LaunchContext) -> None:
    """Mark this include's arguments as used, since launch leaves them set for later includes."""
    known = context.launch_configurations
    for include in open_includes()[:1]:
        for key, _ in include.launch_arguments:
            name = perform_substitutions(context, normalize_to_list_of_substitutions(key))
            if name in ARGUMENTS and name in known:
                known[name] = _UsedValue(known[name])


def read_arguments(
    context: LaunchContext, defaults: Mapping[str, str | None]
) -> tuple[str, RunOptions]:
    """Return the scenario and the options.

    A value left by an earlier include is replaced by the command line's, or else by the default.
    """
    typed = dict(word.split(":=", 1) for word in context.argv if ":=" in word)
    given = {}
    for name, default in defaults.items():
        if isinstance(value := context.launch_configurations[name], _UsedValue):
            value = typed.get(name, default or "")
        given[name] = value.strip()
    return given["scenario"], RunOptions(
        clock=given["clock"].lower() or None,
        speed=_number(given, "speed"),
        duration=_number(given, "duration") if given["duration"] else None,
        agents=agent_names(given["agents"]) if given["agents"] else (),
        viewers=[role for flag, role in _VIEWERS.items() if _flag(given, flag)],
        pack=_number(given, "pack", int) if given["pack"] else 0,
        out=given["out"] or None,
        force=_flag(given, "force"),
        paused=_flag(given, "paused"),
        timeout=_number(given, "timeout"),
        namespace=context.launch_configurations.get("ros_namespace") or "",
    )


def _number(given: dict[str, str], name: str, kind: type = float) -> Any:
    try:
        return kind(given[name])
    except ValueError:
        raise ConsensusError(
            f"{name}: expected a {'whole ' * (kind is int)}number, got '{given[name]}'"
        ) from None


def _flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false"):
        raise ConsensusError(f"{name}: expected true or false, got '{given[name]}'")
    return given[name].lower() == "true"
