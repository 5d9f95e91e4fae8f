"""The default law against the gradient law at fixed gains, on single arms with each flaw of
`stress`. A ratio is the default's error over the baseline's, and the gain is the inverse of the
steady ratio's geometric mean. Ratios leave out the cases in which either run faulted.

ROBOTS names a folder of more scenarios. ARMS, FLAWS and RATES choose a part, as lists with commas.
ROWS names a file to take every run's figures as JSON.
"""

from __future__ import annotations

import copy
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.cases import write_scenario
from benchmarks.tools import scratch, table
from leaderless_consensus import load_scenario
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.scenario.scenario import Block, Scenario
from leaderless_consensus.stress.flaws import CASES, with_flaws
from leaderless_consensus.stress.pool import run_trials
from leaderless_consensus.stress.sizes import measure
from leaderless_consensus.stress.stress import without_drivers
from leaderless_consensus.stress.trial import Trial

UR_HOME = [0, -1.3, 1.4, -1.6, -1.5, 0]
#: The fixed-base arms of example-robot-data, each with its rest pose. Robots with several limbs
#: are left out, and so is finger_edu, as MuJoCo refuses the inertia of its last link.
EXAMPLES = {
    "panda": ("panda_description/urdf/panda.urdf", [0, -0.4, 0, -2, 0, 1.7, 0.8]),
    "ur3": ("ur_description/urdf/ur3_robot.urdf", UR_HOME),
    "ur5": ("ur_description/urdf/ur5_robot.urdf", UR_HOME),
    "ur10": ("ur_description/urdf/ur10_robot.urdf", UR_HOME),
    "kinova": ("kinova_description/robots/kinova.urdf", [0, 2.9, 1.4, 0, 3.1, 0]),
    "xarm7": ("xarm_description/urdf/xarm7.urdf", [0, -0.3, 0, 1, 0, 1.2, 0]),
    "z1": ("z1_description/urdf/z1.urdf", [0, 1.2, -1.2, 0, 0, 0, -0.7]),
    "so100": ("so_arm_description/urdf/so100.urdf", [0, 1.5, -1.3, -0.5, 0, 0.7]),
    "so101": ("so_arm_description/urdf/so101.urdf", [0, -0.3, 0.4, 0.5, 0, 0.6]),
    "double_pendulum": ("double_pendulum_description/urdf/double_pendulum.urdf", [2.5, 0.5]),
    "asr_twodof": ("asr_twodof_description/urdf/TwoDofs.urdf", [0.5, 0.8]),
    "talos_arm": ("talos_data/robots/talos_left_arm.urdf", [0.4, 0, -0.8, 0, 0, 0]),
}
TUNING = ("panda", "ur5", "kinova", "z1", "xarm6", "ur20", "so101", "scara", "rrbot")
VARIANTS = ("baseline", "untold", "told")
ERRORS = ("tracking_error", "worst_tracking_error")


def example(name: str) -> Scenario:
    """Return a scenario of one of the `EXAMPLES`."""
    path, home = EXAMPLES[name]
    arm: Block = {
        "proposal": {"frequency": 1.3, "amplitude": 1},
        "model": {"type": "urdf", "path": f"package://example-robot-data/robots/{path}"},
        "output": {"offset": home, "matrix": (0.2 * np.eye(2)[np.arange(len(home)) % 2]).tolist()},
    }
    if name == "double_pendulum":  # it has no limits, and without this one would not blend in
        arm["limits"] = {"velocity": 5}
    if name == "talos_arm":  # its gripper's friction alone is at the gripper's torque limit
        arm["model"]["joints"] = [f"arm_left_{i}_joint" for i in range(2, 8)]
    with scratch() as folder:
        return load_scenario(write_scenario({"format": 1, "agents": {"arm": arm}}, folder))


def alone(scenario: Scenario, rate: float) -> Scenario:
    """Return a scenario's first arm on its own, on default gains, at 1.3 rad/s for 20 s."""
    block = next(iter(without_drivers(scenario).agents.values()))
    block.update(S0=[[0, 1.3], [-1.3, 0]], eta0=[0, 1], control={"adaptation": "composite"})
    run = {"rate": rate, "duration": 20, "edges": [], "events": [], "agents": {"arm": block}}
    return Scenario(scenario.name, {**scenario.data, **run})


