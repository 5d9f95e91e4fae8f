"""Each URDF arm's predicted joints over time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from leaderless_consensus.arm import Arm
from leaderless_consensus.arrays import Array
from leaderless_consensus.safety.blend import blend_duration
from leaderless_consensus.scenario.build import build_arm
from leaderless_consensus.scenario.graph import Graph
from leaderless_consensus.scenario.prediction import Prediction
from leaderless_consensus.scenario.scenario import Block, Scenario
from leaderless_consensus.settings import Control

#: The samples across an arm's way from its start pose.
_BLEND = np.linspace(0, 1, 41)
#: The seconds for that way if the arm has no velocity limit, and so does not blend.
_AT_ONCE = 0.01


def predicted_paths(
    scenario: Scenario, prediction: Prediction | None = None, arms: Mapping[str, Arm] | None = None
) -> tuple[Array, dict[str, Array]]:
    """Return uneven times from 0, and the q of each URDF arm, or of `arms`, (times, n).

    An arm blends in from `plant.q0`, or from its rest pose if it is on a driver. The times cover
    that, the way to agreement, and then the lasting motion. Where a tool cannot follow, its arm
    stands. The graph must have a spanning tree, and the motion must not grow.
    """
    blocks, index = scenario.agents, {name: i for i, name in enumerate(scenario.agents)}
    prediction = prediction or Prediction(scenario, Graph(scenario.neighbours))
    if arms is None:
        names = [name for name, block in blocks.items() if "urdf" in block["model"]]
        arms = {name: build_arm(scenario.agent_config(name)) for name in names}
    blends = {name: _blend(arm, blocks[name]) for name, arm in arms.items()}
    events = np.outer(sorted({seconds for _, seconds in blends.values()}), _BLEND).ravel()
    times, eta = prediction.timeline([index[name] for name in arms], events)
    paths = {}
    for i, (name, (pose, seconds)) in enumerate(blends.items()):
        target = np.vstack((pose, arms[name].output.along(eta[None, :, i])[0]))
        reached = np.arange(len(target)) * np.isfinite(target).all(1)
        x = np.minimum(times / seconds, 1)[:, None]
        gap = target[np.maximum.accumulate(reached)[1:]] - pose
        paths[name] = pose + x**3 * (10 - 15 * x + 6 * x**2) * gap
    return times, paths


def _blend(arm: Arm, block: Block) -> tuple[Array, float]:
    """Where the arm starts, and the seconds that it takes to join the motion."""
    pose = np.array(block.get("plant", {}).get("q0", arm.output.offset), dtype=float)
    if np.isinf(arm.envelope.velocity).all():
        return pose, _AT_ONCE
    gap = np.nan_to_num(arm.output.along(np.array([[block["eta0"]]], dtype=float))[0, 0] - pose)
    return pose, blend_duration(gap, Control(**block["control"]).blend, arm.envelope.velocity)
