"""Find the arms in a snapshot of the ROS graph, and draft the `driver` block of each."""

import math
from collections.abc import Callable, Collection

import numpy as np

from leaderless_consensus.errors import SettingError
from leaderless_consensus.hardware.init.arm_draft import ArmDraft, agent_name, arm_model
from leaderless_consensus.hardware.init.command_target import CommandTarget, find_target
from leaderless_consensus.hardware.init.first_motion import FirstMotion
from leaderless_consensus.hardware.init.graph_snapshot import GraphSnapshot, StateTiming, namespace
from leaderless_consensus.hardware.init.interface_choice import Ways
from leaderless_consensus.hardware.init.robot_hardware import RobotHardware
from leaderless_consensus.hardware.init.robot_namespace import RobotNamespace
from leaderless_consensus.hardware.init.unsupported_drivers import unsupported_drivers
from leaderless_consensus.hardware.presets import (
    DIRECT,
    EFFORT,
    POSITION,
    PRESETS,
    WAYS,
    with_defaults,
)

#: The drivers whose torque controllers the agent cannot switch.
_SWITCHED_BY_HAND = ("kuka", "trossen")
_KUKA = "Put robot_manager in torque control. It switches the controllers, not the agent."
_OPENARM = "Set the hardware's kp1 to kp7 and kd1 to kd7 to 0, and run no position controller."
#: What the user must do for a driver before a run. A snapshot cannot show whether it is done.
_PREPARATION = {
    ("kuka", DIRECT): _KUKA,
    ("kuka", EFFORT): f"{_KUKA} Set its torque_controller_name to the trajectory controller.",
    ("trossen", DIRECT): (
        "Switch its controllers by hand: the agent hands over only an `effort` interface."
    ),
    ("openarm", DIRECT): _OPENARM,
    ("openarm", EFFORT): _OPENARM,
}


def from_snapshot(
    snapshot: GraphSnapshot, choose: Callable[[Ways], str] = Ways.default
) -> tuple[list[ArmDraft], list[str]]:
    """Return the arms that can be driven, and a sentence for each that is left out.

    `choose` picks the way for each arm that allows any.
    """
    drafts, left_out = list[ArmDraft](), []
    unsupported = unsupported_drivers(snapshot.services)
    for topic in sorted(snapshot.descriptions, key=lambda topic: (not namespace(topic), topic)):
        scope = RobotNamespace(snapshot, topic)
        signs = [unsupported.pop(service) for service in scope.services if service in unsupported]
        try:
            robot = RobotHardware(snapshot.descriptions[topic])
            arms = robot.arms()
        except SettingError as error:
            left_out.append(f"{topic}: {error.problem}")
            continue
        for chain in arms:
            taken = {j for d in drafts if d.source == {"topic": topic} for j in d.model.joints}
            if taken.intersection(chain):
                continue
            space = scope.name.removeprefix(snapshot.root)
            name = agent_name(space or robot.name, [draft.name for draft in drafts])
            if (ways := _ways(name, scope, robot, chain, taken)).drafts:
                drafts.append(ways.draft(choose(ways)))
            else:
                reason = signs[0] if signs else ways.reasons()
                left_out.append(f"{topic}, from {chain[0]} on: {reason}")
    return drafts, left_out + [f"the driver of {name}: {why}" for name, why in unsupported.items()]


def _ways(
    name: str, scope: RobotNamespace, robot: RobotHardware, chain: list[str], taken: Collection[str]
) -> Ways:
    """Try each way on one chain of joints. Other agents already have the joints `taken`."""
    ways = Ways(name)
    for way in WAYS:
        try:
            target = find_target(way, name, scope, robot, chain)
            if any(joint in taken for joint in target.joints):
                raise SettingError("driver", f"{target.topic} also moves another agent's joints")
            ways.drafts[way] = _draft(name, way, target, scope, robot, chain[0])
        except SettingError as error:
            ways.refusals[way] = error.problem.rstrip(".")
    return ways


def _draft(
    name: str,
    way: str,
    target: CommandTarget,
    scope: RobotNamespace,
    robot: RobotHardware,
    first_joint: str,
) -> ArmDraft:
    """Return the draft for one way, or raise if the arm's states or its model do not allow it."""
    joints, known = list(target.joints), robot.preset(first_joint)
    by_name = target.command_type == "joint_state"
    preset = "joint_state" if by_name else known or "ros2_control"
    if not (found := scope.states(joints, PRESETS[preset]["state_topic"])):
        problem = f"no topic gives the positions of {', '.join(joints)}"
        raise SettingError(
            "driver", f"{problem}; start the joint state broadcaster, or run init again"
        )
    state_topic, states = found
    model = arm_model(robot.urdf, joints, way)
    poses = np.array([[state.positions[joint] for joint in joints] for state in states])
    defaults, update_rate = PRESETS[preset], scope.managers.get(target.manager or "")
    timing = StateTiming(states, simulator=scope.simulated_time or defaults["clock"] == "stamps")
    rate = timing.rate((update_rate, defaults.get("rate")))
    motion = FirstMotion(model, poses[-1], None if way == POSITION else rate)
    draft = ArmDraft(name, {"topic": scope.topic}, model, motion, way, to_load=target.to_load)
    draft.manager, draft.notes = target.manager, [target.note] if target.note else []
    draft.driver = {"preset": preset, "state_topic": state_topic, "command_topic": target.topic}
    if way != DIRECT:
        draft.driver["command_type"] = target.command_type
    if plugin := robot.plugin(first_joint):
        draft.remarks["preset"] = f"for {plugin}" if known else f"there is no preset for {plugin}"
    if target.manager:
        by_hand = way != POSITION and preset in _SWITCHED_BY_HAND
        draft.driver["controller_manager"] = None if by_hand else target.manager
    _add_timing(draft, timing, rate, update_rate)
    if way != POSITION:
        gravity = None if by_name else robot.compensates_gravity(first_joint)
        draft.driver["compensates_gravity"] = gravity
    draft.notes += motion.notes + ([note] if (note := _PREPARATION.get((preset, way))) else [])
    if np.abs(np.sin((poses - poses[-1]) / 2)).max() > 0.005:
        draft.notes.append("The arm moved while init read its pose. Check output.offset.")
    return draft


def _add_timing(
    draft: ArmDraft, timing: StateTiming, rate: float, update_rate: float | None
) -> None:
    """Fill in the driver's rate, clock and timeout."""
    preset = with_defaults(draft.driver, "position" if draft.way == POSITION else "effort")
    draft.driver["rate"] = rate
    draft.remarks["rate"] = f"measured: {timing.measured:.1f} states a second"
    if timing.own_time:
        draft.driver["clock"], draft.remarks["clock"] = "stamps", "a simulator's own time"
    elif not timing.on_host or preset["clock"] != "host":
        draft.driver["clock"] = "host"
        draft.remarks["clock"] = (
            "the stamps are this computer's time"
            if timing.on_host
            else "the stamps are neither this computer's time nor a simulator's"
        )
    if 5 / rate > preset["timeout"]:
        draft.driver["timeout"] = min(math.ceil(500 / rate) / 100, 1)
    if update_rate and rate < update_rate:
        draft.notes.append(
            f"Joint states come at {rate:g} Hz, but the manager's rate is {update_rate:g} Hz. "
            "Check whether the computer is overloaded, or the topic is a slower copy."
        )
    elif rate < 100 and draft.way != POSITION:
        draft.notes.append(f"{rate:g} Hz is slow for torque control. Raise the driver's rate.")
