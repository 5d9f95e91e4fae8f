"""`stress`: which flaws of a real arm a scenario survives."""

import json
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

from leaderless_consensus.cli.scenario_argument import load
from leaderless_consensus.errors import RunError
from leaderless_consensus.experiments.stress.flaws import case_names
from leaderless_consensus.experiments.stress.stress import stress
from leaderless_consensus.results.units import joint_units
from leaderless_consensus.results.verdict import TOOL_KEYS
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.warnings import warn
from leaderless_consensus.utils.block import Block, any_takes_torques


def execute(arguments: Namespace) -> None:
    """Print the findings, and fail if an arm faults in any case."""
    scenario = load(arguments.scenario, arguments)
    warn(scenario)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    count = len(case_names(scenario))
    try:
        findings = stress(scenario, partial(_show_progress, count))
    finally:
        if sys.stderr.isatty():
            print(end="\r\033[K", file=sys.stderr, flush=True)
    lines = [json.dumps(findings, indent=1)] if arguments.json else _lines(findings, scenario)
    print("\n".join(lines), flush=True)
    if faulted := [name for name, case in findings["cases"].items() if case["fault"]]:
        raise RunError(f"{len(faulted)} of {count} cases faulted: {', '.join(faulted)}")


def _show_progress(count: int, share: float) -> None:
    end = "\r" if sys.stderr.isatty() else "\n"
    print(f"Simulating {count} cases: {share:4.0%}", end=end, file=sys.stderr, flush=True)


def _lines(findings: Block, scenario: Scenario) -> Iterator[str]:
    on_torque = any_takes_torques(scenario.agents.values())
    unit = joint_units(scenario.agents.values()).position
    row = ("{0:10}  {1:>12}  {2:>11}" + "  {3:>15}" * on_torque + "  {4}").format
    yield row("case", "steady error", "worst error", "torque activity", "fault")
    yield row("", unit, unit, "limits/s", "").rstrip()
    formats = {"tracking_error": ".1e", "worst_tracking_error": ".1e", "torque_activity": ".2f"}
    for name, case in findings["cases"].items():
        figures = ("-" if case[key] is None else f"{case[key]:{formats[key]}}" for key in formats)
        yield row(name, *figures, _outcome(case))
    if TOOL_KEYS[0] in next(iter(findings["cases"].values())):
        yield from _tool_lines(findings["cases"])
    for advice in findings["advice"]:
        yield f"\nAdvice: {advice}"


def _tool_lines(cases: Block) -> Iterator[str]:
    row = "{:10}  {:>12}  {:>11}  {:>15}  {:>14}".format
    yield "\n" + row("tools", "steady error", "worst error", "steady rotation", "worst rotation")
    yield row("", "m", "m", "rad", "rad")
    for name, case in cases.items():
        yield row(name, *("-" if case[key] is None else f"{case[key]:.1e}" for key in TOOL_KEYS))


def _outcome(case: Block) -> str:
    fault = case["fault"]
    parts = ["{kind} on {agent} at {t:.1f} s".format(**fault) if fault else "none"]
    if case["backed_off"]:
        parts.append(f"oscillated at {case['backed_off'][0]:.1f} s and lowered its gains")
    if not (fault or case["followed"]):
        parts.append("did not follow")
    return "; ".join(parts)
