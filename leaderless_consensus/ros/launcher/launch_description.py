"""Map a plan to `launch_ros` actions. The files in launch/ are thin calls of this module."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from launch import Event, EventHandler, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.results.outcome import describe_outcome
from leaderless_consensus.results.results import Results
from leaderless_consensus.ros.launcher.arguments import (
    ARGUMENTS,
    mark_used,
    open_includes,
    read_arguments,
)
from leaderless_consensus.ros.launcher.exits import ends_the_run, failure_of
from leaderless_consensus.ros.launcher.plan import EXECUTABLE, PACKAGE, Process, environment
from leaderless_consensus.ros.launcher.prepare_process import PrepareProcess
from leaderless_consensus.ros.launcher.supervisor import GRACE, ending_message
from leaderless_consensus.utils.topics import full_name


def describe(*, hardware: bool = False, **defaults: str) -> LaunchDescription:
    """Return the launch description, with these defaults for its arguments."""
    usual = {name: defaults.get(name, default) for name, (default, _) in ARGUMENTS.items()}

    def start(context: LaunchContext) -> list[Any]:
        top_level = description.entities == own and _is_top_level(context, description)
        return _Run(context, top_level=top_level).begin(context, usual, hardware=hardware)

    own = [
        PushLaunchConfigurations(),
        *(
            DeclareLaunchArgument(name, default_value=usual[name], description=text)
            for name, (_, text) in ARGUMENTS.items()
        ),
        OpaqueFunction(function=start),
        PopLaunchConfigurations(),
        OpaqueFunction(function=mark_used),
    ]
    description = LaunchDescription([*own])
    return description


def _is_top_level(context: LaunchContext, description: LaunchDescription) -> bool:
    """Tell whether this description is all that launch runs, and not part of a user's file.

    `ros2 launch` wraps the file that it is given in one include.
    """
    whole = getattr(context.locals.event, "launch_description", None)
    if whole is not None and (around := open_includes()) and list(whole.entities) == around:
        whole = around[0].launch_description_source.get_launch_description(context)
    return whole is description


class _Prepared(Event):
    name = f"{PACKAGE}.Prepared"


class _Run:
    """One include's run. It ends its own nodes and nothing else; launch ends once it is idle."""

    def __init__(self, context: LaunchContext, *, top_level: bool) -> None:
        self._top_level, self._ending = top_level, False
        # The nodes start later, when launch has left the user's group.
        self._scope, self._environ = dict(context.launch_configurations), dict(os.environ)
        self._scope.pop("ros_namespace", None)  # the plan has it
        self._running: dict[int, Node] = {}

    def begin(
        self, context: LaunchContext, defaults: Mapping[str, str | None], *, hardware: bool
    ) -> list[Any]:
        """Start preparing the run in another process, so that launch is not blocked."""
        if context.is_shutdown:
            return []
        try:
            self._preparation = PrepareProcess(
                *read_arguments(context, defaults), hardware=hardware
            )
        except ConsensusError as error:
            return self._fail(error)
        loop, prepared = context.asyncio_loop, _Prepared()
        waiting = loop.create_future()

        def wake(*_: object) -> None:
            if not waiting.done():
                loop.remove_reader(self._preparation.fileno())
                context.emit_event_sync(prepared)
                waiting.set_result(None)

        loop.add_reader(self._preparation.fileno(), wake)
        context.add_completion_future(waiting)
        context.register_event_handler(OnShutdown(on_shutdown=wake))
        start = OpaqueFunction(function=self._start)
        context.register_event_handler(
            EventHandler(matcher=lambda e: e is prepared, entities=start)
        )
        return []

    def _start(self, context: LaunchContext) -> list[Any]:
        if context.is_shutdown:
            self._preparation.close()
            return []
        try:
            plan, folder, start_message = self._preparation.answer()
        except ConsensusError as error:
            self._preparation.close()
            return self._fail(error)
        self._running = {id(process): self._node(process, folder) for process in plan}
        nodes = GroupAction([OpaqueFunction(function=self._enter_scope), *self._running.values()])
        return [LogInfo(msg=start_message), nodes]

    def _enter_scope(self, context: LaunchContext) -> None:
        context.launch_configurations.clear()
        context.launch_configurations.update(self._scope)

    def _node(self, process: Process, folder: Path) -> Node:
        return Node(
            package=PACKAGE,
            executable=EXECUTABLE,
            exec_name=full_name(process.root, process.name).replace("/", "."),
            namespace=None if process.packed else f"{process.root}/{process.namespace}",
            arguments=process.arguments,
            ros_arguments=["--enclave", process.enclave],
            parameters=[process.write_parameters(folder)],
            remappings=list(process.remappings.items()),
            env={**self._environ, **environment(process, self._environ)},
            output="screen",
            # Whatever the user's file sets, a guard needs its time to give the arm back.
            sigterm_timeout=str(GRACE / 4),
            sigkill_timeout=str(GRACE * 3 / 4),
            on_exit=partial(self._on_exit, process, folder),
        )

    def _on_exit(
        self, process: Process, folder: Path, event: Any, context: LaunchContext
    ) -> list[Any]:
        del self._running[id(process)]
        self._ending = self._ending or context.is_shutdown
        actions: list[Any] = []
        if not self._ending and ends_the_run(folder, process, event.returncode):
            self._ending = True
            own = ShutdownProcess(process_matcher=lambda action: action in self._running.values())
            actions.append(EmitEvent(event=own))
        elif not self._ending and process.role in ("agent", "monitor"):
            actions.append(LogInfo(msg=ending_message(process, folder)))
        if not self._running:
            self._preparation.close()
            actions += self._conclude(folder)
        return actions

    def _conclude(self, folder: Path) -> list[Any]:
        try:
            outcome, reason = describe_outcome(Results(folder)), failure_of(folder)
        except (ConsensusError, OSError) as error:
            return self._fail(error)
        return [LogInfo(msg=outcome), *(self._fail(RunError(reason)) if reason else ())]

    def _fail(self, error: Exception) -> list[Any]:
        def report(_: LaunchContext) -> None:
            if self._top_level:
                raise error  # the only way to make `ros2 launch` exit with 1; it ends everything
            get_logger(PACKAGE).error(str(error))

        return [OpaqueFunction(function=report)]
