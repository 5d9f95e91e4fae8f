"""The flaws of real arms. Each changes an agent's block, and may add events.

The sizes are plausible for geared arms, and are not measured on one. docs/guides/stress.md lists
them.
"""

import copy
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from leaderless_consensus.experiments.stress.arm_scale import ArmScale
from leaderless_consensus.hardware.presets import DRIVER_LIMITS
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.user_classes import has_own_model
from leaderless_consensus.utils.arrays import bounds
from leaderless_consensus.utils.block import Block, takes_positions


class FlawedArm(NamedTuple):
    """One arm of a scenario. A flaw changes `block` and `events` in place."""

    name: str
    block: Block
    scale: ArmScale
    events: list[Block]
    duration: float

    def add_event(self, at: float, action: str, **keys: object) -> None:
        """Add an event at the share `at` of the duration."""
        self.events.append({"at": at * self.duration, action: {"agent": self.name, **keys}})


def rotor(arm: FlawedArm) -> None:
    """Twice the inertia that the scenario gives, or else that of a highly geared joint."""
    heavy = 0.01 * arm.scale.limit if arm.scale.rotor is None else 2 * arm.scale.rotor
    arm.block["plant"]["armature"] = heavy.tolist()


def payload(arm: FlawedArm) -> None:
    """A mass at the tool, which is dropped halfway."""
    plant, shoulder = arm.block["plant"], float(arm.scale.limit.max())
    if arm.scale.tool is None:
        weight = [-0.1 * shoulder, -0.05 * shoulder]
        arm.add_event(0, "push", torque=weight, duration=arm.duration / 2)
        return
    own = plant.get("payload", {})
    place = own.get("position", [0, 0, 0]) if own else arm.scale.tool.tolist()
    plant["payload"] = {"mass": own.get("mass", 0) + 0.02 * shoulder, "position": place}
    changes = [event for event in arm.events if event.get("payload")]
    if not any(event["payload"]["agent"] == arm.name for event in changes):
        arm.add_event(0.5, "payload", mass=own.get("mass", 0))


def friction(arm: FlawedArm) -> None:
    """Friction that sticks and grows with the load, or the arm's own where that is more."""
    own = arm.block["plant"].setdefault("friction", {})
    viscous, coulomb = np.maximum(arm.scale.friction, np.outer((0.02, 0.03), arm.scale.limit))
    least = {"viscous": viscous, "coulomb": coulomb, "static": 1.5 * coulomb, "load": 0.05}
    own.update({key: np.maximum(value, own.get(key, 0)).tolist() for key, value in least.items()})


def elastic(arm: FlawedArm) -> None:
    """A lightly damped spring on each joint that has a rotor.

    An elastic joint is a geared one. So where the scenario gives no rotor inertia, it gets a
    moderate one.
    """
    plant, limit = arm.block["plant"], arm.scale.limit
    if plant.get("elasticity"):
        return
    inertia = 0.005 * limit if arm.scale.rotor is None else arm.scale.rotor
    stiffness = [k if R else None for k, R in zip((150 * limit).tolist(), inertia, strict=True)]
    damping = 2 * 0.02 * np.sqrt(150 * limit * inertia)
    plant["armature"] = inertia.tolist()
    plant["elasticity"] = {"stiffness": stiffness, "damping": damping.tolist()}


def sensing(arm: FlawedArm) -> None:
    """A 17-bit encoder, and torques that are delayed, 10% weak and rate-limited."""
    plant, limits = arm.block["plant"], arm.block.setdefault("limits", {})
    _encoder_and_delay(arm)
    plant["torque_gain"] = np.minimum(0.9, plant.get("torque_gain", 1)).tolist()
    if arm.scale.own_model:  # the rate limit is that of an arm's driver
        return
    fastest = bounds("limits.torque_rate", limits.get("torque_rate"), len(plant["q0"]))
    limits["torque_rate"] = np.where(
        fastest < np.inf, fastest, DRIVER_LIMITS["torque_rate"]
    ).tolist()


def push(arm: FlawedArm) -> None:
    """A force at the tool, in an oblique direction so that it loads as many joints as it can."""
    shoulder = float(arm.scale.limit.max())
    if arm.scale.own_model:
        arm.add_event(0.35, "push", torque=(0.1 * arm.scale.limit).tolist(), duration=1.5)
    elif arm.scale.tool is None:
        arm.add_event(0.35, "push", torque=[0.1 * shoulder, 0.05 * shoulder], duration=1.5)
    else:
        force = 0.2 * shoulder * np.array((1, 2, -2)) / 3
        arm.add_event(0.35, "push", force=force.tolist(), duration=1.5)


