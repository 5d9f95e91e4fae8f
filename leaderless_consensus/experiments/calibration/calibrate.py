"""Calibrate the arms of a scenario."""

import json
from collections.abc import Callable, Sequence

import numpy as np

from leaderless_consensus.analysis.check import check
from leaderless_consensus.analysis.consistency import inconsistencies
from leaderless_consensus.errors import RunError, ScenarioError
from leaderless_consensus.experiments.calibration.findings import findings
from leaderless_consensus.experiments.calibration.recording import (
    Recording,
    calibration_scenario,
    simulated_recording,
)
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.schema import suggest
from leaderless_consensus.utils.block import (
    Block,
    takes_direct_torque,
    takes_positions,
    trajectory_rate,
)


def calibrate(scenario: Scenario, names: Sequence[str] = ()) -> dict[str, Block]:
    """Measure the rotor inertia of simulated arms, as the `calibrate` command does.

    Each arm is moved alone for 13.5 s by small sines, and a model is fitted to its sensor data.

    Args:
        scenario: What `load_scenario` returns.
        names: The agents to calibrate. The default is all with a URDF that are on direct torque.

    Returns:
        A dict for each agent, by name. If the arm faulted or the fit is poor, its only key is
            `refusal`, the reason. Otherwise `refusal` is empty, and `armature` has the values for
            `model.armature` in the order of `joints`, in kg·m² (kg on a sliding joint). They are
            at the low end of the best fit, `estimate` ± `doubt`. The other keys are `friction`,
            `payload`, `delay`, `torque_gain`, `torque_gains`, `unexplained` and `excursion`.

    Raises:
        ConsensusError: If an agent is unknown, has no URDF, has a driver or is not on direct
            torque, or if `check` refuses its arm. A real arm needs the command.
    """
    names = choose_arms(scenario, names)
    if real := [name for name in names if name in scenario.on_drivers]:
        raise ScenarioError(f"{real[0]} has a driver; use the `calibrate` command")
    # Arms with identical settings are simulated once.
    settings = {
        name: json.dumps(calibration_scenario(scenario, [name]).agents[name]) for name in names
    }
    distinct = {key: name for name, key in settings.items()}
    found = {
        key: findings_or_refusal(scenario, name, simulated_recording)
        for key, name in distinct.items()
    }
    return {name: found[key] for name, key in settings.items()}


def choose_arms(scenario: Scenario, names: Sequence[str]) -> list[str]:
    """Return the named agents, or all that suit, after checking that they can be calibrated."""
    with_urdf = [
        name for name, block in scenario.agents.items() if block["model"]["type"] == "urdf"
    ]
    for name in names:
        if name not in scenario.agents:
            raise ScenarioError(f"unknown agent '{name}'; {suggest(name, scenario.agents)}")
    direct = [name for name in with_urdf if takes_direct_torque(scenario.agents[name])]
    chosen = list(dict.fromkeys(names)) or direct or with_urdf or list(scenario.agents)
    for name in chosen:
        _require_direct_torque(name, scenario.agents[name])
    if without_urdf := [name for name in chosen if name not in with_urdf]:
        raise ScenarioError(f"{without_urdf[0]} has no URDF, and only such a model has an armature")
    refusals = [
        line
        for name in chosen
        for line in check(calibration_scenario(scenario, [name]))["refusals"]
    ]
    real = [name for name in chosen if name in scenario.on_drivers]
    if refusals := refusals or list(inconsistencies(calibration_scenario(scenario, real))):
        raise ScenarioError("\n".join(refusals))
    return chosen


def _require_direct_torque(name: str, block: Block) -> None:
    if takes_positions(block):
        raise ScenarioError(
            f"{name} takes positions, and needs no calibration: its agent learns the arm's servo "
            "during every run"
        )
    if trajectory_rate(block):
        remedy = (
            "Calibrate with a file from `init --interface effort-direct`"
            if "driver" in block
            else "Calibrate without plant.trajectory_rate"
        )
        raise ScenarioError(
            f"{name} takes torques through a trajectory controller, and the fit needs every torque "
            f"to come from the agent. {remedy}, and copy the model.armature that it finds."
        )


def findings_or_refusal(
    scenario: Scenario, name: str, get_recording: Callable[[Scenario, str], Recording]
) -> Block:
    """Return the findings for an arm's recording, or only the `refusal`."""
    try:
        with np.errstate(all="ignore"):
            recording = get_recording(scenario, name)
            return {"refusal": "", **findings(scenario.agents[name], recording)}
    except RunError as error:
        return {"refusal": str(error)}
