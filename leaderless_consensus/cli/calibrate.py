"""`calibrate`: measure each arm's rotor inertia, and print it to paste."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator

from leaderless_consensus.cli.scenario_argument import load
from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.experiments.calibration.calibrate import calibrate, choose_arms
from leaderless_consensus.ros.launcher.calibration import calibrate_drivers
from leaderless_consensus.scenario.warnings import warn
from leaderless_consensus.utils.block import Block


def execute(arguments: Namespace) -> None:
    """Print what was found, and fail if an arm was refused."""
    scenario = load(arguments.scenario, arguments)
    warn(scenario)
    names = choose_arms(scenario, arguments.agents)
    real = [name for name in names if name in scenario.on_drivers]
    simulated = [name for name in names if name not in real]
    if arguments.out and not real:
        raise ConsensusError("--out: only arms on drivers are recorded, and there is none")
    found = calibrate_drivers(scenario, real, arguments.out) if real else {}
    found.update(calibrate(scenario, simulated) if simulated else {})
    found = {name: found[name] for name in names}
    if arguments.json:
        print(json.dumps({"agents": found}, indent=1), flush=True)
    elif accepted := {name: arm for name, arm in found.items() if not arm["refusal"]}:
        print("\n".join(_lines(accepted)), flush=True)
    if refused := [name for name in names if found[name]["refusal"]]:
        raise RunError("\n".join(f"{n} is not calibrated: {found[n]['refusal']}" for n in refused))


def _lines(found: dict[str, Block]) -> Iterator[str]:
    for name, arm in found.items():
        yield from _arm_lines(name, arm)
    yield (
        "Rotor inertia is in kg·m², Coulomb friction in N·m, viscous friction in\n"
        "N·m·s/rad, and the distance moved in rad. A sliding joint has kg, N and m.\n"
        "The gain is the true torque divided by the commanded torque.\n"
        "Unexplained is the share of the joint's torque that the fit leaves over.\n\n"
        "Paste this into the scenario. Each value is at the low end of what fits,\n"
        "because too high a value makes the gains unstable.\n\nagents:"
    )
    for name, arm in found.items():
        values = ", ".join(f"{value:f}".rstrip("0").rstrip(".") for value in arm["armature"])
        yield f"  {name}:\n    model:\n      armature: [{values}]"


def _arm_lines(name: str, arm: Block) -> Iterator[str]:
    width, friction, load = max(map(len, arm["joints"])), arm["friction"], "no payload"
    if payload := arm["payload"]:
        place = ", ".join(f"{round(x, 3) + 0.0:g}" for x in payload["position"])
        load = f"payload {payload['mass']:.3g} kg at [{place}] m"
    yield f"{name}: {load}, delay {1e3 * arm['delay']:.1f} ms"
    yield f"  {'':{width}}  {'rotor inertia':>20}  Coulomb  viscous  gain  unexplained  moved"
    for j, joint in enumerate(arm["joints"]):
        doubt = math.ceil(1e4 * arm["doubt"][j]) / 1e4
        yield (
            f"  {joint:{width}}  {arm['estimate'][j]:10.4f} ± {doubt:7.4f}"
            f"  {friction['coulomb'][j]:7.2f}  {friction['viscous'][j]:7.2f}"
            f"  {arm['torque_gains'][j]:4.2f}  {arm['unexplained'][j]:11.1%}"
            f"  {arm['excursion'][j]:5.3f}"
        )
    yield ""
