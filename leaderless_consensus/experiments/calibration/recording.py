"""The scenario that calibration runs, and the recording that it makes of each arm."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from leaderless_consensus.errors import RunError
from leaderless_consensus.experiments.calibration.chirp import DURATION
from leaderless_consensus.experiments.calibration.excitation import (
    CALIBRATION_BEGUN,
    CALIBRATION_ENDED,
    attach_excitation,
)
from leaderless_consensus.results.results import Results
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.ticker import Ticker

#: The recording's rate, in Hz: ample for the sines, and light on an agent that must keep 1 kHz.
ROW_RATE = 250


class Recording(NamedTuple):
    """One arm's measured positions and commands, (rows, n), at `t` seconds after activation."""

    t: Array
    q: Array
    tau: Array


def calibration_scenario(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """Return a scenario of these arms with no edges, no events and no motion of the group."""
    data = {k: v for k, v in scenario.data.items() if k not in ("agents", "events", "network")}
    agents = {name: copy.deepcopy(scenario.agents[name]) for name in names}
    for block in agents.values():
        still = [[0.0] for _ in block["model"]["joints"]]
        block.update(S0=[[0.0]], eta0=[0.0], output={**block.get("output", {}), "matrix": still})
        block["output"].pop("tool", None)
        block["output"].pop("path", None)
    rates = [block.get("driver", {}).get("rate", scenario.rate) for block in agents.values()]
    data.update(
        stop_together=False,
        edges=[],
        agents=agents,
        duration=DURATION,
        trace_rate=min([ROW_RATE, *rates]),
    )
    return Scenario(f"{scenario.name}-calibration", data)


def simulated_recording(scenario: Scenario, name: str) -> Recording:
    """Excite a simulated arm. Unlike a trace, the recording has only what its sensors give.

    Raises:
        RunError: If the arm faults or diverges.
    """
    scenario = calibration_scenario(scenario, [name])
    plant, agent = Plant(scenario), build_agent(scenario.agent_config(name))
    attach_excitation(agent)
    rows, due, h = [], Ticker(ROW_RATE), 1 / scenario.rate
    for t in (h * np.arange(scenario.steps)).tolist():
        q, qd = plant.measure()
        tau = agent.step(t, q, qd)
        if agent.fault:
            raise RunError(f"it went to its safe state after {t:.2f} s: {agent.fault}")
        if due.due(t):
            rows.append((t, q.copy(), tau))
        plant.advance(t, h, tau)
    return Recording(*map(np.array, zip(*rows, strict=True)))


def saved_recording(results: Results, name: str) -> Recording:
    """Return an arm's last complete calibration in a results folder.

    Raises:
        RunError: If it did not come to its end.
    """
    end, problem = None, "it was never activated"
    for t, _, kind, detail in (event for event in results.events if event.agent == name):
        if kind == CALIBRATION_BEGUN:
            problem = "its motion was cut short"
        elif kind == CALIBRATION_ENDED:
            end = t
        elif kind == "fault":
            problem = f"it went to its safe state: {detail}"
    if end is None:
        failed = results.summary["status"] == "failed"
        raise RunError(results.summary["reason"] if failed else problem)
    start = end - DURATION
    q, tau = results.series(name, "q"), results.series(name, "tau")
    rows = (results.t >= start) & (results.t <= end) & np.isfinite(q + tau).all(1)
    return Recording(results.t[rows] - start, q[rows], tau[rows])
