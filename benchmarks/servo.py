"""Arms that take positions, and torque through a trajectory controller.

The first tables compare plain streaming of the reference with the agent, which is told nothing of
the servo. Errors are in mrad, for the worst joint, at every control step. The settled ones are over
the last 5 s of 20. While learning is the largest distance from the reference in the whole run.

The last table has the steady errors of torque control under the flaws of `stress`, in mrad.
TABLES chooses a part: servo or torque. ARMS names other arms for the last table, as in ARMS=z1.
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, expm

from benchmarks.arms import EXAMPLES, example, single_arm
from benchmarks.cases import write_scenario
from benchmarks.rough import chosen
from benchmarks.tools import scratch, table
from leaderless_consensus import load_scenario
from leaderless_consensus.experiments.stress.arm_scale import arm_scale
from leaderless_consensus.experiments.stress.flaws import CASES, with_flaws
from leaderless_consensus.experiments.stress.parallel import run_trials
from leaderless_consensus.experiments.stress.trial import Trial
from leaderless_consensus.results.tracking_errors import WINDOW
from leaderless_consensus.scenario.build import build_agent, build_output
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.simulation.plants.plant import Plant
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

DURATION = 20
RATES = (50, 250, 1000)
#: Each is named by delay + 2 damping / bandwidth, the time by which it follows a slow motion.
SERVOS = {
    "10 ms": {"delay": 0.002, "bandwidth": 250, "damping": 1},
    "60 ms": {"delay": 0.02, "bandwidth": 50, "damping": 1},
    "150 ms": {"delay": 0.07, "bandwidth": 25, "damping": 1},
    "30 ms, ringing": {"delay": 0.01, "bandwidth": 20, "damping": 0.2},
    "150 ms, ringing": {"delay": 0.13, "bandwidth": 20, "damping": 0.2},
}
#: The arm, the frequencies of its motion in rad/s, and what replaces keys of its `output`.
MOTIONS: dict[str, tuple[str, Sequence[float], Block]] = {
    "UR5, one sine": ("ur5", [1.3], {}),
    "SO-101, two sines": (
        "so101",
        [0.9, 2.5],
        {"matrix": [[0.2, 0, 0.1, 0], [0, 0.2, 0, 0.1]] * 3},
    ),
    "Panda, tool circle": (
        "panda",
        [1.3],
        {"tool": "panda_hand_tcp", "matrix": [[0, 0], [0.1, 0], [0, 0.1]]},
    ),
}
TORQUE_ARMS = ("panda", "ur5", "xarm7")
#: None is direct torque.
TRAJECTORY_RATES = (None, 250, 100)


def servo_scenario(motion: str, servo: str, rate: float) -> Scenario:
    """Return one arm that takes positions, and stands at the middle of its motion."""
    name, frequencies, output = MOTIONS[motion]
    block = example(name).agents["arm"]
    arm = {
        "S0": block_diag(*([[0, w], [-w, 0]] for w in frequencies)).tolist(),
        "eta0": [0, 1] * len(frequencies),
        "model": block["model"],
        "output": block["output"] | output,
        "control": {"interface": "position"},
        "plant": {"servo": SERVOS[servo]},
    }
    data = {"format": 1, "rate": rate, "duration": DURATION, "agents": {"arm": arm}}
    with scratch() as folder:
        return load_scenario(write_scenario(data, folder))


def agreed_motion(scenario: Scenario, t: Array) -> Array:
    """Return the joint positions of exp(S t) η at evenly spaced times from 0, (times, n)."""
    block = scenario.agents["arm"]
    flow, eta = expm(np.array(block["S0"]) * t[1]), [np.array(block["eta0"], dtype=float)]
    for _ in t[1:]:
        eta.append(flow @ eta[-1])
    return build_output(scenario, "arm").map_path(np.array([eta]))[0]


def run_servo(trial: Trial, *_: object) -> dict[str, Block]:
    """Return the errors of streaming and of the agent, in rad. After a fault they are infinite."""
    scenario, h = trial.scenario, 1 / trial.scenario.rate
    t = h * np.arange(scenario.steps)
    motion, settled = agreed_motion(scenario, t), t >= DURATION - WINDOW
    (streamed, q, reference), plant = np.zeros((3, *motion.shape)), Plant(scenario)
    # Streaming has nothing to learn, so it needs only a few seconds to settle.
    for i in np.flatnonzero(t >= DURATION - WINDOW - 4):
        streamed[i] = plant.state[0]
        plant.advance(t[i], h, motion[i])
    plant, agent = Plant(scenario), build_agent(scenario.agent_config("arm"))
    for i, now in enumerate(t.tolist()):
        command = agent.step(now, *plant.measure())
        q[i], reference[i] = plant.state[0], np.inf if agent.fault else agent.target[0]
        plant.advance(now, h, command)
    errors = {"learning": np.abs(q - reference).max()}
    for name, positions in (("streaming", streamed), ("agent", q)):
        off = (positions - motion)[settled]
        errors[f"{name} worst"] = np.abs(off).max()
        errors[f"{name} RMS"] = np.sqrt(np.mean(off**2, 0)).max()
    return {"arm": errors}


def servo_tables() -> None:
    """Print the worst of all motions for each servo and rate, and the worst of each motion."""
    cases = list(itertools.product(MOTIONS, SERVOS, RATES))
    trials = [Trial(servo_scenario(*case), {}) for case in cases]
    found = dict(zip(cases, run_trials(trials, None, run_servo), strict=True))
    keys = "streaming worst", "streaming RMS", "agent worst", "agent RMS", "learning"
    header = [*keys[:-1], "agent while learning"]

    def worst(*labels: object) -> list[str]:
        runs = [run["arm"] for case, run in found.items() if set(labels) <= set(case)]
        return [f"{1e3 * max(run[key] for run in runs):.2f}" for key in keys]

    rows = ([*pair, *worst(*pair)] for pair in itertools.product(SERVOS, RATES))
    table(["servo", "rate (Hz)", *header], rows)
    print()
    table(["arm and motion", *header], ([motion, *worst(motion)] for motion in MOTIONS))
    missed = [case for case, run in found.items() if not run["arm"]["agent worst"] <= 1e-3]
    print(f"\n{len(cases) - len(missed)} of {len(cases)} runs settle within 1 mrad.")
    for case in missed:
        print("- {}; servo {}; {} Hz: {} mrad".format(*case, worst(*case)[2]))


def torque_trial(arm: str, case: str, trajectory_rate: float | None) -> Trial:
    """Return an arm's trial at 500 Hz, with the flaws of a case of `stress`."""
    scenario = single_arm(example(arm), 500)
    scales = {"arm": arm_scale(scenario.agents["arm"])}
    flawed = with_flaws(scenario, case, scales)
    if trajectory_rate:
        flawed.agents["arm"]["plant"]["trajectory_rate"] = trajectory_rate
    return Trial(flawed, scales)


