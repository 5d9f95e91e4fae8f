"""Write the drafts as a scenario file with comments."""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from leaderless_consensus.hardware.init.arm_draft import SIMULATED_RATE, ArmDraft
from leaderless_consensus.hardware.presets import EFFORT, POSITION, TRAJECTORY_RATES
from leaderless_consensus.utils.block import FILL_IN

GRAVITY_QUESTION = "Does the robot add the gravity torque itself, to the torques that it is sent?"
GRAVITY_WARNING = "A wrong `true` drops the arm, and a wrong `false` throws it upward."
#: A string that YAML reads as a string without quotes.
_PLAIN = re.compile(r"(?!(?i:true|false|yes|no|on|off|null|nan|inf|infinity)$)[A-Za-z/][\w/.-]*")


def scenario_text(drafts: Sequence[ArmDraft]) -> str:
    """Return the scenario file."""
    real, names = bool(drafts[0].driver), [draft.name for draft in drafts]
    lines = _comment(
        "A first scenario, from `leaderless-consensus init`. Each arm makes a small motion about "
        + ("the pose in which init found it." if real else "a rest pose, in simulation.")
        + " Units are seconds, radians and N·m, or metres and newtons on a prismatic joint."
        + " docs/reference/scenarios.md has every key."
        + (" Read docs/guides/real-arms.md before a run." if real else "")
    )
    lines += ["format: 1"] + ([] if real else [f"rate: {SIMULATED_RATE}", "duration: 20"])
    if len(names) > 1:
        lines += ["", "edges:  # a ring: `to` listens to `from`, and no arm leads"]
        ring = zip(names, names[1:] + names[:1], strict=True)
        lines += [f"  - {{from: {_yaml(a)}, to: {_yaml(b)}}}" for a, b in ring]
    lines += ["", "agents:"]
    frequencies = np.linspace(0.8, 1.2, len(names)) if len(names) > 1 else [1.0]
    for draft, frequency in zip(drafts, frequencies, strict=True):
        lines += [f"  {_yaml(draft.name)}:", *(f"    {x}" for x in _agent(draft, frequency)), ""]
    return "\n".join(lines)


def _agent(draft: ArmDraft, frequency: float) -> Iterator[str]:
    motion, ((key, source),) = draft.motion, draft.source.items()
    for note in draft.notes:
        yield from _comment(f"NOTE: {note}")
    yield "# The motion that this agent proposes to the group. The frequency is in rad/s."
    yield f"proposal: {{frequency: {_yaml(frequency)}, amplitude: 1}}"
    yield from ("model:", "  type: urdf")
    yield f"  {key}: {_yaml(_relative(source, draft) if key == 'topic' else source)}"
    if draft.xacro_args:
        yield f"  xacro_args: {_yaml(draft.xacro_args)}"
    yield f"  joints: {_yaml(draft.model.joints)}"
    if draft.way == POSITION:
        yield "control: {interface: position}  # the arm's own servo follows the agent's positions"
    elif draft.driver:
        yield "  # A geared arm needs `armature`, its rotors' inertia. `calibrate` measures it."
    yield from _driver(draft) if draft.driver else _plant(draft.way)
    yield "output:  # the joints follow offset + matrix · η, where η is the agreed (sin, cos)"
    yield f"  offset: {_yaml(motion.offset)}"
    yield "  matrix:"
    rows = [_yaml([0, size] if j % 2 else [size, 0]) for j, size in enumerate(motion.amplitude)]
    for row, joint in zip(rows, draft.model.joints, strict=True):
        yield f"    - {row:{max(map(len, rows))}}  # {' '.join(joint.split())}"
    yield "limits:  # the arm stops if it passes one, so widen them as you enlarge the motion"
    yield "  position:"
    yield f"    lower: {_yaml(motion.lower)}"
    yield f"    upper: {_yaml(motion.upper)}"
    for key, values in (("velocity", motion.velocity), ("tracking_error", motion.tracking_error)):
        yield f"  {key}: {_yaml(values if np.ptp(values) else values[0])}"
    torque = draft.model.limits["torque"]
    if draft.driver and draft.way != POSITION and not np.isfinite(torque).all():
        yield "  # The URDF lacks an effort limit. Take it from the arm's data sheet."
        yield f"  torque: {_yaml([x if math.isfinite(x) else FILL_IN for x in torque])}"


def _plant(way: str) -> Iterator[str]:
    if way == POSITION:
        yield "plant: {}  # a simulated arm; add `servo` here to give it your arm's delay"
    elif way == EFFORT:
        yield "plant:  # a simulated arm; add friction, a payload or disturbances here"
        rate = TRAJECTORY_RATES["effort"]
        yield f"  trajectory_rate: {rate}  # a trajectory controller makes its torques"
    else:
        yield "plant: {}  # a simulated arm; add friction, a payload or disturbances here"


def _driver(draft: ArmDraft) -> Iterator[str]:
    yield "driver:  # docs/guides/drivers.md explains how to prepare each driver"
    for key, value in draft.driver.items():
        if key == "compensates_gravity" and value is None:
            asked = f"{GRAVITY_QUESTION} Look in its manual, and write true or false."
            yield from (f"  {line}" for line in _comment(f"{asked} {GRAVITY_WARNING}"))
            yield f"  {key}: {FILL_IN}"
            continue
        remark = f"  # {' '.join(draft.remarks[key].split())}" if key in draft.remarks else ""
        shown = _relative(value, draft) if isinstance(value, str) else value
        yield f"  {key}: {_yaml(shown)}{remark}"


def _relative(name: str, draft: ArmDraft) -> str:
    return name.removeprefix(f"/{draft.name}/")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 92, break_on_hyphens=False)]


def _yaml(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, float):
        return f"{round(value, 4) + 0.0:.10g}"
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)
