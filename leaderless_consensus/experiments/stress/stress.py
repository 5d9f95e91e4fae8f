"""Simulate a scenario under each flaw, and under all at once."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable

from leaderless_consensus.analysis.check import check
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.experiments.stress.advice import advise
from leaderless_consensus.experiments.stress.arm_scale import arm_scale
from leaderless_consensus.experiments.stress.flaws import case_names, cases_of, with_flaws
from leaderless_consensus.experiments.stress.parallel import run_trials
from leaderless_consensus.experiments.stress.trial import Trial
from leaderless_consensus.results.verdict import TOOL_KEYS
from leaderless_consensus.scenario.interface_keys import DEFAULT_SERVO
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.user_classes import has_own_model
from leaderless_consensus.utils.block import Block, takes_positions

#: Stands in for the parameters of a two-link arm that takes positions, and so needs no estimate.
_TWO_LINK = [0.9, 1.2, 0.2, 0.6, 0.3]


def stress(scenario: Scenario, progress: Callable[[float], None] | None = None) -> Block:
    """Return the findings of each case and the advice, as plain data."""
    if refusals := check(scenario)["refusals"]:
        raise ScenarioError("\n".join(refusals))
    planned = trials(scenario)
    arms: dict[str, Block] = {
        case: {name: None for name, block in scenario.agents.items() if case in cases_of(block)}
        for case in case_names(scenario)
    }
    outcomes = run_trials([trial for _, trial in planned], progress)
    for (case, _), found in zip(planned, outcomes, strict=True):
        arms[case].update(found)
    cases = {case: _worst_of(found) for case, found in arms.items()}
    scales = {name: scale for _, trial in planned for name, scale in trial.scales.items()}
    return {
        "passed": not any(case["fault"] for case in cases.values()),
        "cases": cases,
        "advice": list(advise(cases, scales)),
    }


def trials(scenario: Scenario) -> list[tuple[str, Trial]]:
    """Return the trials of each case. A simulation has one rate, so each rate needs its own."""
    simulated = without_drivers(scenario)
    rates = {name: scenario.agent_config(name)["rate"] for name in scenario.agents}
    own_models = any(map(has_own_model, scenario.agents.values()))
    predicted = check(simulated).get("agents", {}) if own_models else {}
    planned = []
    for rate in sorted(set(rates.values()), reverse=True):
        scales = {
            name: arm_scale(simulated.agents[name], predicted.get(name, {}).get("torque", 0))
            for name in rates
            if rates[name] == rate
        }
        at_rate = Scenario(simulated.name, {**simulated.data, "rate": rate})
        for case in case_names(scenario):
            if tested := {n: s for n, s in scales.items() if case in cases_of(scenario.agents[n])}:
                planned.append((case, Trial(with_flaws(at_rate, case, tested), tested)))
    return planned


def without_drivers(scenario: Scenario) -> Scenario:
    """Replace each driver by a plant that matches its model exactly, with one step of delay.

    The plant is driven in the same way. One that takes positions gets the default servo. The arms
    do not stop together, so that one arm's fault does not end the test of the others.
    """
    data = copy.deepcopy(scenario.data)
    data["stop_together"] = False
    for name in scenario.on_drivers:
        block = data["agents"][name]
        model, n = block["model"], len(block["model"]["joints"])
        if model["type"] == "urdf":
            physics = {"engine": "mujoco", "armature": model["armature"]}
        elif model["type"] == "python":
            if not any(model["estimate"]):
                raise ScenarioError(f"to simulate {name}, `stress` needs its model.estimate")
            physics = {"engine": "regressor", "parameters": model["estimate"]}
        else:
            known = any(model.get("estimate", ()))
            physics = {"engine": "builtin", "parameters": model["estimate"] if known else _TWO_LINK}
        driver = block.pop("driver")
        if takes_positions(block):
            drive: Block = {"servo": dict(DEFAULT_SERVO)}
        else:  # a torque gain makes it a `GearedArm`, which is braked until its first command
            drive = {"torque_gain": 1, "compensates_gravity": driver["compensates_gravity"]}
        if "trajectory_rate" in driver:
            drive["trajectory_rate"] = driver["trajectory_rate"]
        block["plant"] = {
            **physics,
            "q0": block.get("output", {}).get("offset", [0] * n),
            "qd0": [0] * n,
            "disturbance": [{} for _ in range(n)],
            "delay_steps": 1,
            **drive,
        }
    return Scenario(scenario.name, data)


def _worst_of(arms: dict[str, Block]) -> Block:
    def largest(values: Iterable[float | None]) -> float | None:
        return max((value for value in values if value is not None), default=None)

    tools = [key for key in TOOL_KEYS if any(key in arm for arm in arms.values())]
    figures = ("tracking_error", "worst_tracking_error", *tools, "torque_activity")
    faults = [{"agent": name, **arm["fault"]} for name, arm in arms.items() if arm["fault"]]
    return {
        **{key: largest(arm.get(key) for arm in arms.values()) for key in figures},
        "followed": all(arm["followed"] for arm in arms.values()),
        "backed_off": sorted(t for arm in arms.values() for t in arm["backed_off"]),
        "fault": min(faults, key=lambda fault: fault["t"], default=None),
        "agents": arms,
    }
