"""Predict what a group will do, and refuse what cannot work, before anything moves."""

import math
from dataclasses import replace

import numpy as np

from leaderless_consensus.analysis.arm_check import ArmCheck
from leaderless_consensus.analysis.clearance import messages
from leaderless_consensus.analysis.clearance.group_clearance import GroupClearance
from leaderless_consensus.analysis.consistency import inconsistencies
from leaderless_consensus.analysis.disturbance_range import frequency_advice
from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.path_phase import phase_refusals
from leaderless_consensus.analysis.path_timing import timing_advice
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.spectrum import Spectrum
from leaderless_consensus.analysis.start_limits import start_refusals
from leaderless_consensus.analysis.worst_case import WorstCaseRange
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.scenario.build import batches
from leaderless_consensus.scenario.robots import Robots
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.warnings import scenario_warnings
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing

#: Entries of S0 that are typed with a few digits are off by about this share of its norm.
_TYPING_ERROR = 1e-4


def check(scenario: Scenario) -> Block:
    """Predict the agreed motion, and test it against each arm's limits and clearance.

    Nothing moves, and no arm is simulated. An unsafe scenario raises no error: it has refusals.

    The findings have these keys. The first four are always there, and the others may be missing if
    there is a refusal.

    - `refusals`: Why the scenario must not run, as sentences. It may run if this is empty.
    - `warnings`: Sentences on flaws of the URDFs, on likely wrong units, and on clearance.
    - `advice`: Sentences on gains, proposals and limits that could be better.
    - `spanning_tree`: Whether the graph has one. If not, `groups` lists the sets of agents
      that listen to nobody else.
    - `roots`: Each root's share in the agreed group model S*, by name.
    - `lambda1`: The least real part of the Laplacian's non-zero eigenvalues. None for a
      single agent.
    - `gain_bounds`: The least `mu1` and `mu2` that the paper's proof asks for. It is
      missing for a single agent.
    - `S_star`, `eigenvalues`: S*, and its eigenvalues as [real, imaginary].
    - `frequencies`: Those of the agreed motion, in rad/s.
    - `drift`: The constant speed of each entry of η; 0 for one that stays bounded.
    - `agents`: By name, lists with an entry for each of the arm's `joints`: the `centre`,
      amplitude (`swing`), `drift`, peak `velocity` and peak `torque` of the agreed motion, and
      the `lowest` and `highest` reference from the start on. An arm with a limit on its
      `torque_rate` has the peak of that too. A joint that drifts swings about
      centre + drift · t, and has None for the bound ahead of it. Its `limit_time` is when it
      would reach a position limit, or None. There are also the `limits` in force, the
      worst-case range on any network (`any_links`), and K's stability margin (`loop`).
      `interface` is "position", "effort" for torques through a trajectory controller, or
      "effort-direct". An arm that takes positions has no `torque` and no `loop`.
      An arm with a path has its `lap`: the agreed `seconds`, the `shortest` that the limits
      allow, and the `limit` that sets it.
    - `clearance`: How close the arms come to each other, to themselves and to obstacles.
    - `stop_together`: The names of the arms whose stop pauses the group.
    - `ramp_time`: The seconds that a change of the speed scaling takes.

    Args:
        scenario: What `load_scenario` returned.

    Returns:
        The findings as plain data, as `check --json` prints them.
    """
    findings = _check(scenario)
    if scenario.data.get("stop_together", "auto") == "auto" and "clearance" in findings:
        near = messages.could_touch(findings["clearance"])
        findings["stop_together"] = names = [name for name in scenario.agents if name in near]
        if names and not findings["refusals"]:  # the group then starts at rest, on another way
            return _check(_with(scenario, stop_together=names))
    return findings


def with_findings(scenario: Scenario, findings: Block) -> Scenario:
    """Return the scenario to run: with the arms that stop together, and a ramp that suits all."""
    chosen = scenario.data.get("stop_together", "auto")
    if chosen == "auto":
        chosen = findings.get("stop_together") or chosen
    scenario = _with(scenario, stop_together=chosen)
    if findings.get("ramp_time", 0) > scenario.ramp_time:
        return _with(scenario, ramp_time=findings["ramp_time"])
    return scenario


def _with(scenario: Scenario, **keys: object) -> Scenario:
    return replace(scenario, data={**scenario.data, **keys})


