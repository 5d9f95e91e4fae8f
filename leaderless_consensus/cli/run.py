"""`run`: the nodes of the launch files, without `ros2 launch`."""

from __future__ import annotations

import math
from argparse import Namespace

from leaderless_consensus.errors import RunError
from leaderless_consensus.results.folder import create_folder
from leaderless_consensus.results.outcome import describe_outcome
from leaderless_consensus.results.results import Results
from leaderless_consensus.ros.ending import noted_failure
from leaderless_consensus.ros.options import RunOptions, duration_override
from leaderless_consensus.ros.plan import make_plan
from leaderless_consensus.ros.supervisor import require_ros, supervise
from leaderless_consensus.scenario.check import require_safe
from leaderless_consensus.scenario.load import load_scenario


def execute(arguments: Namespace) -> None:
    """Start the plan, wait for its end, and say where the results are."""
    options = RunOptions(
        clock=arguments.clock,
        speed=arguments.speed,
        endless=arguments.duration == math.inf,
        timeout=arguments.timeout,
    )
    overrides = arguments.overrides + duration_override(arguments.duration)
    scenario = load_scenario(arguments.scenario, overrides)
    require_safe(scenario, force=arguments.force)
    require_ros()
    folder = create_folder(scenario, arguments.out)
    plan = make_plan(scenario, folder, options)
    print(f"Starting {len(plan)} ROS 2 processes. Ctrl-C ends the run.", flush=True)
    supervise(plan, folder)
    print(describe_outcome(Results(folder)))
    if failure := noted_failure(folder):
        raise RunError(failure[1])
