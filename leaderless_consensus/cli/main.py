"""Parse the command line. Each command is a module, imported only when it is chosen."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from leaderless_consensus import __version__
from leaderless_consensus.cli.help_text import COMMANDS, FIRST_STEPS, OVERVIEW
from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.ros.launcher.options import CLOCKS, RunOptions, agent_names
from leaderless_consensus.utils.garbage_collection import collect_less_garbage
from leaderless_consensus.utils.terminal import tolerate_any_locale
from leaderless_consensus.utils.topics import group_namespace

#: A parser's `add_argument`.
_Add = Callable[..., Any]


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 when done, 1 if a run failed, and 2 for bad input."""
    tolerate_any_locale()
    arguments = _parser().parse_args(argv)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_less_garbage()
    try:
        if "namespace" in arguments:
            arguments.namespace = group_namespace(arguments.namespace)
        import_module(f"leaderless_consensus.cli.{arguments.command}").execute(arguments)
    except ConsensusError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as under `| head`; Python would fail again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        "leaderless-consensus", description=OVERVIEW, epilog=FIRST_STEPS, formatter_class=layout
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    adders: dict[str, _Add] = {
        name: commands.add_parser(
            name,
            help=text.summary,
            description=text.description,
            epilog=f"examples:\n{text.examples}",
            formatter_class=layout,
        ).add_argument
        for name, text in COMMANDS.items()
    }

    def on(*names: str) -> _Add:
        """Return an `add_argument` that adds to each of these commands."""
        return lambda *flags, **keys: [adders[name](*flags, **keys) for name in names]

    with_scenario = ("check", "simulate", "stress", "calibrate", "run", "policy")
    on(*with_scenario, "sweep")(
        "scenario", metavar="SCENARIO", help="a YAML file, or a shipped scenario such as five_arms"
    )
    on(*with_scenario, "view", "sweep")(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        dest="overrides",
        help="change a key of the scenario, as in defaults.control.K=60; may be repeated",
    )
    on("check", "stress", "calibrate")("--json", action="store_true", help="print JSON, not tables")

    add = on("simulate", "run")
    add("--out", metavar="DIR", help="a new or empty results folder; default: one under results/")
    on("simulate", "run", "sweep")(
        "--force", action="store_true", help="run simulated arms even if `check` refuses them"
    )

    add = on("simulate", "sweep")
    add("--duration", type=float, metavar="S", help="seconds to simulate; default: the scenario's")
    on("simulate")(
        "--continuous",
        action="store_true",
        help="integrate the paper's differential equations, in place of the sampled controller",
    )

    add = on("sweep")
    add(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=A,B,...",
        help="a key of the scenario and its values, as in seed=0,1,2; may be repeated",
    )
    add(
        "--out",
        metavar="DIR",
        help="a new or empty folder, or that of the same sweep; default: one under results/",
    )

    add = on("report")
    add("sources", nargs="+", metavar="DIR_OR_BAG", help="a results folder, or a run's rosbag2")
    add(
        "--out",
        metavar="DIR",
        help="where to write; default: report/ in the run's folder, or results/comparison",
    )
    add("--animate", action="store_true", help="also make a GIF of the start of each run")

    add = on("view")
    add(
        "source",
        nargs="?",
        metavar="SCENARIO_OR_RESULTS",
        help="a scenario, or a results folder; --live needs neither",
    )
    add("--live", action="store_true", help="show the running group, by listening to its topics")
    add(
        "--host",
        default="127.0.0.1",
        metavar="IP",
        help="the address to listen on; default: 127.0.0.1. The page has no password",
    )
    add("--port", type=int, default=8080, metavar="N", help="the page's port; default: 8080")

    add = on("calibrate")
    add("--agents", type=agent_names, default=(), metavar="A,B", help="calibrate only these arms")
    add("--out", metavar="DIR", help="a new folder for the recording of real arms")

    add = on("group")
    actions = ("activate", "deactivate", "reset", "stop", "pause", "resume", "speed")
    add("action", choices=actions, metavar="ACTION", help="one of the actions above")
    add(
        "agents",
        nargs="*",
        metavar="AGENT",
        help="names from the scenario, or the factor for speed",
    )

    _add_init_flags(on("init"))
    _add_run_flags(on("run"))
    on(*with_scenario, "view", "init", "group")(
        "--namespace", default="", metavar="NS", help="the group's ROS namespace; default: none"
    )
    return parser


def _add_init_flags(add: _Add) -> None:
    add(
        "--urdf",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="the URDF or Xacro file of each arm; NAME:=VALUE after a file is a Xacro argument",
    )
    add("--out", default="lab.yaml", metavar="FILE", help="the file to create; default: lab.yaml")
    add(
        "--interface",
        action="append",
        default=[],
        metavar="[ARM=]WAY",
        help="position, effort or effort-direct, for all arms or for one; may be repeated",
    )
    add(
        "--compensates-gravity",
        action="append",
        default=[],
        metavar="[ARM=]true|false",
        help="whether a real arm adds the gravity torque to each command itself; may be repeated",
    )


def _add_run_flags(add: _Add) -> None:
    add(
        "--duration",
        type=float,
        metavar="S",
        help="seconds, or inf for until Ctrl-C; default: the scenario's, or inf with a real arm",
    )
    add("--paused", action="store_true", help="go to the start, and wait for `group resume`")
    viewer = {"action": "append_const", "dest": "viewers", "default": []}
    add("--plot", const="window", help="plot the errors live, in a window", **viewer)
    add("--rviz", const="rviz", help="show the simulated URDF arms in RViz", **viewer)
    add(
        "--clock",
        type=str.lower,
        choices=CLOCKS,
        help="lockstep, the default in a simulation, waits for every agent at each step, so a run "
        "repeats exactly; realtime follows the wall clock, as a real arm does",
    )
    add(
        "--speed",
        type=float,
        default=RunOptions.speed,
        metavar="X",
        help="simulated seconds per real second; 0 is as fast as lockstep can go; default: 1",
    )
    add(
        "--agents",
        type=agent_names,
        default=(),
        metavar="A,B",
        help="start only these agents, when the others run on other computers",
    )
    add(
        "--pack",
        type=int,
        default=0,
        metavar="N",
        help="simulated agents per process; default: 1, or more in a group of over 24",
    )
    add(
        "--timeout",
        type=float,
        default=RunOptions.timeout,
        metavar="S",
        help="seconds to wait for a silent node, or for a URDF on model.topic; default: 30",
    )
