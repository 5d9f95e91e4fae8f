"""Map a plan to `launch_ros` actions. The files in launch/ are thin calls of this module."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.results.outcome import describe_outcome
from leaderless_consensus.results.results import Results
from leaderless_consensus.ros.launcher.claim import release
from leaderless_consensus.ros.launcher.ending import ends_the_run, failure_of
from leaderless_consensus.ros.launcher.options import RunOptions, agent_names
from leaderless_consensus.ros.launcher.plan import EXECUTABLE, PACKAGE, Process, environment
from leaderless_consensus.ros.launcher.prepare import prepare

#: Each launch argument's default and description.
_ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "scenario": (None, "A scenario file, or the name of a shipped one."),
    "duration": ("", "Seconds to run; inf runs until Ctrl-C. Empty takes the scenario's."),
    "out": ("", "A new results folder. Empty makes one under results/."),
    "clock": ("", "lockstep or realtime. Empty takes lockstep in a simulation."),
    "speed": ("1", "Simulated seconds in a second; 0 is as fast as lockstep can go."),
    "agents": ("", "This host's share, as names with commas between. Empty starts all."),
    "plot": ("false", "Open rqt_plot on the errors."),
    "record": ("false", "Record a bag into the results folder."),
    "pack": ("", "Agent nodes in each process. Empty is one, or more in a group of over 24."),
    "force": ("false", "Simulate even what `check` refuses."),
    "timeout": ("30", "Seconds to wait for a node that does not answer."),
}


def describe(*, hardware: bool = False, **defaults: str) -> LaunchDescription:
    """Return the launch description, with these defaults for its arguments."""
    arguments = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, default), description=text)
        for name, (default, text) in _ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=partial(_start, hardware))])


def _start(hardware: bool, context: LaunchContext) -> list[Any]:
    given = {name: context.launch_configurations[name].strip() for name in _ARGUMENTS}
    options = RunOptions(
        clock=given["clock"].lower() or None,
        speed=_number(given, "speed"),
        duration=_number(given, "duration") if given["duration"] else None,
        agents=agent_names(given["agents"]) if given["agents"] else (),
        viewers=[role for flag, role in (("plot", "rqt"), ("record", "bag")) if _flag(given, flag)],
        pack=_number(given, "pack", int) if given["pack"] else 0,
        out=given["out"] or None,
        force=_flag(given, "force"),
        timeout=_number(given, "timeout"),
    )
    plan, folder, greeting = prepare(given["scenario"], [], options, hardware=hardware)
    running = {id(process) for process in plan}
    nodes = [
        Node(
            package=PACKAGE,
            executable=EXECUTABLE,
            exec_name=process.name,
            namespace=None if process.packed else process.namespace,
            arguments=process.arguments,
            ros_arguments=["--enclave", process.enclave],
            parameters=[process.write_parameters(folder)],
            remappings=list(process.remappings.items()),
            additional_env=environment(process),
            output="screen",
            on_exit=partial(_on_exit, process, folder, running),
        )
        for process in plan
    ]
    return [LogInfo(msg=greeting), *nodes]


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


def _on_exit(
    process: Process, folder: Path, running: set[int], event: Any, context: LaunchContext
) -> list[Any]:
    running.discard(id(process))
    actions: list[Any] = []
    if not context.is_shutdown and ends_the_run(folder, process, event.returncode):
        actions.append(Shutdown(reason=f"{process.name} has ended"))
    if not running:
        release(folder)
        actions += [LogInfo(msg=describe_outcome(Results(folder)))]
        actions += [OpaqueFunction(function=partial(_fail_if_noted, folder))]
    return actions


def _fail_if_noted(folder: Path, _: LaunchContext) -> None:
    """An exception is the only way to make `ros2 launch` exit with 1."""
    if reason := failure_of(folder):
        raise RunError(reason)