def _check(scenario: Scenario) -> Block:
    graph = Graph(scenario.neighbours)
    findings: Block = {"spanning_tree": len(graph.sources) == 1, "refusals": [], "advice": []}
    findings["warnings"] = scenario_warnings(scenario)
    if not findings["spanning_tree"]:
        groups = [[graph.names[i] for i in members] for members in graph.sources]
        findings["groups"] = groups
        findings["refusals"].append(
            "The graph has no spanning tree. These groups listen to no agent outside them, so "
            f"they cannot agree: {listing([f'({listing(group)})' for group in groups])}. "
            f"Add an edge such as {{from: {groups[0][0]}, to: {groups[1][0]}}}."
        )
        return findings
    findings["refusals"] += inconsistencies(scenario)
    if findings["refusals"]:
        return findings
    prediction = Prediction(scenario, graph)
    roots = {graph.names[i]: float(prediction.weights[i]) for i in graph.sources[0]}
    findings.update(
        roots=roots,
        lambda1=graph.lambda1(),
        S_star=prediction.model.tolist(),
        eigenvalues=[[float(x.real), float(x.imag)] for x in prediction.spectrum.eigenvalues],
    )
    if findings["lambda1"] is not None:
        _check_observer_gains(findings, scenario, graph)
    if prediction.spectrum.growth:
        findings["refusals"].append(_growth_refusal(findings, prediction))
        return findings
    findings["refusals"] += phase_refusals(scenario, prediction)
    if findings["refusals"]:
        return findings
    if prediction.spectrum.can_drift:
        _check_drift(findings, scenario, prediction)
    elif scenario.on_drivers or scenario.data.get("network"):
        _check_proposals(findings, scenario)
    findings["frequencies"] = prediction.frequencies
    findings["drift"] = prediction.drift(np.eye(len(prediction.model))).tolist()
    if (count := len(prediction.harmonics.families)) > 2:
        findings["advice"].append(
            f"The motion has {count} unrelated frequencies, so the samples of the torques and "
            "of a tool's reach lie far apart. The true peaks may be higher, so leave a margin."
        )
    findings["advice"] += frequency_advice(scenario)
    findings["advice"] += timing_advice(scenario, prediction.span())
    _check_arms(findings, scenario, prediction)
    findings["stop_together"] = scenario.stop_together
    scenario = with_findings(scenario, findings)
    found = GroupClearance(scenario, None if findings["refusals"] else prediction).findings
    findings["clearance"] = found
    findings["refusals"] += messages.refusals(found, scenario)
    findings["warnings"] += messages.warnings(found, scenario)
    return findings


def require_safe(scenario: Scenario, *, force: bool) -> tuple[Scenario, list[str]]:
    """Raise a `ScenarioError` with the refusals of `check`, unless forced.

    Return the scenario to run, as `with_findings` does, and the warnings about clearance.
    """
    if force and scenario.on_drivers:
        real = listing(scenario.on_drivers)
        raise ScenarioError(f"--force is for simulation only, and there is a driver on {real}")
    if force:  # only the arms of one cell can be found to touch
        together = any(len(cell) > 1 for cell in Robots(scenario).cells)
        return with_findings(scenario, check(scenario) if together else {}), []
    findings = check(scenario)
    if refusals := findings["refusals"]:
        hint = [] if scenario.on_drivers else ["--force (force:=true) simulates it anyway."]
        raise ScenarioError("\n".join(refusals + hint))
    return with_findings(scenario, findings), [*messages.warnings(findings["clearance"], scenario)]


def complex_text(real: float, imaginary: float) -> str:
    """Format an eigenvalue without its rounding noise."""
    real, imaginary = round(real, 9) + 0.0, round(imaginary, 9)
    return f"{real:.4g}{imaginary:+.4g}i" if imaginary else f"{real:.4g}"


def _growth_refusal(findings: Block, prediction: Prediction) -> str:
    rounded, hint = Spectrum(prediction.model, _TYPING_ERROR), ""
    if rounded.can_drift and not rounded.growth:
        hint = " If a drift at a constant speed is meant, give S0 to 13 digits."
    return (
        f"The group's motion {prediction.spectrum.growth}: S* has the eigenvalues "
        f"{listing([complex_text(*value) for value in findings['eigenvalues']])}. "
        f"S* is a mean of S0 over the roots, so change S0 of {listing(list(findings['roots']))}. "
        f"Any mean of skew-symmetric matrices, such as [[0, w], [-w, 0]], is safe.{hint}"
    )


