"""One `Agent.step` of a Panda under the composite law, in closed loop at a simulated 1 kHz."""

import gc
import time

import numpy as np
import pinocchio

from benchmarks.tools import interleaved, table
from leaderless_consensus import load_scenario
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.simulation.plant import Plant

STEPS, WARM_UP = 8000, 500


def trial() -> np.ndarray:
    """Return the median and the 99th percentile, in µs, of the step and of the regressor."""
    scenario = load_scenario("mixed_arms", ["rate=1000"])
    agent, plant = build_agent(scenario.agent_config("panda")), Plant(scenario, ["panda"])
    neighbour = build_agent(scenario.agent_config("panda"))
    arm = pinocchio.buildModelFromXML(agent.model.urdf)
    data, times = arm.createData(), np.zeros((STEPS, 2))
    for step in range(STEPS):
        t, (q, qd) = step / 1000, plant.measure()
        if step % 20 == 0:
            neighbour.membership.advance(t)
            agent.receive("ur5", neighbour.message())
        start = time.perf_counter()
        tau = agent.step(t, q, qd)
        middle = time.perf_counter()
        pinocchio.computeJointTorqueRegressor(arm, data, q, qd, qd)
        times[step] = middle - start, time.perf_counter() - middle
        plant.advance(t, 0.001, tau)
    if agent.fault:
        raise RuntimeError(agent.fault)
    return 1e6 * np.percentile(times[WARM_UP:], [50, 99], axis=0).T


def main() -> None:
    """Print the table."""
    gc.disable()  # as in an agent's process
    step, regressor = interleaved({"both": trial}, 5)["both"]
    gc.enable()
    rows = [
        ["`Agent.step`", *step.round()],
        ["one Pinocchio torque regressor", *regressor.round(1)],
    ]
    table(["what", "median (µs)", "p99 (µs)"], [*rows, ["ratio", *(step / regressor).round()]])
