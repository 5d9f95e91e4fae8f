"""What the predicted motion and the gains mean for one arm."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.arrays import Array
from leaderless_consensus.control.agent import Agent
from leaderless_consensus.scenario.prediction import Prediction
from leaderless_consensus.scenario.scenario import Block


def known_parameters(agent: Agent, block: Block) -> Array:
    """Return the best Θ at hand: a simulated arm's own, or else the first estimate."""
    return np.array(block.get("plant", {}).get("parameters", agent.model.estimate), dtype=float)


def loop_margin(agent: Agent, block: Block, rate: float) -> Block | None:
    """Compare h (K/M + α) with the value at which the sampled loop turns unstable.

    Returns None if nothing is known of the inertia M.
    """
    model, theta = agent.model, known_parameters(agent, block)
    if not theta.any():
        return None
    unit = np.eye(len(model.joints))
    poses = np.random.default_rng(0).uniform(-np.pi, np.pi, (8, len(unit)))
    fastest = 0.0
    for q in (0 * poses[0], *poses):
        inertia = np.array([model.momentum_regressor(q, column) @ theta for column in unit])
        fastest = max(fastest, np.linalg.eigvals(np.linalg.pinv(inertia) @ agent.K).real.max())
    delay = block["plant"].get("delay_steps", 0) if "plant" in block else 1
    gain, limit = (fastest + agent.alpha) / rate, 2 * math.sin(math.pi / (4 * delay + 2))
    verdict = "suits" if gain < limit / 2 else "marginal" if gain < limit else "unstable"
    return {"gain": float(gain), "limit": limit, "verdict": verdict}


def joint_motion(prediction: Prediction, index: int) -> Block:
    """Return the reference's centre and swing once agreed, and its range from the start on."""
    path = prediction.start[:, index]
    centre, swing = prediction.lasting(np.eye(path.shape[-1]))
    return {
        "centre": centre.tolist(),
        "swing": swing.tolist(),
        "lowest": np.minimum(path.min(0), centre - swing).tolist(),
        "highest": np.maximum(path.max(0), centre + swing).tolist(),
    }
