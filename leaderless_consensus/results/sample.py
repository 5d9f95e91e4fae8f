"""What is recorded of one agent at one instant, and how it lies in a row of the trace."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.arrays import Array, matvec
from leaderless_consensus.control.agent import Agent
from leaderless_consensus.scenario.scenario import Block, Scenario


def tracking_errors(agent: Agent) -> Array:
    """Return the paper's ‖e‖ and ‖ė‖, as (2, ...)."""
    errors = agent.signals.state - agent.signals.target[:2]
    return np.sqrt((errors * errors).sum(-1))


def sample(agent: Agent) -> Array:
    """Return the agent's fields in the order of `field_shapes`, then its peak torque and Θ̂."""
    signals, law, q = agent.signals, agent.tracker.law, agent.signals.q
    batch = q.shape[:-1]
    parts = (
        q,
        signals.qd,
        agent.actuator.command,
        agent.observer.eta,
        agent.observer.S,
        *tracking_errors(agent),
        np.full(q.shape, np.nan),  # only a simulated plant knows d
        matvec(signals.Y, law.parameters) - signals.feedforward,
        law.varrho,
        agent.peak_torque.max(-1),
        law.parameters,
    )
    return np.concatenate([part.reshape(*batch, -1) for part in parts], -1)


def field_shapes(block: Block) -> dict[str, tuple[int, ...]]:
    """Return the shape of each field that the trace holds for an agent."""
    counts = block["internal_model"]["sinusoids"]
    n, m = len(counts), len(block["eta0"])
    return {
        "q": (n,),
        "qd": (n,),
        "tau": (n,),
        "eta": (m,),
        "S": (m, m),
        "tracking_error": (),
        "velocity_error": (),
        "d": (n,),
        "d_hat": (n,),
        "varrho": (n, max(counts)),
    }


class Layout:
    """The columns of a scenario's trace.

    Attributes:
        columns: Their names, `t` first.
        spans: The columns of each agent.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.columns = ["t"]
        self.spans: dict[str, slice] = {}
        self._fields: dict[tuple[str, str], tuple[int, tuple[int, ...]]] = {}
        for name, block in scenario.agents.items():
            start = len(self.columns)
            for field, shape in field_shapes(block).items():
                self._fields[name, field] = len(self.columns), shape
                for index in np.ndindex(*shape):
                    self.columns.append("/".join((name, field, *map(str, index))))
            self.spans[name] = slice(start, len(self.columns))

    def indices(self, name: str, field: str) -> Array:
        """Return the column numbers of a field, in the field's shape."""
        start, shape = self._fields[name, field]
        return np.arange(start, start + math.prod(shape)).reshape(shape)
