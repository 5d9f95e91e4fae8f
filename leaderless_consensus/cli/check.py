"""`check`: what the group will do, before anything moves."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator

from leaderless_consensus.analysis.check import check, complex_text
from leaderless_consensus.analysis.clearance import messages
from leaderless_consensus.cli.scenario_argument import load
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.block import (
    Block,
    has_own_law,
    probes_inertia,
    takes_direct_torque,
    takes_positions,
    trajectory_rate,
)
from leaderless_consensus.utils.text import counted, listing

#: The text lists at most this many arms. `--json` lists them all.
_MAX_LISTED = 12


def execute(arguments: Namespace) -> None:
    """Print the findings, and fail if there is a refusal."""
    scenario = load(arguments.scenario, arguments)
    findings = check(scenario)
    lines = [json.dumps(findings, indent=1)] if arguments.json else _lines(scenario, findings)
    print("\n".join(lines), flush=True)
    if findings["refusals"]:
        raise ScenarioError("\n".join(findings["refusals"]))


def _lines(scenario: Scenario, findings: Block) -> Iterator[str]:
    tree = "has a spanning tree" if findings["spanning_tree"] else "has no spanning tree"
    sizes = counted(len(scenario.agents), "agent"), counted(len(scenario.data["edges"]), "edge")
    yield f"Graph        {listing(sizes)}; {tree}"
    if "roots" in findings:
        roots = [f"{name} (weight {weight:.3g})" for name, weight in findings["roots"].items()]
        yield f"Roots        {listing(roots)}"
        if findings["lambda1"] is not None:
            yield f"Laplacian λ1 {findings['lambda1']:.4g}"
        rows = (", ".join(complex_text(value, 0) for value in row) for row in findings["S_star"])
        yield f"Model S*     [[{'], ['.join(rows)}]]"
        yield f"Eigenvalues  {listing([complex_text(*value) for value in findings['eigenvalues']])}"
    if "agents" in findings:
        waves = [f"{w:.4g} rad/s (period {2 * math.pi / w:.3g} s)" for w in findings["frequencies"]]
        if any(findings["drift"]):
            speeds = ", ".join(f"{speed:.4g}" for speed in findings["drift"])
            waves.append(f"η drifts by [{speeds}] per second")
        yield f"Motion       {listing(waves) or 'comes to rest'}"
        together = listing(findings["stop_together"]) or "no arms"
        yield f"Speed        changes in {findings['ramp_time']:g} s; {together} stop together"
        for name, arm in list(findings["agents"].items())[:_MAX_LISTED]:
            yield from _arm_lines(name, arm, _how_driven(scenario, name), scenario.agents[name])
            yield from _limit_lines(arm)
        if len(scenario.agents) > _MAX_LISTED:
            yield f"\n--json lists the other {len(scenario.agents) - _MAX_LISTED} arms."
        joint_space = [arm for arm in findings["agents"].values() if "tool" not in arm]
        unbounded = any(None in arm["any_links"]["highest"] for arm in joint_space)
        if any(findings["drift"]):
            yield (
                "\nA joint that drifts swings about its agreed motion + drift · t. Delays or "
                "losses\nat the start change its speed."
            )
        elif unbounded:
            yield (
                "\nNo bound is known for a network with delays or losses, because these S0 can "
                "make\nη grow before they agree. With `proposal` in place of S0, there is always "
                "one."
            )
        yield from messages.lines(findings["clearance"], scenario)
    for warning in findings["warnings"]:
        yield f"\nWarning: {warning}"
    for advice in findings["advice"]:
        yield f"\nAdvice: {advice}"


def _how_driven(scenario: Scenario, name: str) -> str:
    """Say what an arm is sent, and where. That goes without saying for simulated direct torque."""
    block = scenario.agents[name]
    if "driver" not in block and takes_direct_torque(block):
        return ""
    how = "position control" if takes_positions(block) else "torque control"
    if trajectory_rate(block):
        how += " through a trajectory controller"
    elif takes_direct_torque(block):
        how = f"direct {how}"
    where = f"on {scenario.arm_topics(name)[1]}" if "driver" in block else "in simulation"
    return f"{how}, {where}"


def _gain_margin(loop: Block, block: Block) -> str:
    verdict = "suits" if loop["verdict"] == "suits" else f"is {loop['verdict']} at"
    gain = f"loop gain {loop['gain']:.2f}, unstable from {loop['limit']:.2g}"
    name = "the hold's K" if has_own_law(block) else "K"
    if probes_inertia(block):
        name += ", from an inertia that torque pulses will measure,"
    return f"{name} {verdict} the rate ({gain})"


def _arm_lines(name: str, arm: Block, how_driven: str, block: Block) -> Iterator[str]:
    joints, width, on_torque = arm["joints"], max(map(len, arm["joints"])), "torque" in arm
    headlines = how_driven, _gain_margin(arm["loop"], block) if on_torque else ""
    yield f"\n{name}: " + "\n  ".join(filter(None, headlines))
    if tool := arm.get("tool"):
        axes = zip("xyz", tool["centre"], tool["drift"], tool["swing"], strict=True)
        spans = ", ".join(
            f"{axis} {round(centre, 3) + 0.0:.3f}{f' {drift:+.3g} t' * bool(drift)} ± {swing:.3f}"
            for axis, centre, drift, swing in axes
        )
        held = "with its orientation held" if tool["oriented"] else "in position only"
        yield f"  {tool['link']} follows {spans} m, {held}"
    if (lap := arm.get("lap")) and lap["seconds"]:
        bound = "no limit bounds it" if not lap["limit"] else f"no speed keeps {lap['limit']}"
        if lap["shortest"]:
            bound = f"the shortest is {lap['shortest']:.3g} s, set by {lap['limit']}"
        yield f"  A lap takes {lap['seconds']:.3g} s; {bound}"
    drifts = any(arm["drift"])
    yield (
        f"  {'':{width}}  {'agreed motion':>16}{'    drift' * drifts}  {'range from start':>17}"
        f"  {'speed':>6}{'  torque' * on_torque}  {'on any network':>17}"
    )
    unknown = "not known" if tool else "no bound"
    for j, joint in enumerate(joints):
        low, high = arm["any_links"]["lowest"][j], arm["any_links"]["highest"][j]
        bound = unknown if high is None else _range(low, high)
        torque = f"  {arm['torque'][j]:6.1f}" if on_torque else ""
        drift = f"  {arm['drift'][j]:7.3g}" * drifts
        yield (
            f"  {joint:{width}}  {arm['centre'][j]:7.3f} ± {arm['swing'][j]:.4f}{drift}"
            f"  {_range(arm['lowest'][j], arm['highest'][j])}"
            f"  {arm['velocity'][j]:6.2f}{torque}  {bound:>17}"
        )


def _range(low: float | None, high: float | None) -> str:
    return (
        f"{'-∞' if low is None else f'{low:.3f}':>7} to {'∞' if high is None else f'{high:.3f}':>6}"
    )


def _limit_lines(arm: Block) -> Iterator[str]:
    """The limits in force, if there are any, and the joints that are not controlled."""
    width, columns = max(map(len, [*arm["joints"], "limits"])), arm["limits"].values()
    if any(value is not None for column in columns for value in column):
        yield f"  {'limits':{width}}" + "".join(f"  {key:>8}" for key in arm["limits"])
        for joint, *row in zip(arm["joints"], *columns, strict=True):
            cells = ("none" if value is None else f"{value:.4g}" for value in row)
            yield f"  {joint:{width}}" + "".join(f"  {cell:>8}" for cell in cells)
    for name, mimic in arm["mimics"].items():
        shift = f" {mimic['offset']:+g}" if mimic["offset"] else ""
        yield f"  Mimic: {name} = {mimic['multiplier']:g} × {mimic['leader']}{shift}"
    if arm["locked"]:
        yield f"  Locked: {', '.join(f'{name} at {at:g}' for name, at in arm['locked'].items())}"