def torque_table() -> None:
    """Print each arm's steady errors, and in brackets their ratios to that of direct torque."""

    def cell(run: Block, direct: Block) -> str:
        if run["fault"]:
            return f"fault: {run['fault']['kind']}"
        error, compared = run["tracking_error"], run is not direct and not direct["fault"]
        ratio = f" ({error / direct['tracking_error']:.1f})" if compared else ""
        return f"{1e3 * error:.2g}{ratio}" + ", backed off" * bool(run["backed_off"])

    arms = chosen("ARMS", EXAMPLES) if "ARMS" in os.environ else TORQUE_ARMS
    trials = [torque_trial(*each) for each in itertools.product(arms, CASES, TRAJECTORY_RATES)]
    runs, rows = (found["arm"] for found in run_trials(trials)), []
    for labels in itertools.product(arms, CASES):
        ways = [next(runs) for _ in TRAJECTORY_RATES]
        rows.append([*labels, *(cell(run, ways[0]) for run in ways)])
    names = [f"{rate} trajectories/s" if rate else "direct" for rate in TRAJECTORY_RATES]
    table(["arm", "case", *names], rows)


def main() -> None:
    """Print the tables."""
    parts = {"servo": servo_tables, "torque": torque_table}
    for name in chosen("TABLES", parts):
        parts[name]()
        print()
