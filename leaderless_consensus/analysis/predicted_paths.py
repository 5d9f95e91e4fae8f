"""Every arm's predicted path from its start pose on, for clearance and the viewer."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.control.reference.blend import blend_duration
from leaderless_consensus.control.reference.path.path_map import PathMap
from leaderless_consensus.control.reference.tool_map import ToolMap
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.settings import Control
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import takes_direct_torque
from leaderless_consensus.utils.smooth_step import smooth_step

#: The samples of a blend, as shares of its duration.
_BLEND = np.linspace(0, 1, 41)
#: The duration in seconds that stands for no blend, on an arm with no velocity limit.
_AT_ONCE = 0.01


class PredictedPaths(NamedTuple):
    """Unevenly spaced times from 0, and each arm's q, (times, n), and η, (times, m), at them."""

    times: Array
    q: dict[str, Array]
    eta: dict[str, Array]


class _Blend(NamedTuple):
    pose: Array
    start: float
    seconds: float


def predicted_paths(
    scenario: Scenario,
    prediction: Prediction | None = None,
    arms: Mapping[str, ArmSafety] | None = None,
    span: float | None = None,
    *,
    only_start: bool = False,
) -> PredictedPaths:
    """Return the paths of `arms`, or else of each URDF arm.

    An arm blends in from `plant.q0`, or from its rest pose if it is on a driver. The times cover
    the blend, the observers' transient and the steady state. That is followed for `span` seconds,
    or by default for as long as shows it, unless it would take too many samples. The graph must
    have a spanning tree, and the motion's speed must not grow. With `only_start`, the paths end
    once the group has agreed and every arm has blended in.
    """
    blocks, index = scenario.agents, {name: i for i, name in enumerate(scenario.agents)}
    prediction = prediction or Prediction(scenario, Graph(scenario.neighbours))
    if arms is None:
        names = [name for name, block in blocks.items() if "urdf" in block["model"]]
        arms = {name: build_agent(scenario.agent_config(name)).arm for name in names}
    blends = {name: _blend(scenario, name, arm, prediction) for name, arm in arms.items()}
    blend_times = np.unique([each.start + each.seconds * _BLEND for each in blends.values()])
    if span is None:
        span = prediction.span(turning_rates(prediction, arms.values()))
    laps = [arm.output.coarse_samples for arm in arms.values() if isinstance(arm.output, PathMap)]
    per_period = max(laps, default=0)
    times, etas = prediction.timeline([index[name] for name in arms], blend_times, span, per_period)
    if only_start:
        early = times <= blend_times.max(initial=prediction.agreed_at)
        times, etas = times[early], etas[early]
    paths, eta = {}, dict(zip(arms, etas.swapaxes(0, 1), strict=True))
    for name, (pose, start, seconds) in blends.items():
        x = np.clip((times - start) / seconds, 0, 1)[:, None]
        gap = joints_reached(arms[name], eta[name], pose) - pose
        paths[name] = pose + smooth_step(x)[0] * gap
    return PredictedPaths(times, paths, eta)


def joints_reached(arm: ArmSafety, eta: Array, pose: Array) -> Array:
    """Return the joints along η, from a pose. Where a tool cannot follow, the arm stands still."""
    target = np.vstack((pose, arm.output.map_path(eta[None])[0]))
    reached = np.arange(len(target)) * np.isfinite(target).all(1)
    return target[np.maximum.accumulate(reached)[1:]]


def turning_rates(prediction: Prediction, arms: Iterable[ArmSafety]) -> list[float]:
    """Return the speeds of the joints that turn for ever, in rad/s."""
    linear = [arm for arm in arms if not isinstance(arm.output, ToolMap)]
    rates = (prediction.drift(arm.output.matrix)[arm.model.revolute] for arm in linear)
    return [abs(rate) for of_arm in rates for rate in of_arm if rate]


def _blend(scenario: Scenario, name: str, arm: ArmSafety, prediction: Prediction) -> _Blend:
    """Return how an arm joins the motion. On a closed path, it first waits for the phase."""
    block, start = scenario.agents[name], 0.0
    pose, eta = np.array(block.get("plant", {}).get("q0", arm.output.offset), float), block["eta0"]
    if isinstance(arm.output, PathMap) and scenario.neighbours[name]:
        start = prediction.agreement_time(index := list(scenario.agents).index(name))
        times, etas = prediction.timeline([index], np.array([start]))
        eta = etas[times.searchsorted(start), 0]
    elif np.isinf(arm.joint_limits.velocity).all() and takes_direct_torque(block):
        return _Blend(pose, start, _AT_ONCE)
    gap = np.nan_to_num(arm.output.map_path(np.array([[eta]], dtype=float))[0, 0] - pose)
    shortest = Control(**block["control"]).blend
    return _Blend(pose, start, blend_duration(gap, shortest, arm.joint_limits.velocity))