def variants(scenario: Scenario, flaws: Iterable[str]) -> Iterator[tuple[str, str, Trial]]:
    """Yield the flaw, the variant and the trial. The variants of a flaw share one plant.

    The baseline's settings are written out, so that they stay when the defaults change. A plant
    whose flaw says nothing of its rotors has those that the baseline guesses.
    """
    block = scenario.agents["arm"]
    sizes = {"arm": measure(block)}
    guess = np.minimum(0.004 * build_model(block["model"]).limits["torque"], 0.05).tolist()
    block["plant"]["armature"] = guess
    inertia = build_model({**block["model"], "armature": guess}).inertia(
        np.array(block["output"]["offset"], dtype=float)
    )
    gains = {"adaptation": "gradient", "K": (20 * (inertia + inertia.T)).tolist(), "alpha": 10}
    for flaw in flaws:
        flawed = with_flaws(scenario, flaw, sizes)
        for variant in VARIANTS:
            own = copy.deepcopy(flawed)
            arm = own.agents["arm"]
            if variant == "baseline":
                arm["model"]["armature"], arm["control"] = guess, gains
            elif variant == "told":
                arm["model"]["armature"] = arm["plant"]["armature"]
            yield flaw, variant, Trial(own, sizes)


def chosen(variable: str, known: Iterable[str]) -> list[str]:
    """Return the names that an environment variable lists, or all."""
    known = list(known)
    names = os.environ[variable].split(",") if os.environ.get(variable) else known
    if unknown := set(names) - set(known):
        sys.exit(f"{variable}: no {unknown.pop()}; there are {', '.join(known)}")
    return names


def plan() -> Iterator[tuple[Block, Trial]]:
    """Yield each run's labels and its trial."""
    files = {}
    if folder := os.environ.get("ROBOTS"):
        files = {path.stem: path for path in sorted(Path(folder).glob("*.yaml"))}
        if not files:
            sys.exit(f"ROBOTS: {folder} has no scenario")
    flaws = chosen("FLAWS", CASES)
    for arm in chosen("ARMS", {**EXAMPLES, **files}):
        scenario = load_scenario(files[arm]) if arm in files else example(arm)
        for rate in map(int, chosen("RATES", ("500", "1000"))):
            for flaw, variant, trial in variants(alone(scenario, rate), flaws):
                yield {"arm": arm, "rate": rate, "flaw": flaw, "variant": variant}, trial


def run() -> list[Block]:
    """Return each run's labels and findings. Runs that are the same are made once."""

    def show(share: float) -> None:
        if sys.stderr.isatty():
            print(f"{share:4.0%} of {len(distinct)} runs", end="\r", file=sys.stderr)

    planned = [(labels, json.dumps(trial.scenario.data), trial) for labels, trial in plan()]
    distinct = {key: trial for _, key, trial in planned}
    found = dict(zip(distinct, run_trials(list(distinct.values()), show), strict=True))
    return [{**labels, **found[key]["arm"]} for labels, key, _ in planned]


def compare(rows: list[Block], variant: str) -> list[object]:
    """Return the figures of one variant over some runs."""
    base, own = ([row for row in rows if row["variant"] == v] for v in ("baseline", variant))
    sound = [row for row in own if not row["fault"]]
    pairs = [(a, b) for a, b in zip(own, base, strict=True) if not (a["fault"] or b["fault"])]
    ratios = np.array([[a[key] / b[key] for key in ERRORS] for a, b in pairs])
    relative = ["", "", ""]
    if pairs and variant != "baseline":
        gain = np.exp(-np.log(ratios[:, 0]).mean())
        relative = [f"{value:.3g}" for value in (*ratios.max(0), gain)]
    return [
        f"{len(own) - len(sound)} of {len(own)}",
        sum(bool(row["backed_off"]) for row in own),
        *relative,
        f"{max(row['torque_activity'] or 0 for row in own):.2f}",
        f"{sum(row['tracking_error'] <= 1e-3 for row in sound) / len(own):.0%}",
    ]


def main() -> None:
    """Print the tables."""
    rows = run()
    if path := os.environ.get("ROWS"):
        Path(path).write_text(json.dumps(rows, indent=1))
    header = ["variant", "faults", "backed off", "worst steady ratio", "worst peak ratio", "gain"]
    header += ["most activity (limits/s)", "within 1 mrad"]
    for title, tuning in (("The arms that were tuned on", True), ("The arms held out", False)):
        half = [row for row in rows if (row["arm"] in TUNING) == tuning]
        for key in ("arm", "flaw") if half else ():
            groups = {row[key]: [r for r in half if r[key] == row[key]] for row in half}
            print(f"\n{title}, by {key}:\n")
            table(
                [key, *header],
                (
                    [name, variant, *compare(group, variant)]
                    for name, group in {**groups, "**together**": half}.items()
                    for variant in VARIANTS
                ),
            )
