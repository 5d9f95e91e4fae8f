"""Check a run and plan its processes. `run` and the launch files both begin with this."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from leaderless_consensus.analysis.check import require_safe
from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.ros.launcher.discovery import isolation_warnings
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import Process, choose_clock, make_plan
from leaderless_consensus.ros.launcher.run_lock import keep_lock, lock_run
from leaderless_consensus.ros.launcher.step_time import require_step_time
from leaderless_consensus.ros.launcher.viewers import viewers
from leaderless_consensus.ros.transport.available import read_topic, require_ros
from leaderless_consensus.scenario.load import load_scenario
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.warnings import scenario_warnings
from leaderless_consensus.utils.text import listing
from leaderless_consensus.utils.topics import full_name, namespace_flag


def prepare(
    source: str, overrides: Sequence[str], options: RunOptions, *, hardware: bool = False
) -> tuple[list[Process], Path, str]:
    """Load and check a scenario. Return its plan, its new results folder and a start message."""
    if options.duration not in (None, math.inf):
        overrides = [*overrides, f"duration={options.duration!r}"]
    reader = partial(read_topic, seconds=options.timeout)
    scenario = load_scenario(source, overrides, read_topic=reader, namespace=options.namespace)
    if hardware and not scenario.on_drivers:
        raise ConsensusError(f"{source} has no agent with a driver; use scenario.launch.py")
    scenario, on_clearance = require_safe(
        replace(scenario, paused=options.paused), force=options.force
    )
    warnings = scenario_warnings(scenario) + on_clearance
    plan, folder, text = prepare_loaded(scenario, options)
    return plan, folder, "\n".join([*(f"warning: {warning}" for warning in warnings), text])


def prepare_loaded(scenario: Scenario, options: RunOptions) -> tuple[list[Process], Path, str]:
    """Do as `prepare` does, for a scenario that is already loaded and checked."""
    choose_clock(scenario, options)
    real = [name for name in scenario.on_drivers if name in (options.agents or [name])]
    require_step_time(scenario, real)
    require_ros()
    commands = {
        full_name(scenario.namespace, name): scenario.arm_topics(name)[1]
        for name in options.agents or scenario.agents
    }
    with lock_run(commands, local=not (scenario.on_drivers or options.agents)) as lock:
        folder = create_folder(scenario, options.out)
        plan = make_plan(scenario, folder, options)
        viewer_plan, warnings = viewers(scenario, folder, plan[-1], options)
        keep_lock(folder, lock.pop_all())
    plan += viewer_plan
    if not (scenario.on_drivers or options.agents):
        warnings += isolation_warnings(os.environ)
    lines = [f"Starting {len(plan)} ROS 2 processes, recording to {folder}. Ctrl-C ends the run."]
    if real:
        arguments = " ".join(real) + namespace_flag(scenario.namespace)
        lines.append(f"No arm moves until: leaderless-consensus group activate {arguments}")
    if scenario.paused:
        flag = namespace_flag(scenario.namespace)
        lines.append(f"The group is paused until: leaderless-consensus group resume{flag}")
    elif real and scenario.stop_together:
        lines.append(f"The group sets off once {listing(scenario.stop_together)} are in place.")
    return plan, folder, "\n".join(lines + warnings)
