"""What the predicted motion and the gains mean for one arm."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from leaderless_consensus.analysis.joint_motion import joint_motion, joints_along, limits_ahead
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.speed_limits import SpeedLimits
from leaderless_consensus.analysis.start_limits import has_known_blend
from leaderless_consensus.analysis.worst_case import WorstCaseRange
from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.reference.build import AnyToolMap
from leaderless_consensus.control.reference.path.tool_path import ToolPathMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.build import build_agent, skip_probe
from leaderless_consensus.scenario.interface_keys import torque_keys
from leaderless_consensus.scenario.joints import limits_as_list
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import (
    Block,
    has_path,
    motion_key,
    takes_positions,
    trajectory_rate,
)
from leaderless_consensus.utils.text import listing

#: A blend into a drift peaks at this many times its speed. That is the most of (x β(x))′.
_CATCH_UP = 16 / 9
#: An arm is planar if its tool moves out of a plane by less than this share.
_FLAT = 1e-6
#: The remedy for a drift that an arm cannot follow.
_LEAVE_OUT_DRIFT = "Put zeros in the columns of output.matrix whose entries of η drift"


class ArmCheck:
    """The group's motion in the joints of one agent, or of any with the same settings."""

    def __init__(self, config: Block, prediction: Prediction, worst_case: WorstCaseRange) -> None:
        self._agent, self._prediction = build_agent(config), prediction
        self._rate, self._on_torque = config["rate"], not takes_positions(config)
        self._limits_by_theta: dict[bytes | None, SpeedLimits] = {}
        self._on_path, self._key = has_path(config), motion_key([config])
        self._motion = joint_motion(
            self._agent.output, self._agent.joint_limits, prediction, worst_case
        )

    @cached_property
    def _regressors(self) -> tuple[Array, Array]:
        """W and L along the motion. W Θ is the torque, and L Θ is the inertia matrix."""
        model, cycle = self._agent.model, self._motion.cycle
        return (
            np.array([model.inverse_regressor(*state) for state in cycle.swapaxes(0, 1)]),
            np.array([model.inertia_regressor(q) for q in cycle[0, ::9]]),
        )

    @property
    def arm(self) -> ArmSafety:
        """The arm's output map and limits."""
        return self._agent.arm

    def findings(self, index: int, block: Block) -> Block:
        """Return the entry under "agents" in `check`'s findings, for the agent at `index`."""
        motion, output = self._motion, self._agent.output
        times, eta = self._prediction.approach(index)
        # An arm on a closed path waits until the group has agreed.
        (path,), early = (
            (motion.cycle[:1], "") if self._on_path else joints_along(output, eta[None])
        )
        lowest, highest, speed = map(limits_as_list, motion.worst_case)
        found = {
            "interface": _interface(block),
            **_joint_findings(self._agent, self._on_torque),
            "centre": motion.centre.tolist(),
            "swing": motion.amplitude.tolist(),
            "drift": motion.drift.tolist(),
            "lowest": limits_as_list(np.minimum(path.min(0), motion.extremes[0])),
            "highest": limits_as_list(np.maximum(path.max(0), motion.extremes[1])),
            "limit_time": limits_as_list(self._limit_time(times, eta)),
            "velocity": motion.speed.tolist(),
            **(self._torque_findings(block) if self._on_torque else {}),
            "any_links": {"lowest": lowest, "highest": highest, "velocity": speed},
        }
        if isinstance(output, AnyToolMap):
            found["tool"] = {
                "link": output.link,
                "oriented": output.oriented,
                **self._tool_range(output),
                "trouble": motion.problem or (early and f"{early}, while the group agrees"),
            }
        if self._on_path and not motion.problem:
            found["lap"] = self._lap(block)
        return found

    def ramp_time(self, block: Block) -> float:
        """Return the least seconds in which the arm can go between rest and the agreed speed."""
        return 0.0 if self._motion.problem else self._speed_limits(block).ramp_time()

    @property
    def at_risk(self) -> bool:
        """Whether the worst-case range of a joint is known, and passes a limit."""
        limits, motion = self._agent.joint_limits, self._motion
        (low, high), speed = motion.worst_braking_range, motion.worst_case[2]
        passes = ((low < limits.lower) | (high > limits.upper)) & np.isfinite(high)
        return bool((passes | ((speed > limits.velocity) & np.isfinite(speed))).any())

    def refusals(self, name: str, found: Block, block: Block) -> Iterator[str]:
        """Yield a sentence for each limit that the motion would leave."""
        limits = self._agent.joint_limits
        if problem := found.get("tool", {}).get("trouble"):
            remedy = (
                "Choose another output.offset, with the elbow and the wrist bent, or shrink "
                "output.matrix."
            )
            if self._on_path:
                remedy = (
                    "If that is at the edge of its reach, move output.path nearer. Otherwise "
                    "choose another output.offset or output.path.rpy."
                )
            elif gap := self._off_plane():
                remedy = (
                    f"The arm moves in a plane, and the path leaves it by {1000 * gap:.2g} mm. "
                    "Turn output.matrix into that plane, or give model.base.rpy to more digits."
                )
            if speed := math.hypot(*found["tool"]["drift"]):
                remedy = f"The tool drifts at {speed:.3g} m/s for ever. {_LEAVE_OUT_DRIFT}."
            yield f"{name}: the motion takes {problem}. {remedy}"
            return
        if (lap := found.get("lap", {})).get("shortest") and lap["seconds"] < lap["shortest"]:
            yield (
                f"{name}: a lap of {lap['seconds']:.3g} s passes {lap['limit']}. The shortest lap "
                f"is {lap['shortest']:.3g} s, so lower the proposals' frequency to under "
                f"{math.tau / lap['shortest']:.3g} rad/s, or raise output.path.corner."
            )
            return
        start = block.get("plant", {}).get("q0", self._motion.centre)
        # A bound of None lies ahead of a drift, which `limit_time` accounts for.
        reached = np.array((found["lowest"], found["highest"]), float)
        if has_known_blend(block, self.arm):  # `start_refusals` follows the blended way there
            reached = np.where(np.isnan(reached), np.nan, self._motion.extremes)
        lowest = np.minimum(reached[0], self._motion.braking_range[0])
        highest = np.maximum(reached[1], self._motion.braking_range[1])
        for j, joint in enumerate(self._agent.model.joints):
            where, lower, upper = f"{name}: {joint}", limits.lower[j], limits.upper[j]
            outside = f"outside its position limits {lower:.3f} to {upper:.3f}"
            if found["limit_time"][j] is not None:
                yield f"{where} {self._drift_refusal(j, found['limit_time'][j])}"
            elif found["drift"][j] and (lowest[j] < lower or highest[j] > upper):
                needed = lowest[j] if lowest[j] < lower else highest[j]
                yield (
                    f"{where} needs {needed:.3f} with room to brake before it drifts away, "
                    f"{outside}. Move output.offset."
                )
            elif lowest[j] < lower or highest[j] > upper:
                urdf = self._agent.model.limits
                has_room = "lower" not in urdf or (
                    urdf["lower"][j] <= lowest[j] and highest[j] <= urdf["upper"][j]
                )
                yield (
                    f"{where} needs {lowest[j]:.3f} to {highest[j]:.3f} with room to brake, "
                    f"{outside}. Move output.offset or shrink {self._key}."
                    + " If the arm has the room, widen limits.position."
                    * bool(has_room)
                )
            elif not lower <= start[j] <= upper:
                yield f"{where} starts at {start[j]:.3f}, {outside}. Change plant.q0."
            for kind in ("velocity", "torque", "torque_rate"):
                if kind in found and (needed := found[kind][j]) > (
                    most := getattr(limits, kind)[j]
                ):
                    yield (
                        f"{where} needs {needed:.3g}, over its {kind} limit of {most:g}. "
                        f"Shrink {self._key}, lower the frequency, or choose another pose."
                    )
        if "driver" in block and self._on_torque and found["loop"]["verdict"] == "unstable":
            yield f"{name}: K is too high for {self._rate:g} Hz. Lower control.K, or leave it out."

    def advice(self, name: str, block: Block) -> Iterator[str]:
        """Yield advice on idle keys, a tool's orientation, a blend's speed and widened limits."""
        if not self._on_torque and (keys := torque_keys(block)):
            yield f"{name} takes positions, so it ignores {listing(keys)}."
        if isinstance(tool := self._agent.output, AnyToolMap) and not tool.oriented:
            yield (
                f"{name}: fewer than six joints move {tool.link}, so it follows the position only, "
                "and its orientation changes."
            )
        speed, most = self._motion.speed, self._agent.joint_limits.velocity
        blending = speed + (_CATCH_UP - 1) * np.abs(self._motion.drift)
        for j in np.flatnonzero((speed <= most) & (most < blending)):
            yield (
                f"{name}: {self._agent.model.joints[j]} must catch up with its drift as it blends "
                f"in, at up to {blending[j]:.3g}. Its velocity limit of {most[j]:g} may then stop "
                "it. Slow the drift."
            )
        for key, limit in self._agent.model.limits.items():
            sign = -1 if key == "lower" else 1
            wider = (sign * getattr(self._agent.joint_limits, key) > sign * limit).any()
            if wider and (self._on_torque or key != "torque"):
                yield f"{name}: the {key} limit is wider than the URDF's, and replaces it."

    def _tool_range(self, tool: AnyToolMap) -> Block:
        if isinstance(tool, ToolPathMap):
            places = tool.position(self._prediction.cycle(len(tool.lap.phases))[0])
            centre, swing = (places.max(0) + places.min(0)) / 2, np.ptp(places, axis=0) / 2
            return {"centre": centre.tolist(), "swing": swing.tolist(), "drift": [0.0] * 3}
        centre, swing = self._prediction.steady_state(tool.matrix)
        return {
            "centre": (tool.home[:, 3] + centre).tolist(),
            "swing": swing.tolist(),
            "drift": self._prediction.drift(tool.matrix).tolist(),
        }

    def _off_plane(self) -> float:
        """Return the metres by which a planar arm's tool is asked to leave its plane, or 0."""
        if not isinstance(tool := self._agent.output, ToolMap):
            return 0.0
        poses = np.random.default_rng(0).uniform(-2, 2, (8, len(tool.offset)))
        directions, spread, _ = np.linalg.svd(np.hstack([*tool.chain.at(poses)[1][:, :3]]))
        if spread[2] > _FLAT * spread[0] or spread[1] <= _FLAT * spread[0]:
            return 0.0
        gap = np.abs(self._prediction.extremes(directions[:, 2:].T @ tool.matrix)).max()
        return float(gap) if _FLAT < gap < math.inf else 0.0

    def _lap(self, block: Block) -> Block:
        """The shortest lap is None if no limit bounds it, or if even the slowest passes one."""
        seconds, (factor, limit) = self._prediction.span(), self._speed_limits(block).fastest()
        moves = bool(self._prediction.frequencies)
        shortest = seconds / factor if moves and 0 < factor < math.inf else None
        return {"seconds": seconds if moves else None, "shortest": shortest, "limit": limit}

    def _speed_limits(self, block: Block) -> SpeedLimits:
        theta = self._theta(block) if self._on_torque else None
        if (key := None if theta is None else theta.tobytes()) not in self._limits_by_theta:
            known = self._agent.model, self._agent.joint_limits, self._motion.cycle
            self._limits_by_theta[key] = SpeedLimits(*known, self._motion.steps, theta)
        return self._limits_by_theta[key]

    def _theta(self, block: Block) -> Array:
        """A simulated two-link arm's own Θ is the best at hand; otherwise the first estimate is."""
        return np.array(block.get("plant", {}).get("parameters", self._agent.model.estimate), float)

    def _limit_time(self, times: Array, eta: Array) -> Array:
        """Return when each joint's drift meets a limit, also on η's way to the steady state."""
        found, drift = self._motion.limit_time.copy(), self._motion.drift
        ahead = limits_ahead(self._agent.joint_limits, drift)
        for j in np.flatnonzero(np.isfinite(found)):
            beyond = (self._agent.output.map_path(eta[None])[0, :, j] - ahead[j]) * drift[j]
            if (beyond >= 0).any():
                k = int((beyond >= 0).argmax())
                last_step = slice(max(k - 1, 0), k + 1)
                found[j] = np.interp(0, beyond[last_step], times[last_step])
        return found

    def _drift_refusal(self, j: int, time: float) -> str:
        model, drift = self._agent.model, self._motion.drift
        side, limit = (
            "upper" if drift[j] > 0 else "lower",
            limits_ahead(self._agent.joint_limits, drift)[j],
        )
        may_go_on = side not in model.limits or np.isinf(model.limits[side][j])
        return (
            f"drifts at {drift[j]:.3g} {'rad' if model.revolute[j] else 'm'}/s, and would reach "
            f"its {side} position limit of {limit:.3f} after {time:.3g} s. {_LEAVE_OUT_DRIFT}"
            + ", or remove that limit if the joint has no end" * bool(may_go_on)
            + "."
        )

    def _torque_findings(self, block: Block) -> Block:
        (W, L), theta = self._regressors, self._theta(block)
        found: Block = {"torque": np.abs(W @ theta).max(0).tolist()}
        if np.isfinite(self._agent.joint_limits.torque_rate).any():
            found["torque_rate"] = self._speed_limits(block).peak_rate().tolist()
        return {**found, "loop": self._loop_gain(L @ theta, block)}

    def _loop_gain(self, inertias: Array, block: Block) -> Block:
        """Compare h (K/M + α) along the motion with the value that makes the loop unstable."""
        skip_probe(self._agent, block.get("plant", {}))
        tracker = self._agent.tracker
        fastest = np.linalg.eigvals(np.linalg.pinv(inertias) @ tracker.K).real.max()
        delay = block["plant"].get("delay_steps", 0) if "plant" in block else 1
        gain = float(fastest + tracker.alpha) / self._rate
        limit = 2 * math.sin(math.pi / (4 * delay + 2))
        verdict = "suits" if gain < limit / 2 else "marginal" if gain < limit else "unstable"
        return {"gain": gain, "limit": limit, "verdict": verdict}


def _interface(block: Block) -> str:
    """Return the way in which an arm is driven, as `init --interface` names it."""
    if takes_positions(block):
        return "position"
    return "effort" if trajectory_rate(block) else "effort-direct"


def _joint_findings(agent: Agent, on_torque: bool) -> Block:
    """Return the joints that are controlled, that mimic and that are locked, and the limits."""
    keys = ["lower", "upper", "velocity"] + ["torque"] * on_torque
    limits = {key: limits_as_list(getattr(agent.joint_limits, key)) for key in keys}
    found: Block = {"joints": list(agent.model.joints), "mimics": {}, "locked": {}}
    if isinstance(model := agent.model, Urdf):
        found["locked"] = dict(model.robot.locked)
        found["mimics"] = {n: c._asdict() for n, c in model.coupling.items() if c.leader != n}
    return {**found, "limits": limits}