def late(arm: FlawedArm) -> None:
    """A servo whose commands take 90 ms longer, which makes the default one 150 ms late."""
    servo = arm.block["plant"]["servo"]
    servo["delay"] = np.add(servo["delay"], 0.09).tolist()


def slow(arm: FlawedArm) -> None:
    """A servo with half the bandwidth."""
    servo = arm.block["plant"]["servo"]
    servo["bandwidth"] = np.divide(servo["bandwidth"], 2).tolist()


def ringing(arm: FlawedArm) -> None:
    """A servo that overshoots a step by half."""
    servo = arm.block["plant"]["servo"]
    servo["damping"] = np.minimum(servo["damping"], 0.2).tolist()


def soft(arm: FlawedArm) -> None:
    """A servo that gives way to loads as an elastic joint does, unless its stiffness is given."""
    arm.block["plant"]["servo"].setdefault("stiffness", (150 * arm.scale.limit).tolist())


def servo_sensing(arm: FlawedArm) -> None:
    """The encoder and the delay of `sensing`, and noise on the measured state."""
    _encoder_and_delay(arm)
    noise = arm.block["plant"].setdefault("noise", {})
    for key, least in (("position", 1e-4), ("velocity", 5e-3)):
        noise[key] = np.maximum(noise.get(key, 0), least).tolist()


def _encoder_and_delay(arm: FlawedArm) -> None:
    plant = arm.block["plant"]
    encoder = {"resolution": 2 * math.pi / 2**17, "velocity_filter": 50}
    plant["encoder"] = encoder | plant.get("encoder", {})
    plant["delay_steps"] = max(2, plant.get("delay_steps", 0))


Cases = dict[str, tuple[Callable[[FlawedArm], None], ...]]
#: The flaws of each case on an arm that takes torques, in the order in which they apply.
CASES: Cases = {
    "as written": (),
    **{flaw.__name__: (flaw,) for flaw in (rotor, payload, friction, elastic, sensing, push)},
    "all": (elastic, rotor, payload, friction, sensing, push),
}
#: The same on an arm that takes positions.
SERVO_CASES: Cases = {
    "as written": (),
    **{flaw.__name__: (flaw,) for flaw in (late, slow, ringing)},
    **{flaw.__name__: (soft, flaw) for flaw in (payload, friction, push)},
    "sensing": (servo_sensing,),
    "all": (late, slow, ringing, soft, payload, friction, servo_sensing, push),
}


def cases_of(block: Block) -> Cases:
    """Return the cases that apply to the arm of an agent's block.

    A user's model has no tool for a payload. It need not have joints with gears or bearings either,
    so it gets their flaws only if its plant has a rotor inertia or friction.
    """
    cases = SERVO_CASES if takes_positions(block) else CASES
    if not has_own_model(block):
        return cases
    plant = block.get("plant", {})
    unsuited: set[Callable[[FlawedArm], None]] = {payload}
    if "armature" not in plant:
        unsuited |= {rotor, elastic} if "friction" in plant else {rotor, elastic, friction}
    return {
        case: tuple(flaw for flaw in flaws if flaw not in unsuited)
        for case, flaws in cases.items()
        if case == "all" or not unsuited.intersection(flaws)
    }


def case_names(scenario: Scenario) -> list[str]:
    """Return the cases that apply to any arm of a scenario, with "all" last."""
    used = {case for block in scenario.agents.values() for case in cases_of(block)}
    return sorted((case for case in CASES | SERVO_CASES if case in used), key="all".__eq__)


def with_flaws(scenario: Scenario, case: str, scales: Mapping[str, ArmScale]) -> Scenario:
    """Return a scenario of simulated arms with the flaws of a case on the arms in `scales`."""
    data = copy.deepcopy(scenario.data)
    events = data.setdefault("events", [])
    for name, scale in scales.items():
        for flaw in cases_of(scenario.agents[name])[case]:
            flaw(FlawedArm(name, data["agents"][name], scale, events, data["duration"]))
    return Scenario(scenario.name, data)