def _check_drift(findings: Block, scenario: Scenario, prediction: Prediction) -> None:
    """Advise of what a restart or a real network, which changes the weights, does to a drift."""
    if len(findings["roots"]) == 1 and len(scenario.agents) > 1:
        findings["advice"].append(
            f"{listing(list(findings['roots']))} hears no other agent. If it restarts, it pulls "
            "the group all the way back to where the drift began, at high speed. Add an edge to it."
        )
    proposals = np.array([block["S0"] for block in scenario.agents.values()], dtype=float)
    weights = prediction.weights * np.random.default_rng(0).uniform(0.5, 1.5, len(proposals))
    other = Spectrum(np.tensordot(weights / weights.sum(), proposals, 1))
    if other.growth or not other.can_drift:
        findings["advice"].append(
            f"Only this exact mean of S0 over {listing(list(findings['roots']))} drifts. Late or "
            "lost messages change the mean, and the motion would then swing or grow. Give each S0 "
            "the same form, such as [[0, k], [0, 0]] with a k of its own."
        )


def _check_observer_gains(findings: Block, scenario: Scenario, graph: Graph) -> None:
    gains, lambda1 = scenario.data["observer"], findings["lambda1"]
    size = float(np.linalg.norm(findings["S_star"], 2))
    findings["gain_bounds"] = bounds = {
        "mu1": 2 * (gains["mu2"] * graph.norm() + size) / lambda1,
        "mu2": size / lambda1,
    }
    if gains["mu1"] < bounds["mu1"] or gains["mu2"] <= bounds["mu2"]:
        findings["advice"].append(
            f"The paper's proof asks for mu1 ≥ {bounds['mu1']:.3g} and mu2 > {bounds['mu2']:.3g}; "
            f"these are {gains['mu1']:g} and {gains['mu2']:g}. The bounds are sufficient, not "
            "necessary, and the paper's own example misses them."
        )
    share = max(gains["mu1"], gains["mu2"]) * graph.laplacian.diagonal().max()
    if share > 0.5 * min(scenario.data["exchange_rate"], scenario.rate):
        findings["advice"].append(
            "The observers move far between two messages, so the agreed motion will differ from "
            "this prediction. Raise exchange_rate, or lower mu1 and mu2."
        )


def _check_proposals(findings: Block, scenario: Scenario) -> None:
    blocks = scenario.agents.items()
    if names := [n for n, b in blocks if not np.allclose(b["S0"], -np.transpose(b["S0"]))]:
        findings["advice"].append(
            f"S0 of {listing(names)} is not skew-symmetric, so late or lost messages at the start "
            "can make the motion much larger than predicted. The `proposal` shorthand avoids that."
        )


def _check_arms(findings: Block, scenario: Scenario, prediction: Prediction) -> None:
    index, arms = {name: i for i, name in enumerate(scenario.agents)}, {}
    worst_case, at_risk, safety = WorstCaseRange(scenario), [], {}
    findings["ramp_time"] = scenario.ramp_time
    for configs in batches([scenario.agent_config(name) for name in scenario.agents]):
        arm = ArmCheck(configs[0], prediction, worst_case)
        at_risk += [config["name"] for config in configs if arm.at_risk]
        for name in (config["name"] for config in configs):
            arms[name], safety[name] = arm.findings(index[name], scenario.agents[name]), arm.arm
            needed = math.ceil(100 * arm.ramp_time(scenario.agents[name])) / 100
            findings["ramp_time"] = max(findings["ramp_time"], needed)
            findings["advice"] += arm.advice(name, scenario.agents[name])
            findings["refusals"] += arm.refusals(name, arms[name], scenario.agents[name])
    findings["agents"] = {name: arms[name] for name in scenario.agents}
    if not findings["refusals"]:
        findings["refusals"] += start_refusals(scenario, prediction, safety)
    if at_risk and not findings["refusals"]:
        findings["advice"].append(
            "Late or lost messages, or a late start, could make the motion pass a limit of "
            f"{listing(at_risk)}, which would then refuse to follow, or stop. Smaller proposals "
            "rule that out."
        )
    for verdict, meaning in (("unstable", "too high"), ("marginal", "near its limit")):
        names = [name for name in index if arms[name].get("loop", {}).get("verdict") == verdict]
        if names:
            findings["advice"].append(
                f"K is {meaning} for the rate on {listing(names)}. "
                "Lower control.K or raise the rate."
            )
