"""Build the objects that an agent's configuration describes."""

from __future__ import annotations

import json
from collections.abc import Sequence

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.settings import Control, InternalModel, Limits, ObserverSettings
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.dynamics.two_link import TwoLink
from leaderless_consensus.scenario.scenario import Block

#: The keys in which the agents of one batch may differ.
_INDIVIDUAL = ("S0", "eta0", "neighbours")


def build_model(block: Block) -> Model:
    """Return the model of a `model` block."""
    return TwoLink(**{key: value for key, value in block.items() if key not in ("type", "joints")})


def build_agent(config: Block | Sequence[Block]) -> Agent:
    """Return the agent of a `Scenario.agent_config`, or one batch for several of them."""
    if isinstance(config, dict):
        first, individual = config, {key: config[key] for key in _INDIVIDUAL}
    else:
        first, individual = config[0], {key: [one[key] for one in config] for key in _INDIVIDUAL}
    return Agent(
        build_model(first["model"]),
        rate=first["rate"],
        observer=ObserverSettings(**first["observer"]),
        control=Control(**first.get("control", {})),
        internal_model=InternalModel(**first["internal_model"]),
        limits=Limits(**first.get("limits", {})),
        **individual,
    )


def batches(configs: Sequence[Block]) -> list[list[Block]]:
    """Sort agents into groups that have the same settings, and so can step as one array."""
    groups: dict[str, list[Block]] = {}
    for config in configs:
        common = {key: value for key, value in config.items() if key not in (*_INDIVIDUAL, "name")}
        groups.setdefault(json.dumps(common, sort_keys=True), []).append(config)
    return list(groups.values())
